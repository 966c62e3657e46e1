"""Which pools the live page shows, and in what order."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from streaming_matcher.monitoring.figures import Figures, PoolFigures
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.trouble import instance_trouble

_MOST_SIDE_BY_SIDE = 4  # more pools than this get a table, and one of them in full
_MOST_ROWS = 200
_MOST_EXPLAINED = 6
_MOST_LOOKS = 12  # for obstacles, in one answer


class Question(NamedTuple):
    filter: str = ""  # a part of the name of a pool or a group
    pool: str = ""  # to be shown in full
    view: str = ""
    sort: str = ""  # a column, with a minus for the greatest first


def fill_overview(answer: Figures, metrics: Metrics, question: Question) -> Iterator[None]:
    """Writes the answer to a poll of the page, in steps between which pools may come and go."""
    everyone: list[PoolFigures] = []
    for name in list(metrics.settings):
        if name in metrics.settings:
            everyone.append(PoolFigures(metrics, name))
            yield
    troubled = sorted((each for each in everyone if each.level), key=_by_trouble)
    found = [each for each in everyone if _is_wanted(each, question.filter)]
    rows = _rows(found, question) if len(found) > _MOST_SIDE_BY_SIDE else []
    is_missing = bool(question.pool) and question.pool not in metrics.settings
    in_full = (
        [question.pool or min(found, key=_by_trouble).name]
        if rows
        else [each.name for each in found]
    )
    explained, pools = troubled[:_MOST_EXPLAINED], []
    first = [each for each in everyone if each.name in in_full] + explained
    looks = 0
    for each in first + sorted(rows, key=lambda each: each.obstacles_at):
        if looks < _MOST_LOOKS and each.find_obstacles():
            looks += 1
            yield
    for name in in_full:
        if name in metrics.settings:
            pools.append(PoolFigures(metrics, name).in_full(question.view == "algorithm"))
            yield
    answer |= {
        "ready": metrics.is_ready(),
        "is_stalled": bool(metrics.health.stalls),
        "trouble": [
            {"level": each.level, "words": [each.words]} for each in instance_trouble(metrics)
        ]
        + [each.explanation() for each in explained],
        "troubled": len(troubled),
        "configured": len(everyone),
        "matching": len(found),
        "missing": question.pool if is_missing else None,
        "rows": [each.in_a_row() for each in rows],
        "pools": pools,
    }


def _is_wanted(pool: PoolFigures, text: str) -> bool:
    return any(text.casefold() in name.casefold() for name in (pool.name, pool.row["group"] or ""))


def _by_trouble(pool: PoolFigures) -> tuple[int, bool, bool, str]:
    return -pool.level, not pool.is_here, pool.is_idle, pool.name


def _rows(pools: list[PoolFigures], question: Question) -> list[PoolFigures]:
    """The longest waits decide who is listed, but not the order, or rows would jump about."""
    column = question.sort.removeprefix("-")
    pools = sorted(pools, key=_by_trouble)
    if not column:
        urgent = sorted(
            pools, key=lambda p: (p.name != question.filter, -p.level, -(p.longest or 0))
        )
        return sorted(urgent[:_MOST_ROWS], key=_by_trouble)
    values: dict[PoolFigures, Any] = {pool: _value(pool.row, column) for pool in pools}
    known = [pool for pool in pools if isinstance(values[pool], int | float | str)]
    known.sort(key=values.__getitem__, reverse=question.sort.startswith("-"))
    return list(dict.fromkeys(known + pools))[:_MOST_ROWS]


def _value(row: dict[str, Any], column: str) -> object:
    """The endings go by their shares, as the page shows them."""
    if column in ("match", "cleared", "cancelled", "matched_elsewhere") and column in row:
        total = row["ended"] + (row[column] if column == "matched_elsewhere" else 0)
        return row[column] / total if total else None
    return row.get(column)
