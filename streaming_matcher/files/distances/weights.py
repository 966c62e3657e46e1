"""Which column, or attribute, holds the lengths."""

from typing import Literal

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.lengths import is_length, is_missing
from streaming_matcher.files.distances.measurements import Notes
from streaming_matcher.files.tables import column_key, words

Weight = str | Literal[False] | None  # the user's choice; False counts every edge as 1

_LIKELY = words(  # the earlier, the likelier
    "weight weights length len distance dist avg mean average median p50 latency rtt ping delay "
    "cost ms km meters metres miles duration seconds secs minutes travel value"
)
_UNLIKELY = set(
    words(
        "id key index idx osmid label name type year date timestamp count samples "
        "speed maxspeed bandwidth capacity mbps gbps lanes loss jitter lat lon x y"
    )
)


def weight_column(
    header: list[str],
    ends: tuple[int, int],
    sample: list[list[str]],
    named: Weight,
    notes: Notes,
    is_graph: bool,
) -> int | None:
    others = {index: name for index, name in enumerate(header) if index not in ends and name}
    if named is False:
        return None
    for matches in (str.__eq__, lambda a, b: column_key(a) == column_key(b)):
        for index, name in others.items():
            if matches(name, named or "weight"):
                notes.add(f"the lengths are in {quoted(name)}")
                return index
    if named:
        raise ConfigError(
            f"{notes.path} has no {quoted(named)}, which the key weight names. "
            f"It has: {_listed(others) or 'only the two ends'}"
        )

    numeric = {index: name for index, name in others.items() if _is_numeric(index, sample)}
    possible = {index: name for index, name in numeric.items() if not _UNLIKELY & {*words(name)}}
    likely = sorted((i for i in possible if _rank(possible[i])), key=lambda i: _rank(possible[i]))
    if likely or len(possible) == 1:
        index = (likely or list(possible))[0]
        note = f"the lengths were taken from {quoted(numeric.pop(index))}"
        if numeric:
            notes.warn(f'{note}, not {_listed(numeric)}; weight = "NAME" in the space chooses')
        else:
            (notes.add if likely else notes.warn)(note)
        return index
    advice = f'name one of {_listed(numeric or others)} with weight = "NAME" in the space'
    if not is_graph:
        cause = f"cannot tell which are the distances; {advice}" if others else "has no distances"
        raise ConfigError(f"{notes.path}: {cause}")
    if others:
        (notes.warn if possible else notes.add)(f"nothing is known to be a length; {advice}")
    return None


def _is_numeric(index: int, sample: list[list[str]]) -> bool:
    """Whether most cells are numbers, so that a slip is reported and does not hide the column."""
    cells = [row[index] for row in sample if index < len(row) and not is_missing(row[index])]
    return bool(cells) and 2 * sum(map(is_length, cells)) >= len(cells)


def _rank(name: str) -> list[int]:
    return sorted(_LIKELY.index(word) for word in words(name) if word in _LIKELY)


def _listed(columns: dict[int, str]) -> str:
    return ", ".join(map(quoted, list(columns.values())[:12]))
