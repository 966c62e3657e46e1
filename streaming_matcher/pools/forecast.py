"""How long a request is likely to wait: the median, learned from the waits that followed.

A request's value, as `adaptive` estimates it, follows its place and the present traffic at once. A
forecast is that value times a factor for each of a few traits. Every forecast that turns out too
short raises its factors a little, and every other lowers them, so they settle where half do.

No wait outlasts `max_wait`, so a forecast of all that time is never too short, however late the
timer fires. The factors that a burst has raised may not fit the calm after it, so a forecast also
stays within what a clear would cost, or else within the longest wait that has ended.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.policies.adaptive.arrivals import LEAST_VALUE, Arrivals
from streaming_matcher.policies.base import Policy
from streaming_matcher.spaces.index import Place, Point
from streaming_matcher.timers.deadlines import NEVER, Timed, Timers

# Waits that have ended. By judgement: fewer give no median worth telling.
LEAST_EVIDENCE: Final = 20
_RECENT: Final = 48  # Arrivals. By judgement: enough to tell a tight limit from a loose one.
_HOPELESS_WAIT: Final = 0.1  # Penalties. By judgement: only a first guess, for a factor to mend.
_NEW_OPTION_WAIT: Final = 0.3  # Penalties. By judgement, likewise.
_MANY_ROLES: Final = 3  # By judgement: those who accept more than this wait much alike.
_FIRST_STEP: Final = 0.25  # In a factor's logarithm. By judgement: a few lessons then double it.
_SHARE_LEFT: Final = 0.75  # Of a forecast, which is always said to be left. By judgement.
_LEAST_STEP: Final = 0.01  # By judgement: a settled factor stays within a few percent.
# Derived: two such factors span all waits from a millisecond to days.
_MOST_LOGARITHM: Final = 10.0
_LONGEST: Final = 86_400.0  # Seconds. By judgement: no value over a day means anything.
_ROUNDING: Final = 1e-5  # Seconds. Derived: well over the rounding of a Unix time.


class _Factor:
    def __init__(self) -> None:
        self.logarithm = 0.0
        self._lessons = 0

    def nudge(self, direction: float) -> None:
        self._lessons += 1
        moved = self.logarithm + direction * max(
            _LEAST_STEP, _FIRST_STEP / math.sqrt(self._lessons)
        )
        self.logarithm = max(-_MOST_LOGARITHM, min(moved, _MOST_LOGARITHM))


class _Prediction(Timed):
    """`due` is `time` until it is known on which side of that the outcome falls."""

    __slots__ = ("factors", "is_capped", "time")

    def __init__(self, factors: list[_Factor], time: float, is_capped: bool) -> None:
        self.due = NEVER
        self.factors = factors
        self.is_capped = is_capped
        self.time = time


class Forecast:
    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._format = format = referee.format
        self._arrivals = {
            side: Arrivals(format, math.inf, math.inf, format.seats.players - 1)
            for side in format.opposite
        }
        self._recent: dict[str | None, deque[tuple[float, Point]]] = {  # arrivals, by side
            side: deque(maxlen=_RECENT) for side in format.opposite
        }
        self._factors: dict[tuple[object, ...], _Factor] = {}
        self._predictions: dict[Request, _Prediction] = {}
        self._open: Timers[_Prediction] = Timers()
        self._ended = 0
        self._longest_wait = 0.0
        self._last_value = 0.0

    def count_arrival(self, request: Request, now: float) -> None:
        self._judge_overdue(now)
        place = Place(request.point)
        if request.backfill is not None:  # nobody waits for it
            self._last_value = self._partners_of(request).value_at(place, request, now)
            return
        if self._format.pair_rules:
            self._recent[request.terms.side].append((now, request.point))
        self._last_value = self._arrivals[request.terms.side].arrive(place, request, now)
        if self._format.sides:
            self._last_value = self._partners_of(request).value_at(place, request, now)

    def predict(self, request: Request, policy: Policy, now: float) -> float | None:
        """The latest arrival's likely wait from now, or None while there is too little to go by."""
        wait, factors = self._median_wait(request, policy, self._last_value, now)
        longest = min(_until_max_wait(request, now), self._most_credible(request))
        wait = min(wait, longest)

        prediction = self._predictions[request] = _Prediction(factors, now + wait, wait == longest)
        self._open.set(prediction, prediction.time)
        return wait if self._ended >= LEAST_EVIDENCE else None

    def hand_over(self, replaced: Request, successor: Request) -> None:
        """Moves the prediction along, since it is one wait, however often the request is sent."""
        if replaced in self._predictions and successor not in self._predictions:
            self._predictions[successor] = self._predictions.pop(replaced)

    def withdraw(self, request: Request) -> None:
        """A wait that was cut short says nothing of how long it would have taken."""
        prediction = self._predictions.pop(request, None)
        if prediction is not None:
            prediction.due = NEVER

    def cut_short(self, request: Request, now: float) -> None:
        """Judges a wait that a pause has caught. To drop such long ones would leave only the short.

        If the forecast was right, a wait that has lasted for a share of it goes past it with a
        chance of 2^(share - 1).
        """
        prediction = self._predictions.pop(request, None)
        if prediction is not None and prediction.due != NEVER:
            start = request.joined
            share = (now - start) / (prediction.time - start) if prediction.time > now else 1.0
            self._judge(prediction, math.pow(2, share) - 1)

    def disregard(self, request: Request) -> None:
        """Another pool will cut the long waits of its kind short, so its own teaches nothing."""
        if request in self._predictions:
            self._predictions[request].due = NEVER

    def finish(self, request: Request, now: float) -> None:
        prediction = self._predictions.pop(request, None)
        if prediction is None:
            return
        self._ended += 1
        self._longest_wait = max(self._longest_wait, now - request.waiting_since())
        if prediction.due != NEVER:
            margin = _ROUNDING if prediction.is_capped else 0.0
            self._judge(prediction, -1 if now <= prediction.time - margin else 1)

    def time_left(self, request: Request, policy: Policy, now: float) -> float | None:
        """Partners come at random, so having waited brings an outcome only a little nearer."""
        prediction = self._predictions.get(request)
        if prediction is None or self._ended < LEAST_EVIDENCE:
            return None
        wait = prediction.time - request.waiting_since()
        if now > prediction.time:  # the traffic may have changed, or a rule may be in the way
            value = self._partners_of(request).value_at(Place(request.point), request, now)
            wait = self._median_wait(request, policy, value, now)[0]
            wait = min(wait, self._most_credible(request))
            wait = max(wait, (now - request.waiting_since()) / 2)
        return min(max(prediction.time - now, wait * _SHARE_LEFT), _until_max_wait(request, now))

    def dismantle(self) -> Iterator[None]:
        for arrivals in self._arrivals.values():
            yield from arrivals.dismantle()
        yield from self._open.dismantle()

    def _partners_of(self, request: Request) -> Arrivals:
        return self._arrivals[self._format.opposite[request.terms.side]]

    def _median_wait(
        self, request: Request, policy: Policy, value: float, now: float
    ) -> tuple[float, list[_Factor]]:
        terms, cohort = request.terms, self._format.cohort_of(request)
        to_gather, prospect = self._time_to_gather(request), self._partners_of(request).prospect
        value = max(value - prospect.own_toll, min(value, LEAST_VALUE))  # a price takes no time
        if policy.is_giving_up_on(request, now):
            value = terms.earliest_clear + _HOPELESS_WAIT * terms.penalty
            cohort = f"{cohort}, hopeless"
        elif to_gather > value:  # others' waits are then no guide to its own
            # Nor do those who suit it stay while the rest of a lobby gathers.
            luck = to_gather / value if self._format.seats.players - request.size > 1 else 1.0
            value, cohort = to_gather * luck, f"{cohort}, limited"
        elif prospect.is_a_guess:  # the policy hopes for the best, and a forecast must not
            value, cohort = _NEW_OPTION_WAIT * terms.penalty, f"{cohort}, new"
        if request.seeks_elsewhere:  # its wait ends with a match in any pool of its group
            cohort = f"{cohort}, several"
        value = min(value, terms.penalty + terms.earliest_clear, _LONGEST)
        traits: list[tuple[object, ...]] = [(cohort,), (cohort, "value", math.frexp(value)[1])]
        if self._format.choices:
            traits.append((cohort, "share", math.frexp(prospect.share)[1]))
        has_roles = bool(self._format.seats.roles)
        if has_roles:
            traits.append((cohort, "roles", self._roles_of(request)))
        if self._format.sides or has_roles:
            traits.append((cohort, "rivals", math.ceil(2 * math.sqrt(policy.rivals_of(request)))))
        factors = [self._factors.setdefault(trait, _Factor()) for trait in traits]
        return value * math.exp(sum([factor.logarithm for factor in factors])), factors

    def _roles_of(self, request: Request) -> tuple[int, ...]:
        """A solo player's first choice and how many they accept, or a game's first open role."""
        seats = self._format.seats
        if request.backfill is not None:
            return tuple(
                [role for role, n in enumerate(seats.open_by_role(request.backfill)) if n][:1]
            )
        own = seats.repertoire_of(request.members[0])
        return own.prices.index(own.least), min(len(own.roles), _MANY_ROLES)

    def _time_to_gather(self, request: Request) -> float:
        """How long a match's worth takes to come within its own limits. 0 if those shut few out."""
        format = self._format
        recent = self._recent[format.opposite[request.terms.side]]
        if not recent or request.members[0].values is None:
            return 0.0
        limits = self._referee.max_differences_of(request)
        if not limits:
            return 0.0
        within = sum([format.space.are_within(request.point, point, limits) for _, point in recent])
        if 2 * within > len(recent):
            return 0.0
        needed = format.seats.players - request.size if request.backfill is None else 1
        return needed * (recent[-1][0] - recent[0][0]) / max(within, 1)

    def _most_credible(self, request: Request) -> float:
        terms = request.terms
        return max(terms.penalty + terms.earliest_clear, self._longest_wait)

    def _judge_overdue(self, now: float) -> None:
        """Judges them before their outcomes, or short waits would always report first."""
        while (prediction := self._open.pop_due(now)) is not None:
            self._judge(prediction, 1)

    def _judge(self, prediction: _Prediction, direction: float) -> None:
        prediction.due = NEVER
        if prediction.is_capped and direction > 0:
            return
        for factor in prediction.factors:
            factor.nudge(direction)
        prediction.factors[0].nudge(direction)  # the whole cohort's, which must follow a swing


def _until_max_wait(request: Request, now: float) -> float:
    return max(0.0, request.timestamp + request.terms.max_wait - now)
