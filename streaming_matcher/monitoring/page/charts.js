const WAITS = { title: "waits, s", series: { p50: ["median", "stilt"], p95: ["95%", "wait"] } };
const COSTS = {
  distance: ["distance", "distance"],
  wait: ["wait", "wait"],
  choice: ["choice", "choice"],
  role: ["role", "role"],
  empty_seats: ["empty seats", "empty"],
  penalty: ["penalty", "penalty"],
};
const CHARTS = {
  queue: [
    { title: "requests waiting", least: 4, series: { waiting: ["", "stilt"] } },
    WAITS,
    { title: "cleared, %", least: 4, scale: 100, series: { share_cleared: ["", "penalty"] } },
  ],
  algorithm: [
    { title: "cost a request, s", stacked: true, series: COSTS },
    WAITS,
    { title: "cost ÷ optimum", floor: 1, least: 1.5, series: { ratio: ["", "timer"] } },
  ],
};
const PLOT = { left: 30, right: 0, top: 36, bottom: 112 };

// Choices, roles and empty seats are parts of the cost only where there are any.
function chartsFor(view, { choices, roles, starts, history }) {
  const isIdle = { choice: !choices.length, role: !roles.length, empty_seats: !starts };
  const isShown = ([key]) => !isIdle[key] || history.some((point) => point[key]);
  return CHARTS[view].map((chart) => ({ ...chart, series: Object.fromEntries(Object.entries(chart.series).filter(isShown)) }));
}

function heights(chart, point) {
  let sum = 0;
  const values = Object.keys(chart.series).map((key) => point[key] * (chart.scale ?? 1));
  return values.map((value) => (chart.stacked ? (sum += value) : value));
}

// Plain pools share their scales, so that their policies can be compared.
function topsFor(charts, pool, pools) {
  const isPlain = (each) => !each.shape && !each.sides.length && !each.choices.length;
  const points = (isPlain(pool) ? pools.filter(isPlain) : [pool]).flatMap((each) => each.history);
  return charts.map((chart) => roundedUp(Math.max(chart.least ?? 0.01, ...points.flatMap((p) => heights(chart, p)))));
}

function drawCharts(parent, charts, history, tops) {
  parent.replaceChildren();
  const cells = charts.map(() => parent.appendChild(document.createElement("div")));
  charts.forEach((chart, index) => cells[index].classList.toggle("wide", Object.keys(chart.series).length > 4));
  charts.forEach((chart, index) => {
    const { svg, width } = canvas(cells[index], 128, chart.title);
    PLOT.right = width - 4;
    drawChart(svg, chart, history, tops[index]);
  });
}

// A line is broken where there is no figure, as when nobody's wait has ended.
function runsOf(history, key) {
  const runs = [[]];
  for (const point of history) point[key] === null ? runs.push([]) : runs.at(-1).push(point);
  return runs.filter((run) => run.length);
}

function drawChart(svg, chart, history, top) {
  const floor = chart.floor ?? 0;
  const oldest = Math.max(30, history[0]?.age ?? 0);
  const x = (point) => PLOT.right - (point.age / oldest) * (PLOT.right - PLOT.left);
  const y = (value) => PLOT.bottom - ((value - floor) / (top - floor)) * (PLOT.bottom - PLOT.top);

  draw(svg, "text", { x: 0, y: 10, "font-weight": 600 }, chart.title);
  const legend = draw(svg, "text", { x: 0, y: 25 });
  const series = Object.entries(chart.series);
  for (const [index, [key, [name, colour]]] of [...series.entries()].reverse()) {
    const paint = `var(--${colour})`;
    if (series.length > 1) legend.prepend(draw(legend, "tspan", { style: `fill:${paint}` }, `${name} `));
    const lineOf = (run) => run.map((point) => `${x(point)},${y(heights(chart, point)[index])}`).join("L");
    const areaOf = (run) => `M${lineOf(run)}V${PLOT.bottom}H${x(run[0])}Z`;
    const d = runsOf(history, key).map((run) => (chart.stacked ? areaOf(run) : `M${lineOf(run)}h0`)).join("");
    const style = chart.stacked ? `fill:${paint}` : `fill:none;stroke:${paint};stroke-width:2;stroke-linecap:round`;
    if (d) draw(svg, "path", { class: "series", d, style });
  }
  if (legend.getComputedTextLength() > PLOT.right) legend.style.fontSize = `${(11 * PLOT.right) / legend.getComputedTextLength()}px`;
  draw(svg, "path", { class: "axis", d: `M${PLOT.left},${PLOT.top}V${PLOT.bottom}H${PLOT.right}` });
  for (const value of [floor, top]) {
    draw(svg, "text", { x: PLOT.left - 4, y: y(value) + 4, "text-anchor": "end" }, +value.toPrecision(2));
  }
  draw(svg, "text", { x: PLOT.left, y: 125 }, `−${wholeSeconds(oldest)}`);
  draw(svg, "text", { x: PLOT.right, y: 125, "text-anchor": "end" }, "latest");
}
