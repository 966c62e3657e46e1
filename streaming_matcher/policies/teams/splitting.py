"""Deals a lobby's blocks to teams that are as even, and as alike, as can be found quickly."""

import math
from typing import Final

from streaming_matcher.model.cost import Prices
from streaming_matcher.model.line_up import Teams
from streaming_matcher.policies.teams.blocks import Block, Judge, Split, gap_of, total_of
from streaming_matcher.policies.teams.packing import Packing

# Blocks. By judgement: enough for 6v6, and each one more doubles the work.
MOST_FOR_EXACT: Final = 12
_MOST_SWAPS: Final = 60  # With more blocks than that. Flat.


def split(blocks: list[Block], packing: Packing, prices: Prices) -> Teams:
    """`packing` is one way in which their sizes fit."""
    players = sum([block.size for block in blocks])
    mean = sum([block.strength for block in blocks]) / players
    # Those who stand out go first. From the mean, a team's total need not wait until it is full.
    centred = [block.above(mean) for block in blocks]
    centred.sort(key=lambda block: -abs(block.strength))
    teams = _deal(centred, packing)
    if 1 < len(packing) < len(blocks) and (centred[0].strength or len(blocks) < players):
        judge = Judge(centred, len(packing), prices.greatest_gap)
        if len(blocks) <= MOST_FOR_EXACT:
            teams = _ExactSplit(centred, teams, judge).best
        else:
            teams = _split_by_swaps(centred, teams, judge)
    return [[request for block in team for request in block.requests] for team in teams]


def _deal(blocks: list[Block], packing: Packing, leaders: int = 0) -> Split:
    """Each to the team that needs it most, of those with a place of its size.

    The first so many `leaders` go to different teams, where their sizes allow.
    """
    places = [list(sizes) for sizes in packing]
    teams: Split = [[] for _ in packing]
    totals = [0.0] * len(packing)
    for at, block in enumerate(blocks):
        best, least = -1, math.inf
        for team in range(len(teams)):
            excess = len(teams[team]) if at < leaders else totals[team] * block.strength
            if block.size in places[team] and excess < least:
                best, least = team, excess
        places[best].remove(block.size)
        teams[best].append(block)
        totals[best] += block.strength
    return teams


class _ExactSplit:
    """Tries every split, but leaves a branch once one team is sure to be too far from the mean."""

    def __init__(self, blocks: list[Block], known: Split, judge: Judge) -> None:
        self.best = known
        self._judge = judge
        self._flaw = judge.flaw(known)
        self._blocks = blocks
        self._team_size = sum([block.size for block in known[0]])
        self._teams: Split = [[] for _ in known]
        self._sizes = [0] * len(known)
        self._totals = [0.0] * len(known)
        self._place(0, sum([abs(block.strength) for block in blocks]))

    def _place(self, at: int, sway: float) -> None:
        """`sway` is the most by which the blocks from `at` on can close the gap."""
        if self._judge.least_flaw(gap_of(self._totals) - sway) >= self._flaw:
            return
        if at == len(self._blocks):
            flaw = self._judge.flaw(self._teams)
            if flaw < self._flaw:
                self._flaw, self.best = flaw, [list(team) for team in self._teams]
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


def _split_by_swaps(blocks: list[Block], dealt: Split, judge: Judge) -> Split:
    """It tries for teams that mirror each other, and if those are uneven, for the most even."""
    tries = []
    packing = _mirrored_packing(blocks, len(dealt))
    if packing is not None:
        leaders = sorted(blocks, key=lambda block: -block.best)[: len(dealt)]
        others = [block for block in blocks if block not in leaders]
        tries.append(_deal(leaders + others, packing, len(leaders)))
        _improve_by_swaps(tries[0], set(leaders))
        if judge.is_about_even(tries[0]):
            return tries[0]
    _improve_by_swaps(dealt, set())
    return min([*tries, dealt], key=judge.flaw)


def _mirrored_packing(blocks: list[Block], teams: int) -> Packing | None:
    """The largest first, each to the team with most room. None where that overfills one."""
    sizes: list[list[int]] = [[] for _ in range(teams)]
    for size in sorted([block.size for block in blocks], reverse=True):
        min(sizes, key=sum).append(size)
    is_even = len({sum(team) for team in sizes}) == 1
    return tuple([tuple(team) for team in sizes]) if is_even else None


def _improve_by_swaps(teams: Split, fixed: set[Block]) -> None:
    for _ in range(_MOST_SWAPS):
        teams.sort(key=total_of)
        if not (_swap_with_any(teams[-1], teams, fixed) or _swap_with_any(teams[0], teams, fixed)):
            return


def _swap_with_any(team: list[Block], teams: Split, fixed: set[Block]) -> bool:
    """Makes the swap of two blocks of one size that brings two teams closest together."""
    best_gain, own_total = 1e-12, total_of(team)
    best: tuple[list[Block], int, int] | None = None
    for other in teams:
        gap = own_total - total_of(other)
        for own in range(0 if other is team else len(team)):
            for theirs in range(len(other)):
                a, b = team[own], other[theirs]
                gain = (a.strength - b.strength) * (gap - a.strength + b.strength)
                if a.size == b.size and gain > best_gain and a not in fixed and b not in fixed:
                    best_gain, best = gain, (other, own, theirs)
    if best is not None:
        other, own, theirs = best
        team[own], other[theirs] = other[theirs], team[own]
    return best is not None
