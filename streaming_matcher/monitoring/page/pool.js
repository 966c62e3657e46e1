// One pool in full. `absence` says why one that is not here has no figures.
function fillSection(section, pool, pools, view, absence) {
  const texts = { name: pool.name, policy: kindOf(pool), absence: pool.is_here ? "" : absence, settings: pool.settings };
  for (const [name, text] of Object.entries(texts)) setText(find(`.${name}`, section), text);
  section.dataset.level = pool.level;
  fillList(find(".reasons", section), pool.reasons);
  fillList(find(".obstacles", section), pool.obstacles ?? []);
  fillTable(find(".rejections", section), pool.rejections.map(([reason, count, message]) => [reason, count.toLocaleString(), message]));
  find(".figures", section).hidden = !pool.is_here;
  if (pool.is_here) fillFigures(section, pool, pools.filter((each) => each.is_here), view);
}

function fillFigures(section, pool, pools, view) {
  for (const tile of section.querySelectorAll("dl [data-column]")) fillCell(find("dd", tile), FIGURES[tile.dataset.column](pool));
  find("[data-column=matched_elsewhere]", section).hidden = !pool.group;
  const picture = find(".picture", section);
  const texts = {
    span: `In ${spanOf(pool)}`,
    remarks:
      (pool.replaced ? `${counted(pool.replaced, "request was", "requests were")} replaced by a later one, which goes on with the same wait. ` : "") +
      (pool.team_gap ? `The strongest and the weakest team of a match are ${amount(pool.team_gap, pool.unit)} apart, on average. ` : "") +
      (pool.ratio ? `The last ${pool.ratio_covers.toLocaleString()} or so matches and clears cost ${pool.ratio.toFixed(2)} × the least possible.` : ""),
    caption: view === "queue" ? drawQueue(picture, pool) : drawAlgorithm(picture, pool),
    since: `In all ${wholeSeconds(pool.totals.seconds)} on this instance`,
    totals: totalsOf(pool),
  };
  for (const [name, text] of Object.entries(texts)) setText(find(`.${name}`, section), text);
  showCohorts(find(".cohorts", section), pool);
  showSeats(section, pool);
  showChoices(find(".choices", section), pool.choices);
  const charts = chartsFor(view, pool);
  drawCharts(find(".charts", section), charts, pool.history, topsFor(charts, pool, pools));
}

function totalsOf({ policy, totals }) {
  const { match, cleared, cancelled, timed_out, matched_elsewhere, vetoes, forces, unknown_fields } = totals;
  return (
    `${counted(match, "request was", "requests were")} matched, ${cleared.toLocaleString()} cleared` +
    `${timed_out ? ` (${timed_out.toLocaleString()} at max_wait)` : ""} and ${cancelled.toLocaleString()} cancelled.` +
    (matched_elsewhere ? ` Another ${matched_elsewhere.toLocaleString()} ended as matched elsewhere.` : "") +
    (policy === "guarded" ? ` The guard has vetoed ${counted(vetoes, "decision")}, and forced ${forces.toLocaleString()}.` : "") +
    (unknown_fields ? ` ${counted(unknown_fields, "unknown field was", "unknown fields were")} ignored; the log names them.` : "")
  );
}
