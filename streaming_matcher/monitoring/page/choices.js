// The commonest options of each choice as bars, and the numbers that its players got.
function showChoices(parent, choices) {
  fillChildren(parent, choices, () => copyOf("#choice"), showChoice);
}

function showChoice(element, { name, options, others, p50, p95 }) {
  const counts = others ? [...options, ["others", others]] : options;
  const matches = counts.reduce((sum, [, count]) => sum + count, 0);
  setText(element.querySelector("h3"), name);
  setText(element.querySelector(".matches"), `${counted(matches, "match", "matches")} lately`);
  setText(element.querySelector(".numbers"), p50 === null ? "" : `Players got a median of ${amount(p50)}; 95% within ${amount(p95)}.`);
  const texts = counts.map(([option, count]) => [option, percent(count, matches)]);
  fillTable(element.querySelector("table"), texts).forEach((row, index) => {
    row.title = index < options.length ? counts[index][0] : "Options that are too rare to be named here";
    row.classList.toggle("others", index === options.length);
    row.style.setProperty("--share", `${(100 * counts[index][1]) / matches}%`);
  });
}
