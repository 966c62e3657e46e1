function setText(element, text) {
  if (element.textContent !== text) element.textContent = text; // or a selection would be lost
}

// Keeps the cells that it has, so that a click or the focus outlasts a refresh.
function fillTable(table, rows) {
  const body = table.tBodies[0];
  table.hidden = !rows.length;
  while (body.rows.length > rows.length) body.deleteRow(-1);
  rows.forEach((texts, index) => {
    const row = body.rows[index] ?? body.insertRow();
    texts.forEach((text, column) => {
      const cell = row.cells[column] ?? row.insertCell();
      setText(cell.firstElementChild ?? cell, text);
    });
  });
  return [...body.rows];
}

function gapOf({ quality }) {
  return quality ? amount(quality.gap, quality.unit) : "–";
}

function ratioOf({ ratio }) {
  return ratio ? `${ratio.toFixed(2)} ×` : "–";
}

function elsewhereOf({ group, share_elsewhere }) {
  return percent(group ? share_elsewhere : null);
}

function kindOf({ name, policy, shape, group, is_closed, is_here }) {
  const teams = shape && `${shape[0]} × ${shape[1]} players`;
  return [group && `group ${group}`, policy !== name && policy, teams, is_closed && "closed", !is_here && "not here"].filter(Boolean).join(", ");
}

function showPoolTable(table, pools, chosen) {
  const rows = pools.map((pool) => [
    pool.name,
    pool.is_here ? pool.waiting.toLocaleString() : "–",
    seconds(pool.longest),
    seconds(pool.mean_wait),
    seconds(pool.p95),
    gapOf(pool),
    percent(pool.share_cleared),
    elsewhereOf(pool),
    ratioOf(pool),
    kindOf(pool),
  ]);
  table.classList.toggle("ungrouped", !pools.some((pool) => pool.group));
  fillTable(table, rows).forEach((row, index) => {
    const { name } = pools[index];
    if (!row.querySelector("a")) row.cells[0].replaceChildren(Object.assign(document.createElement("a"), { text: name }));
    row.querySelector("a").href = `#${new URLSearchParams({ pool: name })}`;
    row.classList.toggle("chosen", name === chosen);
  });
}

function showCohorts(table, { cohorts, shape }) {
  setText(table.querySelector("th"), shape ? "party" : "side");
  const texts = (each) => [each.name, each.waiting.toLocaleString(), seconds(each.mean_wait), seconds(each.p95), percent(each.share_cleared)];
  fillTable(table, cohorts.map(texts));
}
