"""Deals a draft's requests to teams: first of even sizes, and then as even and alike as can be.

Each player keeps their role, unless all roles are the same to them. Strengths are taken from the
mean rating, so an empty seat adds nothing to its team's total.
"""

import math
from typing import Final

from streaming_matcher.model.format import Format
from streaming_matcher.model.line_up import Teams
from streaming_matcher.model.request import Request
from streaming_matcher.policies.teams.blocks import Block, Judge, Split, gap_of
from streaming_matcher.policies.teams.splitting import MOST_FOR_EXACT

_MOST_STEPS: Final = 4_000  # Of the exact search. Derived: enough for every split of 6v6.
_MOST_COMPARED: Final = 100_000  # Pairs that might swap. By judgement: a few milliseconds.


class Hand:
    """A request as it is dealt. At first `team` is one on which all have their seats."""

    __slots__ = ("block", "is_bound", "is_indifferent", "roles", "team")

    def __init__(self, block: Block, team: int) -> None:
        self.block = block
        self.team = team
        self.roles: list[int] = []
        self.is_bound = False  # to that team
        self.is_indifferent = True


def deal(hands: list[Hand], game: Request | None, format: Format) -> Teams:
    if format.seats.teams > 1:
        _Dealer(hands, game, format).run()
    teams: Teams = [[] for _ in range(format.seats.teams)]
    for hand in hands:
        teams[hand.team] += hand.block.requests
    return teams


class _Dealer:
    """It sets each hand's `team` whenever it has found a better deal."""

    def __init__(self, hands: list[Hand], game: Request | None, format: Format) -> None:
        self._seats = seats = format.seats
        self._backfill = None if game is None else game.backfill
        rosters = _centre(hands, game, format)
        self._room = list(seats.room_in(self._backfill))
        self._sizes = [block.size for block in rosters]
        self._totals = [block.strength for block in rosters]
        self._split: Split = [[block] for block in rosters]
        self._players = sum(self._sizes) + sum([hand.block.size for hand in hands])
        blocks = rosters + [hand.block for hand in hands]
        self._judge = Judge(blocks, seats.teams, format.prices.greatest_gap)
        for hand in hands:
            if hand.is_bound:
                self._put(hand, hand.team, 1)
        self._hands = [hand for hand in hands if not hand.is_bound]
        self._hands.sort(key=lambda hand: -abs(hand.block.strength))
        self._teams = [hand.team for hand in self._hands]  # in the deal that is being tried
        self._size_gap, self._flaw = seats.widest_gap_in(self._backfill), math.inf
        self._steps = 0

    def run(self) -> None:
        if len(self._hands) <= MOST_FOR_EXACT:
            self._try_as_it_is()
            self._place(0, sum([abs(hand.block.strength) for hand in self._hands]))
            if self._steps < _MOST_STEPS:
                return
        if not self._deal_in_turn():
            self._teams = [hand.team for hand in self._hands]
        self._improve_by_swaps()

    def _try_as_it_is(self) -> None:
        self._put_all(1)
        self._weigh()
        self._put_all(-1)

    def _weigh(self) -> None:
        size_gap = max(self._sizes) - min(self._sizes)
        if size_gap > self._size_gap:
            return
        flaw = self._judge.flaw(self._split)
        if flaw < self._flaw or (size_gap < self._size_gap and flaw != math.inf):
            self._size_gap, self._flaw = size_gap, flaw
            for at, hand in enumerate(self._hands):
                hand.team = self._teams[at]

    def _place(self, at: int, sway: float) -> None:
        """`sway` is the most by which the hands from `at` on can close the gap."""
        self._steps += 1
        count = self._seats.teams
        least = self._judge.least_flaw(gap_of(self._totals) - sway)
        is_level = self._size_gap <= (self._players % count != 0)
        if least == math.inf or (is_level and least >= self._flaw) or self._steps >= _MOST_STEPS:
            return
        if at == len(self._hands):
            self._weigh()
            return
        hand, has_tried_empty = self._hands[at], False
        most = (self._players + (count - 1) * self._size_gap) // count
        for team in range(count):
            size = self._sizes[team]
            if (size or not has_tried_empty) and size + hand.block.size <= most:
                has_tried_empty |= not size
                if self._put(hand, team, 1):
                    self._teams[at] = team
                    self._place(at + 1, max(0.0, sway - abs(hand.block.strength)))
                self._put(hand, team, -1)

    def _deal_in_turn(self) -> bool:
        """Parties first, and then role by role, each to the smallest team that needs it most."""
        hands = self._hands
        order = sorted(
            range(len(hands)),
            key=lambda at: (-hands[at].block.size, hands[at].is_indifferent, hands[at].roles[0]),
        )
        dealt: list[int] = []
        for at in order:
            best = self._neediest_team(hands[at])
            if best < 0:
                break
            self._put(hands[at], best, 1)
            self._teams[at] = best
            dealt.append(at)
        for at in reversed(dealt):
            self._put(hands[at], self._teams[at], -1)
        return len(dealt) == len(hands)

    def _neediest_team(self, hand: Hand) -> int:
        best, fewest, least = -1, self._seats.team_size, math.inf
        for team, size in enumerate(self._sizes):
            excess = self._totals[team] * hand.block.strength
            if size < fewest or (size == fewest and excess < least):
                if self._put(hand, team, 1):
                    best, fewest, least = team, size, excess
                self._put(hand, team, -1)
        return best

    def _improve_by_swaps(self) -> None:
        totals = list(self._totals)
        for at, hand in enumerate(self._hands):
            totals[self._teams[at]] += hand.block.strength
        self._steps = 0
        while self._steps < _MOST_COMPARED and (
            self._swap_with_any(totals.index(max(totals)), totals)
            or self._swap_with_any(totals.index(min(totals)), totals)
        ):
            pass
        self._try_as_it_is()

    def _swap_with_any(self, team: int, totals: list[float]) -> bool:
        """Makes the swap of two like hands that brings two teams closest together."""
        hands, teams = self._hands, self._teams
        best_gain, leaver, comer = 1e-12, -1, -1
        for own in [at for at in range(len(hands)) if teams[at] == team]:
            self._steps += len(hands)
            for theirs, other in enumerate(hands):
                change = hands[own].block.strength - other.block.strength
                gain = change * (totals[team] - totals[teams[theirs]] - change)
                if gain > best_gain and _are_alike(hands[own], other):
                    best_gain, leaver, comer = gain, own, theirs
        if leaver >= 0:
            change = hands[leaver].block.strength - hands[comer].block.strength
            totals[team] -= change
            totals[teams[comer]] += change
            teams[leaver], teams[comer] = teams[comer], team
        return leaver >= 0

    def _put_all(self, count: int) -> None:
        for at, hand in enumerate(self._hands):
            self._put(hand, self._teams[at], count)

    def _put(self, hand: Hand, team: int, count: int) -> bool:
        """Puts it on the team, or off with a `count` of -1. Returns whether the team has room."""
        block, fits = hand.block, True
        self._sizes[team] += count * block.size
        self._totals[team] += count * block.strength
        if count > 0:
            self._split[team].append(block)
        else:
            self._split[team].remove(block)
        if not hand.is_indifferent:
            for role in hand.roles:
                slot = team * len(self._seats.role_seats) + role
                self._room[slot] -= count
                fits = fits and self._room[slot] >= 0
        return fits and self._sizes[team] <= self._seats.team_size


def _are_alike(a: Hand, b: Hand) -> bool:
    if a.is_indifferent or b.is_indifferent:
        return a.is_indifferent and b.is_indifferent and a.block.size == b.block.size
    return a.roles == b.roles


def _centre(hands: list[Hand], game: Request | None, format: Format) -> list[Block]:
    """Makes the hands' strengths relative to the mean. Returns each team's roster as a block."""
    prices, roster = format.prices, () if game is None else game.members
    members = [*roster, *[m for hand in hands for m in hand.block.requests[0].members]]
    ratings = [prices.rating(member) if prices.is_balanced else 0.0 for member in members]
    mean, lowest = sum(ratings) / len(ratings), min(ratings)
    for hand in hands:
        hand.block = hand.block.above(mean)
    rosters = [Block([], 0, 0.0, lowest, 0) for _ in range(format.seats.teams)]
    for at, team in enumerate([] if game is None or game.backfill is None else game.backfill.teams):
        rosters[team] = rosters[team].joined_with(Block([], 1, ratings[at] - mean, ratings[at], 0))
    return rosters
