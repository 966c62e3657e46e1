const CHARTS = [
  { title: "cost, s", stacked: true, series: { distance: "distance", wait: "wait", penalty: "penalty" } },
  { title: "waits, s", series: { p50: "stilt", p95: "wait" } },
  { title: "cost ÷ optimum", floor: 1, series: { ratio: "timer" } },
];
const PLOT = { left: 26, right: 186, top: 36, bottom: 112 };

function heights(chart, point) {
  let sum = 0;
  return Object.keys(chart.series).map((key) => (chart.stacked ? (sum += point[key]) : point[key]));
}

function roundedUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
}

// Pools side by side share their scales, so that their charts can be compared.
function sharedTops(pools) {
  const points = pools.flatMap((pool) => pool.history);
  return CHARTS.map((chart) =>
    roundedUp(Math.max(1.5 * (chart.floor ?? 0.001), ...points.flatMap((p) => heights(chart, p)))),
  );
}

function drawCharts(parent, history, tops) {
  parent.replaceChildren();
  CHARTS.forEach((chart, index) => {
    const svg = draw(parent, "svg", { viewBox: "0 0 190 128", role: "img", "aria-label": chart.title });
    drawChart(svg, chart, history, tops[index]);
  });
}

function drawChart(svg, chart, history, top) {
  const floor = chart.floor ?? 0;
  const oldest = Math.max(30, history[0]?.age ?? 0);
  const x = (point) => PLOT.right - (point.age / oldest) * (PLOT.right - PLOT.left);
  const y = (value) => PLOT.bottom - ((value - floor) / (top - floor)) * (PLOT.bottom - PLOT.top);

  draw(svg, "text", { x: 0, y: 10, "font-weight": 600 }, chart.title);
  const legend = draw(svg, "text", { x: 0, y: 25 });
  const series = Object.entries(chart.series);
  for (const [index, [key, colour]] of [...series.entries()].reverse()) {
    const paint = `var(--${colour})`;
    if (series.length > 1) legend.prepend(draw(legend, "tspan", { style: `fill:${paint}` }, `${key} `));
    const known = history.filter((point) => point[key] !== null);
    if (!known.length) continue;
    const line = known.map((point) => `${x(point)},${y(heights(chart, point)[index])}`).join(" ");
    const base = `${x(known.at(-1))},${PLOT.bottom} ${x(known[0])},${PLOT.bottom}`;
    if (chart.stacked) draw(svg, "polygon", { points: `${line} ${base}`, style: `fill:${paint}` });
    else draw(svg, "polyline", { points: line, style: `fill:none;stroke:${paint};stroke-width:2` });
  }
  draw(svg, "path", { class: "axis", d: `M${PLOT.left},${PLOT.top}V${PLOT.bottom}H${PLOT.right}` });
  for (const value of [floor, top]) {
    draw(svg, "text", { x: PLOT.left - 4, y: y(value) + 4, "text-anchor": "end" }, +value.toPrecision(2));
  }
  const ago = oldest < 120 ? seconds(oldest) : `${Math.round(oldest / 60)} min`;
  draw(svg, "text", { x: PLOT.left, y: 125 }, `${ago} ago`);
  draw(svg, "text", { x: PLOT.right, y: 125, "text-anchor": "end" }, "now");
}
