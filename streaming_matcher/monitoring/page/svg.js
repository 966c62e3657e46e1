function draw(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  parent.append(element);
  return element;
}

// One unit is one pixel, so that text keeps its size on a phone.
function canvas(parent, height, label) {
  const width = Math.max(100, parent.clientWidth);
  return { width, svg: draw(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }) };
}

function roundedUp(value, steps = [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * (steps.find((step) => step * power >= value) ?? 10);
}

// Round values that span these, in about `count` steps.
function ticks(values, count, leastSpan) {
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const span = Math.max(high - low || leastSpan, 1e-9 * Math.abs(high));
  const step = roundedUp(span / count, [1, 2, 5, 10]);
  const first = Math.floor(low / step);
  const length = Math.max(2, Math.ceil(high / step) - first + 1);
  return Array.from({ length }, (_, index) => +((first + index) * step).toPrecision(12));
}
