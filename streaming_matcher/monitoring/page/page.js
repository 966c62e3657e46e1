const TITLE = document.title;
const poller = new Poller(() => `live?${new URLSearchParams({ filter: find("#filter").value, pool: chosenPool(), view, sort })}`, take);
let sections = new Map();
let isPaused = false;
let view = "queue";
let sort = "";
let latest = null; // the last answer, which gives the status even while the page is paused
let shown = null;
let shownAt = null;

function chosenPool() {
  return new URLSearchParams(location.hash.slice(1)).get("pool") ?? "";
}

function take(answer, askedAt, isWanted) {
  if (answer.script !== document.body.dataset.script) return location.reload();
  latest = answer;
  showTrouble(find("#trouble"), answer);
  if (!isPaused || isWanted || !shown) {
    show((shown = answer));
    shownAt = askedAt;
  }
  showAge();
}

function show(answer) {
  const { ready, configured, matching, missing, rows, pools } = answer;
  find("#filter").hidden = configured <= pools.length && !find("#filter").value;
  const listed = rows.length || pools.length;
  setText(find("#more"), !matching ? "No pool or group has such a name." : listed < configured ? `${listed} of ${configured} pools` : "");
  setText(find("#missing"), missing === null ? "" : `This instance has no pool named “${missing}”. A reload may have removed it.`);
  find("#overview").hidden = !rows.length;
  showPoolTable(find("#overview table"), rows, pools[0]?.name, ready);

  sections = new Map(pools.map(({ name }) => [name, sections.get(name) ?? copyOf("#pool")]));
  const [wanted, present] = [[...sections.values()], find("#pools").children];
  if (wanted.length !== present.length || wanted.some((section, i) => section !== present[i])) {
    find("#pools").replaceChildren(...wanted);
  }
  for (const pool of pools) fillSection(sections.get(pool.name), pool, pools, view, absenceOf(answer));
}

// It runs on a timer of its own, so that nothing that hangs can keep the page looking fresh.
function showAge() {
  const isOld = (time) => time !== null && Date.now() - time > OLD_AFTER_MS;
  const isLost = Boolean(poller.failure) || isOld(poller.answeredAt);
  const isStale = isLost || isPaused || isOld(shownAt);
  const [status, level] = isLost ? ["no answer from the service", 3] : latest ? statusOf(latest) : ["connecting", 1];
  const why = isLost ? poller.failure || "The service does not answer." : isPaused ? "You have paused this page." : "";
  const age = shownAt === null ? "" : ` These figures are ${wholeSeconds((Date.now() - shownAt) / 1000)} old.`;
  setText(find("#status"), status);
  find("#status").dataset.level = level;
  setText(find("#age"), isStale ? why + age : "");
  document.body.classList.toggle("stale", isStale);
  document.body.classList.toggle("lost", isLost);
  document.title = level > 1 ? `(${status}) ${TITLE}` : TITLE;
}

find("#pause").onclick = ({ target }) => {
  isPaused = !isPaused;
  target.textContent = isPaused ? "Resume" : "Pause";
  showAge();
  poller.ask();
};
for (const button of document.querySelectorAll("[data-view]")) {
  button.onclick = () => {
    view = button.dataset.view;
    for (const each of button.parentElement.children) each.ariaPressed = each === button;
    poller.ask(true);
  };
}
// The greatest first, then the least first, and then trouble first again. Names start from A.
for (const heading of document.querySelectorAll("#overview th")) {
  find("button", heading).onclick = () => {
    const { column } = heading.dataset;
    const orders = ["name", "policy"].includes(column) ? [column, `-${column}`, ""] : [`-${column}`, column, ""];
    sort = orders[(orders.indexOf(sort) + 1) % 3];
    for (const each of heading.parentElement.children) each.ariaSort = null;
    if (sort) heading.ariaSort = sort === column ? "ascending" : "descending";
    poller.ask(true);
  };
}
find("#filter").oninput = () => {
  history.replaceState(null, "", location.pathname); // or the address would name a pool that is not shown
  poller.ask(true);
};
onhashchange = async () => {
  if (shown && ![...shown.rows, ...shown.pools].some(({ name }) => name === chosenPool())) find("#filter").value = "";
  await poller.ask(true);
  (sections.get(chosenPool()) ?? find("#missing")).scrollIntoView({ block: "nearest" });
};
onresize = () => shown && show(shown);
document.onvisibilitychange = () => poller.ask();
setInterval(showAge, 250);
poller.ask();
