"""A pool's format: its seats, its rules, and the price of a line-up."""

import math
from collections.abc import Callable
from typing import Final

from streaming_matcher.model.choice import Choices
from streaming_matcher.model.cost import Prices
from streaming_matcher.model.line_up import USUAL_BALANCE, Balance
from streaming_matcher.model.request import Request
from streaming_matcher.model.rule import Rules
from streaming_matcher.model.seats import PAIR, Seats
from streaming_matcher.model.terms import Terms
from streaming_matcher.spaces.base import Space

BACKFILL: Final = "backfill"  # A cohort. Derived: the others of such a pool are numbers.


class Format:
    """Pools, decoders and hindsight share one, so nothing changes it once it is in use."""

    def __init__(
        self,
        space: Space,
        terms: Terms,
        seats: Seats = PAIR,
        rules: Rules = (),
        sides: tuple[Terms, ...] = (),
        balance: Balance = USUAL_BALANCE,
        is_strict: bool = False,
        group: str | None = None,
    ) -> None:
        """With two `sides`, each has one of a pair's seats, and their terms stand for `terms`."""
        self.space = space
        self.terms = terms
        self.seats = seats
        self.rules = rules
        self.prices = Prices(space, seats, balance)
        self.is_strict = is_strict  # whether a record with an unknown field is refused
        self.group = group  # of the pools from which a player gets at most one match
        self.sides = {side.side: side for side in sides}
        names = [*self.sides] or [None]
        self.opposite = dict(zip(names, reversed(names), strict=True))  # None's is None
        self.radius = min([math.inf, *[rule.radius for rule in rules]])
        self.remembers_for = max([0.0, *[rule.remembers_for for rule in rules]])
        self.remembers_last = max([0, *[rule.remembers_last for rule in rules]])
        self.remembers_opponents = bool(self.remembers_for or self.remembers_last)
        self.choices: Choices = {
            name: each for rule in rules for name, each in rule.choices.items()
        }
        self.pair_rules = tuple([rule for rule in rules if rule.is_pairwise])
        # No two who may meet cost more than this, with their options.
        self.dearest_pair = math.inf if self.choices else self.radius
        self.limits_lobbies = bool(self.pair_rules) or self.prices.greatest_gap != math.inf
        self.has_only_a_radius = all(rule.is_a_radius for rule in self.pair_rules)
        self.goes_by_distance_alone = self.has_only_a_radius and not sides and not self.choices

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles it for the solver's process. A compiled class has no default."""
        sides, balance = tuple(self.sides.values()), self.prices.balance
        return Format, (self.space, self.terms, self.seats, self.rules, sides, balance)

    def terms_of(self, side: str | None) -> Terms:
        return self.sides.get(side, self.terms)

    def cohort_of(self, request: Request) -> str | None:
        """What its queue and its waits are reported under: a party's size, a side, or backfill."""
        if request.backfill is not None:
            return BACKFILL
        side = request.terms.side
        if side is None:
            return str(request.size) if self.seats.has_teams else None
        return side if side in self.sides else None  # a reload may have removed it

    def with_terms(self, change: Callable[[Terms], Terms]) -> "Format":
        sides = tuple([change(side) for side in self.sides.values()])
        balance = self.prices.balance
        copy = Format(self.space, change(self.terms), self.seats, self.rules, sides, balance)
        copy.remembers_for = self.remembers_for
        return copy

    def for_strangers_in(self, space: Space) -> "Format":
        """A format on a part of its space, for requests known only by place, side and wishes."""
        kept = [
            rule
            for rule in self.rules
            if rule.choices or not (rule.field or rule.remembers_for or rule.remembers_last)
        ]
        rules = tuple([type(rule)(rule.setting, space) for rule in kept])
        sides, balance = tuple(self.sides.values()), self.prices.balance
        return Format(space, self.terms, self.seats, rules, sides, balance)
