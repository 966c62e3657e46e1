// Who waits for each role and who got it, and a few words on short matches and backfills.
function showSeats(section, { roles, starts, backfills }) {
  const fallbacks = ({ fallbacks, matched }) => [percent(fallbacks, matched), outOf(fallbacks, matched)];
  const texts = (role) => [role.name, role.waiting.toLocaleString(), seconds(role.mean_wait), about(role.p95), fallbacks(role)];
  fillTable(section.querySelector(".roles"), roles.map(texts));
  setText(section.querySelector(".starts"), starts ? startsOf(starts) : "");
  setText(section.querySelector(".backfills"), backfills ? backfillsOf(backfills) : "");
}

function startsOf({ all, short, empty_seats }) {
  return `${short.toLocaleString()} of ${counted(all, "new match", "new matches")} started short, with ${counted(empty_seats, "empty seat")} in all.`;
}

function backfillsOf({ waiting, filled, in_vain, mean_wait }) {
  return (
    `${counted(waiting, "game is", "games are")} asking for players now. ` +
    `Backfills have filled ${counted(filled, "seat")}, and asked for ${in_vain.toLocaleString()} in vain.` +
    (mean_wait === null ? "" : ` Their mean wait is ${seconds(mean_wait)}.`)
  );
}
