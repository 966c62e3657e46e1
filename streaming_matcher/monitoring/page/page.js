const REFRESH_MS = 500;
const ELSEWHERE = "Another instance has this pool, or this one is still restoring it.";
const find = (selector, within = document) => within.querySelector(selector);
let sections = new Map();
let paused = false;
let view = "queue";
let latest = null;
let questions = 0;

function fillSection(section, pool, pools) {
  const picture = find(".picture", section);
  const teamGap = pool.quality?.team_gap;
  const texts = {
    name: pool.name,
    policy: kindOf(pool),
    waiting: pool.is_here ? pool.waiting.toLocaleString() : "–",
    longest: seconds(pool.longest),
    mean: seconds(pool.mean_wait),
    slowest: seconds(pool.p95),
    gap: gapOf(pool),
    cleared: percent(pool.share_cleared),
    elsewhere: elsewhereOf(pool),
    caption: view === "queue" ? drawQueue(picture, pool) : drawAlgorithm(picture, pool),
    totals:
      (teamGap ? `The teams' averages are ${amount(teamGap, pool.quality.unit)} apart. ` : "") +
      (pool.ratio ? `The cost is ${ratioOf(pool)} the least possible. ` : "") +
      `This instance has matched ${pool.matched.toLocaleString()} requests and cleared ` +
      `${pool.cleared.toLocaleString()}${pool.timed_out ? ` (${pool.timed_out.toLocaleString()} at max_wait)` : ""}.` +
      (pool.matched_elsewhere ? ` It has ended ${pool.matched_elsewhere.toLocaleString()} as matched elsewhere.` : "") +
      (pool.policy === "guarded" ? ` The guard has vetoed ${pool.vetoes} decisions, and forced ${pool.forces}.` : ""),
  };
  for (const [name, text] of Object.entries(texts)) setText(find(`.${name}`, section), text);
  find(".elsewhere", section).parentElement.hidden = !pool.group;
  showCohorts(find(".cohorts", section), pool);
  showSeats(section, pool);
  showChoices(find(".choices", section), pool.choices);
  const charts = chartsFor(view, pool);
  drawCharts(find(".charts", section), charts, pool.history, topsFor(charts, pool, pools));
}

function show({ ready, configured, matching, rows, pools }) {
  setStatus(ready ? "ready" : "not ready");
  find("#filter").hidden = configured <= pools.length && !find("#filter").value;
  const listed = rows.length || pools.length;
  setText(find("#more"), !matching ? "No pool or group has such a name." : listed < configured ? `${listed} of ${configured} pools` : "");
  find("#overview").hidden = !rows.length;
  showPoolTable(find("#overview table"), rows, pools[0]?.name);

  const blank = () => find("#pool").content.firstElementChild.cloneNode(true);
  sections = new Map(pools.map(({ name }) => [name, sections.get(name) ?? blank()]));
  const [wanted, shown] = [[...sections.values()], find("#pools").children];
  if (wanted.length !== shown.length || wanted.some((section, i) => section !== shown[i])) {
    find("#pools").replaceChildren(...wanted);
  }
  for (const pool of pools) fillSection(sections.get(pool.name), pool, pools);
}

function setStatus(text) {
  setText(find("#status"), text);
  find("#status").classList.toggle("ready", text === "ready");
}

async function refresh() {
  try {
    if (!paused && !document.hidden) await poll();
  } finally {
    setTimeout(refresh, REFRESH_MS);
  }
}

async function poll() {
  const pool = new URLSearchParams(location.hash.slice(1)).get("pool") ?? "";
  const query = new URLSearchParams({ filter: find("#filter").value, pool, view });
  const question = ++questions;
  const figures = await fetch(`live?${query}`).then((response) => response.json()).catch(() => null);
  if (question !== questions) return;
  if (figures) show((latest = figures));
  else setStatus("no answer from the service");
}

find("#pause").onclick = ({ target }) => {
  paused = !paused;
  questions++; // an answer that is on its way would still move the page
  target.textContent = paused ? "Resume" : "Pause";
};
for (const button of document.querySelectorAll("[data-view]")) {
  button.onclick = () => {
    view = button.dataset.view;
    for (const each of button.parentElement.children) each.ariaPressed = each === button;
    poll();
  };
}
find("#filter").oninput = poll;
onhashchange = () => poll().then(() => find("#pools").scrollIntoView({ block: "nearest" }));
onresize = () => latest && paused && show(latest);
refresh();
