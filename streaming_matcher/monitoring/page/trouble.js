// The instance's own trouble, and then that of the pools, the gravest first.
function showTrouble(list, { trouble, troubled }) {
  const more = troubled - trouble.filter((each) => each.name).length;
  const items = more ? [...trouble, { level: 1, words: [`${counted(more, "more pool needs", "more pools need")} a look.`] }] : trouble;
  fillChildren(list, items, () => copyOf("#item"), (item, { name, level, words }) => {
    item.dataset.level = level;
    setText(find("a", item), name ?? "");
    find("a", item).href = linkTo(name ?? "");
    setText(find("span", item), words.join(" "));
  });
}

// Its words, and its level. Only 0 is green.
function statusOf({ ready, is_stalled, trouble, troubled }) {
  const level = Math.max(0, ...trouble.map((each) => each.level));
  if (!ready) return [is_stalled ? "stalled on Kafka" : "not ready", 3];
  if (troubled) return [`ready, but ${counted(troubled, "pool needs", "pools need")} a look`, level];
  return [level ? "ready, with a warning" : "ready", level];
}

function absenceOf({ ready, is_stalled }) {
  if (is_stalled) return "No figures, since this instance is stalled on Kafka. Those who wait are kept in Kafka.";
  return ready ? "Another instance has this pool, or it is moving." : "No figures until this instance has restored the pool from Kafka.";
}
