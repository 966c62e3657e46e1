const find = (selector, within = document) => within.querySelector(selector);

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text; // or a selection would be lost
}

// Keeps the children that it has, so that a click or the focus outlasts a refresh.
function fillChildren(parent, items, blank, fill) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, index) => fill(parent.children[index] ?? parent.appendChild(blank()), item, index));
}

function fillList(list, texts) {
  fillChildren(list, texts, () => document.createElement("li"), setText);
}

function copyOf(template) {
  return find(template).content.firstElementChild.cloneNode(true);
}

function seconds(value) {
  if (value == null) return "–";
  if (value < 120) return `${value.toFixed(value < 10 ? 1 : 0)} s`;
  if (value < 7200) return `${(value / 60).toFixed(value < 600 ? 1 : 0)} min`;
  return value < 172800 ? `${(value / 3600).toFixed(0)} h` : `${(value / 86400).toFixed(0)} days`;
}

// For a percentile, which is read off buckets.
function about(value) {
  return value == null ? "–" : `≈ ${seconds(value)}`;
}

// A share is never rounded to all or to none.
function percent(count, total) {
  if (!total) return "–";
  const share = (100 * count) / total;
  if (count && share < 0.1) return "<0.1%";
  if (count < total && share > 99.9) return ">99.9%";
  return `${share.toFixed(count && count < total && (share < 10 || share > 99) ? 1 : 0)}%`;
}

function outOf(count, total) {
  return total ? `${count.toLocaleString()} of ${total.toLocaleString()}` : "";
}

function amount(value, unit = "") {
  return value == null ? "–" : `${value.toLocaleString(undefined, { maximumSignificantDigits: 3 })} ${unit}`.trim();
}

function counted(count, one, many = `${one}s`) {
  return `${count.toLocaleString()} ${count === 1 ? one : many}`;
}

function wholeSeconds(value) {
  return value < 120 ? `${Math.max(0, value).toFixed(0)} s` : seconds(value);
}

// Five minutes come in steps of a few seconds.
function spanOf({ span }) {
  return `the last ${span >= 295 ? "5 min" : wholeSeconds(span)}`;
}
