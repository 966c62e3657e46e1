// Each figure gives its text, and what stands in small print under it.
const FIGURES = {
  players: ({ players, waiting }) => [players?.toLocaleString() ?? "–", players === waiting ? "" : `in ${counted(waiting, "request")}`],
  longest: ({ longest }) => [seconds(longest), ""],
  match: (pool) => shareOf(pool, "match"),
  cleared: (pool) => shareOf(pool, "cleared"),
  cancelled: (pool) => shareOf(pool, "cancelled"),
  mean_wait: ({ mean_wait }) => [seconds(mean_wait), ""],
  p95: ({ p95 }) => [about(p95), ""],
  gap: ({ gap, unit }) => [amount(gap, unit), ""],
  matched_elsewhere: ({ group, ended, matched_elsewhere }) => shareOf({ ended: group && ended + matched_elsewhere, matched_elsewhere }, "matched_elsewhere"),
  rejected: ({ rejected }) => [rejected ? rejected.toLocaleString() : "–", ""],
  ratio: ({ ratio }) => [ratio ? `${ratio.toFixed(2)} ×` : "–", ""],
};

function shareOf(row, ending) {
  return [percent(row[ending], row.ended), outOf(row[ending], row.ended)];
}

// A cell is a text, or a text and its small print.
function fillTable(table, rows) {
  table.hidden = !rows.length;
  const blankCell = () => copyOf("#cell");
  fillChildren(table.tBodies[0], rows, () => document.createElement("tr"), (row, cells) => fillChildren(row, cells, blankCell, fillCell));
  return [...table.tBodies[0].rows];
}

function fillCell(cell, texts) {
  [texts, ""].flat().slice(0, 2).forEach((text, index) => setText(cell.children[index], text));
}

function kindOf({ name, policy, shape, group, state }) {
  const teams = shape && `${shape[0]} × ${shape[1]} players`;
  return [state !== "open" && state, group && `group ${group}`, policy !== name && policy, teams].filter(Boolean).join(", ");
}

function showPoolTable(table, pools, chosen, isReady) {
  const columns = [...table.tHead.rows[0].cells].map((cell) => cell.dataset.column);
  const span = Math.max(0, ...pools.map((pool) => pool.span ?? 0));
  const ownSpan = (pool) => pool.span < span - 5 && `only ${spanOf(pool)}`;
  const remarks = (pool) => [...pool.trouble, pool.is_here ? ownSpan(pool) : isReady ? "not here" : "no figures"];
  setText(table.caption, span ? `Shares, waits and gaps are of ${spanOf({ span })}.` : "");
  const texts = (pool) => [[pool.name, remarks(pool).filter(Boolean).join(", ")], ...columns.slice(1, -1).map((key) => FIGURES[key](pool)), kindOf(pool)];
  table.classList.toggle("ungrouped", !pools.some((pool) => pool.group));
  fillTable(table, pools.map(texts)).forEach((row, index) => {
    const { name, level } = pools[index];
    if (!find("a", row)) {
      row.cells[0].firstElementChild.replaceWith(Object.assign(document.createElement("a"), { text: name }));
      columns.forEach((key, at) => (row.cells[at].dataset.column = key));
    }
    find("a", row).href = linkTo(name);
    row.dataset.level = level;
    row.classList.toggle("chosen", name === chosen);
  });
}

function linkTo(pool) {
  return `#${new URLSearchParams({ pool })}`;
}

function showCohorts(table, { cohorts = [], shape }) {
  setText(find("th", table), shape ? "party of" : "side");
  const texts = (each) => [
    each.name,
    each.waiting.toLocaleString(),
    ...["match", "cleared", "cancelled"].map((ending) => [percent(each[ending], each.ended), each.ended ? each[ending].toLocaleString() : ""]),
    [seconds(each.mean_wait), each.ended ? `95% ${about(each.p95).replaceAll(" ", "\u00a0")}` : ""],
  ];
  fillTable(table, cohorts.map(texts));
}
