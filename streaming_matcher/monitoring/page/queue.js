const QUEUE = { height: 230, left: 52, right: 18, top: 22, bottom: 38 };

// Returns the caption.
function drawQueue(parent, { where, sides, shape }) {
  parent.replaceChildren();
  for (const plot of where.plots) drawPlot(parent, plot, sides);
  const isMap = where.plots.some((plot) => plot.y);
  return (
    `Each dot is a waiting ${shape ? "player" : "request"}${isMap ? ", and grows as it waits" : ""}. ` +
    "A red cross is one that was cleared lately. " +
    (where.is_sample ? "The queue is long, so only some of the first and last to arrive are drawn." : "")
  );
}

function drawPlot(parent, plot, sides) {
  const { svg, width } = canvas(parent, QUEUE.height, `Who waits, by ${plot.x}`);
  const [left, right, top, bottom] = [QUEUE.left, width - QUEUE.right, QUEUE.top, QUEUE.height - QUEUE.bottom];
  const heightOf = (dot) => (plot.y ? dot.y : dot.wait);
  const leastSpan = plot.y === "latitude" ? 0.04 : 4;
  const across = plot.names
    ? [-0.5, Math.max(1, plot.names.length) - 0.5]
    : ticks(plot.dots.map((dot) => dot.x), Math.ceil(width / 90), leastSpan);
  const up = ticks([...plot.dots.map(heightOf), ...(plot.y ? [] : [0, 5])], 4, leastSpan);
  const x = (value) => left + ((value - across[0]) / (across.at(-1) - across[0])) * (right - left);
  const y = (value) => bottom - ((value - up[0]) / (up.at(-1) - up[0])) * (bottom - top);
  const label = (at, text) => draw(svg, "text", { class: "tick", x: at, y: bottom + 16, "text-anchor": "middle" }, text);

  for (const value of up) {
    draw(svg, "path", { class: "axis", d: `M${left},${y(value)}H${right}` });
    draw(svg, "text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, value);
  }
  if (plot.names) {
    const room = Math.floor((right - left) / plot.names.length / 6.5);
    plot.names.forEach((name, column) => label(x(column), name.length > room ? `${name.slice(0, room - 1)}…` : name));
  } else if (plot.dots.length) {
    across.forEach((value) => label(x(value), value));
  }
  draw(svg, "text", { x: 0, y: 10, "font-weight": 600 }, plot.y ?? "wait, s");
  draw(svg, "text", { x: (left + right) / 2, y: bottom + 33, "text-anchor": "middle", "font-weight": 600 }, plot.x);
  const legend = draw(svg, "text", { x: right, y: 10, "text-anchor": "end" });
  sides.forEach((side, index) => draw(legend, "tspan", { class: `side-${index}` }, ` ● ${side}`));

  const longest = Math.max(5, ...plot.dots.map((dot) => dot.wait));
  for (const dot of plot.dots.toReversed()) {
    const [cx, cy] = [x(dot.x), y(heightOf(dot))];
    if (dot.cleared) {
      draw(svg, "path", { class: "gone", d: `M${cx - 3},${cy - 3}l6,6m0,-6l-6,6` });
    } else {
      const r = plot.y ? 3 + 5 * Math.sqrt(dot.wait / longest) : 4;
      draw(svg, "circle", { class: `request side-${Math.max(0, sides.indexOf(dot.side))}`, cx, cy, r });
    }
  }
}
