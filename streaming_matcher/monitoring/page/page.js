const REFRESH_MS = 400;
const find = (selector, within = document) => within.querySelector(selector);
const sections = new Map();
let paused = false;

function sectionFor(pool, tops) {
  if (!sections.has(pool.name)) {
    sections.set(pool.name, find("template").content.firstElementChild.cloneNode(true));
  }
  const section = sections.get(pool.name);
  const last = pool.history.at(-1);
  const texts = {
    name: pool.name,
    policy: pool.policy === pool.name ? "" : pool.policy,
    cost: last ? `${(last.wait + last.distance + last.penalty).toFixed(2)} s` : "–",
    ratio: pool.ratio ? `${pool.ratio.toFixed(2)} ×` : "–",
    waiting: pool.waiting.toLocaleString(),
    matched: pool.matched.toLocaleString(),
    cleared: pool.cleared.toLocaleString(),
    caption: drawPicture(find(".picture", section), pool.sketch) + guardNote(pool),
  };
  for (const [name, text] of Object.entries(texts)) {
    const element = find(`.${name}`, section);
    if (element.textContent !== text) element.textContent = text; // or a selection would be lost
  }
  drawCharts(find(".charts", section), pool.history, tops);
  return section;
}

function guardNote({ policy, vetoes, forces }) {
  return policy === "guarded" ? ` The guard has vetoed ${vetoes} decisions, and forced ${forces}.` : "";
}

function show({ ready, configured, matching, pools }) {
  setStatus(ready ? "ready" : "not ready");
  find("#filter").hidden = configured <= pools.length && !find("#filter").value;
  find("#more").textContent = matching > pools.length ? `${pools.length} of ${matching} pools` : "";
  const tops = sharedTops(pools);
  const wanted = pools.map((pool) => sectionFor(pool, tops));
  const shown = find("main").children;
  if (wanted.length !== shown.length || wanted.some((section, i) => section !== shown[i])) {
    find("main").replaceChildren(...wanted);
  }
}

function setStatus(text) {
  find("#status").textContent = text;
  find("#status").classList.toggle("ready", text === "ready");
}

async function refresh() {
  await poll();
  setTimeout(refresh, REFRESH_MS);
}

async function poll() {
  if (paused || document.hidden) return;
  const query = new URLSearchParams({ filter: find("#filter").value });
  const figures = await fetch(`live?${query}`).then((response) => response.json()).catch(() => null);
  if (!figures) setStatus("no answer from the service");
  else if (!paused) show(figures);
}

find("#pause").onclick = ({ target }) => {
  paused = !paused;
  target.textContent = paused ? "Resume" : "Pause";
};
refresh();
