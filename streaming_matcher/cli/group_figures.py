"""How a replay's requests ended in each pool of a group, so that a starved one is seen."""

from collections import Counter
from collections.abc import Mapping

from streaming_matcher.model.format import Format
from streaming_matcher.pools.endings import (
    CANCELLED,
    CLEARED,
    ELSEWHERE,
    MATCH,
    REPLACED,
    ending_of,
)
from streaming_matcher.pools.events import Outcome, ServedGame

# To be replaced is no end: its player waits on.
_ENDS = {
    MATCH: "matched here",
    ELSEWHERE: "matched elsewhere",
    CLEARED: "cleared",
    CANCELLED: "cancelled",
}


class GroupFigures:
    def __init__(self, formats: Mapping[str, Format]) -> None:
        self._pools = sorted((f.group, name) for name, f in formats.items() if f.group is not None)
        self._ends = {name: Counter[int]() for _, name in self._pools}

    def add(self, event: Outcome) -> None:
        if event.pool in self._ends:
            seekers = sum(not isinstance(each, ServedGame) for each in event.requests)
            self._ends[event.pool][ending_of(event)] += seekers

    def lines(self) -> list[str]:
        return [
            f"pool {name!r} of group {group!r}: {_shares(self._ends[name])}"
            for group, name in self._pools
        ]


def _shares(ends: Counter[int]) -> str:
    if not (total := ends.total() - ends[REPLACED]):
        return "no request has ended"
    shown = [end for end in _ENDS if ends[end] or end in (MATCH, ELSEWHERE)]
    shares = ", ".join(f"{ends[end]:,} {_ENDS[end]} ({ends[end] / total:.0%})" for end in shown)
    return shares + (f"; {ends[REPLACED]:,} more replaced" if ends[REPLACED] else "")
