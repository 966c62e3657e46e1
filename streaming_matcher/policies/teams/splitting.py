"""Deals a lobby's blocks to teams whose totals are as even as can be found quickly."""

from typing import Final

from streaming_matcher.model.line_up import Teams
from streaming_matcher.model.request import Request
from streaming_matcher.policies.teams.packing import Packing

# Blocks. By judgement: enough for 6v6, and each one more doubles the work.
_MOST_FOR_EXACT: Final = 12
_MOST_SWAPS: Final = 60  # With more blocks than that. Flat.


class Block:
    """Requests that must be on one team: a party, or several who may not be opponents."""

    __slots__ = ("requests", "size", "strength")

    def __init__(self, requests: list[Request], size: int, strength: float) -> None:
        self.requests = requests
        self.size = size
        self.strength = strength


def split(blocks: list[Block], packing: Packing) -> Teams:
    """`packing` is one way in which their sizes fit."""
    players = sum([block.size for block in blocks])
    mean = sum([block.strength for block in blocks]) / players
    # Those who stand out go first. From the mean, a team's total need not wait until it is full.
    centred = [Block(b.requests, b.size, b.strength - mean * b.size) for b in blocks]
    centred.sort(key=lambda block: -abs(block.strength))
    teams = _deal(centred, packing)
    if centred[0].strength and len(blocks) <= _MOST_FOR_EXACT:
        teams = _ExactSplit(centred, teams).best
    elif centred[0].strength:
        _improve_by_swaps(teams)
    return [[request for block in team for request in block.requests] for team in teams]


def _total(team: list[Block]) -> float:
    total = 0.0
    for block in team:
        total += block.strength
    return total


def _gap(totals: list[float]) -> float:
    """A loop compiles to far less work than `max` and `min` of the list do."""
    lowest = highest = totals[0]
    for total in totals:
        lowest, highest = min(lowest, total), max(highest, total)
    return highest - lowest


def _deal(blocks: list[Block], packing: Packing) -> list[list[Block]]:
    """Each to the team that needs it most, of those with a place of its size."""
    places = [list(sizes) for sizes in packing]
    teams: list[list[Block]] = [[] for _ in packing]
    totals = [0.0] * len(packing)
    for block in blocks:
        best = -1
        for team in range(len(teams)):
            if block.size in places[team] and (
                best < 0 or (totals[team] - totals[best]) * block.strength < 0
            ):
                best = team
        places[best].remove(block.size)
        teams[best].append(block)
        totals[best] += block.strength
    return teams


class _ExactSplit:
    """Tries every split, but leaves a branch once one team is sure to be too far from the mean."""

    def __init__(self, blocks: list[Block], known: list[list[Block]]) -> None:
        self.best = known
        self._imbalance = _gap([_total(team) for team in known])
        self._blocks = blocks
        self._team_size = sum([block.size for block in known[0]])
        self._teams: list[list[Block]] = [[] for _ in known]
        self._sizes = [0] * len(known)
        self._totals = [0.0] * len(known)
        self._place(0, sum([abs(block.strength) for block in blocks]))

    def _place(self, at: int, sway: float) -> None:
        """`sway` is the most by which the blocks from `at` on can close the gap."""
        gap = _gap(self._totals)
        if gap - sway >= self._imbalance:
            return
        if at == len(self._blocks):
            self._imbalance, self.best = gap, [list(team) for team in self._teams]
            return
        block = self._blocks[at]
        for team in range(len(self._teams)):
            size, total = self._sizes[team], self._totals[team]
            if size + block.size <= self._team_size:
                self._teams[team].append(block)
                self._sizes[team], self._totals[team] = size + block.size, total + block.strength
                self._place(at + 1, max(0.0, sway - abs(block.strength)))
                self._teams[team].pop()
                self._sizes[team], self._totals[team] = size, total
            if not size:  # the other empty teams are no different
                break


def _improve_by_swaps(teams: list[list[Block]]) -> None:
    for _ in range(_MOST_SWAPS):
        teams.sort(key=_total)
        if not (_swap_with_any(teams[-1], teams) or _swap_with_any(teams[0], teams)):
            return


def _swap_with_any(team: list[Block], teams: list[list[Block]]) -> bool:
    """Makes the swap of two blocks of one size that brings two teams closest together."""
    best_gain, own_total = 1e-12, _total(team)
    best: tuple[list[Block], int, int] | None = None
    for other in teams:
        gap = own_total - _total(other)
        for own in range(0 if other is team else len(team)):
            for theirs in range(len(other)):
                moved = team[own].strength - other[theirs].strength
                if team[own].size == other[theirs].size and moved * (gap - moved) > best_gain:
                    best_gain, best = moved * (gap - moved), (other, own, theirs)
    if best is not None:
        other, own, theirs = best
        team[own], other[theirs] = other[theirs], team[own]
    return best is not None
