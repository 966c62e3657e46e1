const FRAME = { left: 20, right: 0, top: 24, bottom: 200 };
const LABEL_WIDTH = 25;
const STILTS =
  "Each dot at the bottom is a waiting request. Thick lines are stilts: an odd number wait " +
  "below them. Where two stilts meet, an orange timer runs, and when it ends their two feet " +
  "are matched. A red square is a timer that clears its stilt's foot. ";

// Returns the caption.
function drawAlgorithm(parent, { sketch, shape, choices }) {
  parent.replaceChildren();
  if (!sketch) return "";
  function sheet(label) {
    const { svg, width } = canvas(parent, 230, label);
    FRAME.right = width - 20;
    return svg;
  }
  if (sketch.cells) {
    drawForest(sheet("The stilts"), sketch.cells);
    return STILTS;
  }
  drawTickets(sheet("The waiting requests"), sketch.tickets ?? []);
  let caption = "Each dot is a waiting request, placed by its location and rising as it waits. ";
  if (sketch.tickets?.some((ticket) => ticket.reach)) {
    caption += "Its bar is its reach, learned from the traffic: short in a crowd, long where arrivals are rare. ";
    caption += shape || choices.length ? "" : "Two are matched once their reaches overlap. ";
  }
  if (!sketch.shadow) return caption;
  drawForest(sheet("The guard's stilts"), sketch.shadow.cells);
  return `${caption}Below that is the stilt-walker, which the guard runs on the same arrivals to compare costs. ${STILTS}`;
}

// Numbers the ends from left to right, and puts each vertex between its children.
function layOut(vertex, ends) {
  const children = vertex.children ?? [];
  children.forEach((child) => layOut(child, ends));
  vertex.level = Math.max(-1, ...children.map((child) => child.level)) + 1;
  vertex.column = children.length
    ? (children[0].column + children.at(-1).column) / 2
    : ends.push(vertex) - 0.5;
}

function drawForest(svg, cells) {
  const ends = [];
  cells.forEach((cell) => layOut(cell, ends));
  const height = Math.max(5, ...cells.map((cell) => cell.level));
  const x = (vertex) => FRAME.left + (vertex.column / ends.length) * (FRAME.right - FRAME.left);
  const y = (vertex) => FRAME.bottom - (vertex.level / height) * (FRAME.bottom - FRAME.top);
  const [edges, marks] = [draw(svg, "g", {}), draw(svg, "g", {})];

  function visit(vertex, isHead) {
    const [cx, cy] = [x(vertex), y(vertex)];
    for (const child of vertex.children ?? []) {
      draw(edges, "path", { class: child.odd ? "stilt" : "edge", d: `M${cx},${cy}L${x(child)},${y(child)}` });
      visit(child, false);
    }
    if (typeof vertex.timer === "number") {
      const kind = isHead ? "timer clears" : "timer";
      draw(marks, "rect", { class: kind, x: cx - 6, y: cy - 6, width: 12, height: 12, rx: isHead ? 0 : 6 });
      draw(marks, "text", { class: kind, x: cx, y: cy - 9, "text-anchor": "middle" }, seconds(vertex.timer));
    } else if (vertex.wait !== undefined) {
      draw(marks, "circle", { class: "request", cx, cy, r: 5 });
      if (ends.length * LABEL_WIDTH <= FRAME.right - FRAME.left) {
        draw(marks, "text", { x: cx, y: cy + 20, "text-anchor": "middle" }, `${Math.max(0, vertex.wait).toFixed(0)}s`);
      }
    } else if (!vertex.children) {
      draw(marks, "path", { class: "folded", d: `M${cx},${cy - 5}l5,12h-10z` });
    }
  }
  for (const cell of cells) {
    cell.level = height;
    visit(cell, true);
  }
}

function drawTickets(svg, tickets) {
  const from = Math.min(0, ...tickets.map((ticket) => ticket.at - ticket.reach));
  const to = Math.max(1, ...tickets.map((ticket) => ticket.at + ticket.reach));
  const longest = roundedUp(Math.max(5, ...tickets.map((ticket) => ticket.wait)));
  const left = FRAME.left + 24;
  const x = (at) => left + 8 + ((at - from) / (to - from)) * (FRAME.right - left - 8);
  const y = (wait) => FRAME.bottom - 8 - (wait / longest) * (FRAME.bottom - 8 - FRAME.top);

  draw(svg, "path", { class: "axis", d: `M${left},${FRAME.top}V${FRAME.bottom}H${FRAME.right}` });
  for (const wait of [0, longest]) {
    draw(svg, "text", { x: left - 5, y: y(wait) + 4, "text-anchor": "end" }, `${wait} s`);
  }
  const across = `← ${seconds(to - from)} of distance →`;
  draw(svg, "text", { x: (left + FRAME.right) / 2, y: FRAME.bottom + 20, "text-anchor": "middle" }, across);
  for (const { at, reach, wait } of tickets) {
    draw(svg, "path", { class: "reach", d: `M${x(at - reach)},${y(wait)}H${x(at + reach)}` });
    draw(svg, "circle", { class: "request", cx: x(at), cy: y(wait), r: 5 });
  }
}
