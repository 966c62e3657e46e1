"""How a replay's requests ended in each pool of a group, so that a starved one is seen."""

from collections import Counter
from collections.abc import Mapping

from streaming_matcher.model.format import Format
from streaming_matcher.pools.events import MATCHED_ELSEWHERE, Cleared, Match, Outcome, ServedGame

_ENDS = ("matched here", "matched elsewhere", "cleared", "cancelled")
_HERE, _ELSEWHERE, _CLEARED, _CANCELLED = _ENDS
_REPLACED = "replaced"  # which is no end: its player waits on


class GroupFigures:
    def __init__(self, formats: Mapping[str, Format]) -> None:
        self._pools = sorted((f.group, name) for name, f in formats.items() if f.group is not None)
        self._ends = {name: Counter[str]() for _, name in self._pools}

    def add(self, event: Outcome) -> None:
        if event.pool in self._ends:
            seekers = sum(not isinstance(each, ServedGame) for each in event.requests)
            self._ends[event.pool][_end_of(event)] += seekers

    def lines(self) -> list[str]:
        return [
            f"pool {name!r} of group {group!r}: {_shares(self._ends[name])}"
            for group, name in self._pools
        ]


def _end_of(event: Outcome) -> str:
    if isinstance(event, Match):
        return _HERE
    if isinstance(event, Cleared):
        return _CLEARED
    return {MATCHED_ELSEWHERE: _ELSEWHERE, "replaced": _REPLACED}.get(event.reason, _CANCELLED)


def _shares(ends: Counter[str]) -> str:
    if not (total := ends.total() - ends[_REPLACED]):
        return "no request has ended"
    shown = [end for end in _ENDS if ends[end] or end in (_HERE, _ELSEWHERE)]
    shares = ", ".join(f"{ends[end]:,} {end} ({ends[end] / total:.0%})" for end in shown)
    return shares + (f"; {ends[_REPLACED]:,} more replaced" if ends[_REPLACED] else "")
