"""Learns how many arrivals accept each option, and at what price, and so what wishes are worth.

A request that holds out for partners who pay little for its option meets only a share of the
arrivals, and must wait as if the pool were that much quieter. It settles for the option, and for
the greatest price of a partner, at which the wait and the prices add up to least.
"""

import math
import os
from typing import Final

from streaming_matcher.model.wishes import Options, Wishes


def _k(name: str, default: float) -> float:
    return float(os.environ.get(name, default))


_BANDS: Final = 18  # Of prices, each twice the last. Derived: from a 32nd of a second to an hour.
_FIRST_BAND: Final = -5  # The exponent under which a price counts as none. By judgement.
_MIDDLES: Final = [0.0, *[0.72 * 2.0 ** (_FIRST_BAND + band) for band in range(1, _BANDS)]]
_HORIZON: Final = _k(
    "HOR", 512
)  # Arrivals that accept an option, at which its past counts half. Flat.
# Arrivals, of which a new option is taken to be one. By judgement: it may be the start of a crowd,
# and a longer silence soon tells otherwise.
_PRIOR: Final = _k("PRI", 4.0)
_MOST_OPTIONS: Final = 1024  # Of one choice. By judgement: past this, the rarer half is forgotten.
_OWN_SHARE: Final = _k("OWN", 1.0)
_OTH: Final = _k("OTH", 1)


class _Takers:
    """The arrivals that have accepted one option, by what it cost each of their players."""

    def __init__(self, since: float) -> None:
        self.since = since  # in arrivals
        self.total = 0.0
        self.counts = [0.0] * _BANDS

    def add(self, price: float, arrivals: int) -> None:
        band = min(max(0, math.frexp(price)[1] - _FIRST_BAND), _BANDS - 1) if price else 0
        self.counts[band] += 1
        self.total += 1
        if self.total >= _HORIZON:
            self.counts = [count / 2 for count in self.counts]
            self.total, self.since = self.total / 2, (self.since + arrivals) / 2


class Prospect:
    """What a request can expect, once its choices are counted."""

    def __init__(self, wait: float = 0.0, least_wait: float = 0.0, elasticity: float = 0.0) -> None:
        """Its value without them, that value where all are at one place, and see `reach.py`."""
        self.share = 1.0  # of the arrivals, that it would take
        self.own_toll = self.others_toll = 0.0
        self._wait = wait
        self._least_wait = least_wait
        self._elasticity = elasticity

    def wait_at(self, share: float) -> float:
        return max(self._wait * math.pow(share, -self._elasticity), self._least_wait / share)


class Popularity:
    def __init__(self, choices: int, players: int, toll_weight: float) -> None:
        self._others_share = _OTH * (
            1 - 1 / players
        )  # of a match's tolls, which it must make up for
        self._toll_weight = toll_weight
        self._arrivals = 0
        self._takers: list[dict[str, _Takers]] = [{} for _ in range(choices)]
        self._easy = [_Takers(0.0) for _ in range(choices)]  # those who left the choice out

    def count_arrival(self, wishes: Wishes, size: int) -> None:
        """Of one player, in a request of so many."""
        self._arrivals += 1
        for choice, options in enumerate(wishes):
            if options is None:
                self._easy[choice].add(0.0, self._arrivals)
                continue
            known = self._takers[choice]
            for option, price in options.items():
                takers = known.get(option)
                if takers is None:
                    takers = known[option] = _Takers(max(0.0, self._arrivals - _PRIOR))
                takers.add(price / size, self._arrivals)
            if len(known) > _MOST_OPTIONS:
                ranked = sorted(known.items(), key=lambda each: (each[1].total, each[1].since))
                self._takers[choice] = dict(ranked[_MOST_OPTIONS // 2 :])

    def value_of(self, wishes: Wishes, size: int, prospect: Prospect) -> float:
        """For each of a request's players. It fills in the prospect."""
        for is_priced in (False, True):  # what a price is worth depends on how few are left
            for choice, options in enumerate(wishes):
                if options is not None and (max(options.values()) > 0) == is_priced:
                    self._settle_on_one(choice, options, size, prospect)
        tolls = _OWN_SHARE * prospect.own_toll + self._others_share * prospect.others_toll
        return prospect.wait_at(prospect.share) + self._toll_weight * tolls

    def _settle_on_one(self, choice: int, options: Options, size: int, prospect: Prospect) -> None:
        easy = self._easy[choice].total / max(1.0, self._arrivals - self._easy[choice].since)
        least_wait, weight = prospect.wait_at(prospect.share), self._toll_weight
        best, best_share, own_toll, others_toll, missed = math.inf, 1.0, 0.0, 0.0, 1.0
        for option, price in options.items():
            own = weight * _OWN_SHARE * price / size
            if least_wait + own >= best:
                break
            takers = self._takers[choice].get(option) or _UNHEARD_OF
            span = _PRIOR if takers is _UNHEARD_OF else max(1.0, self._arrivals - takers.since)
            share, tolls = easy, 0.0
            if not price:  # among options that it likes alike, a partner need accept only one
                share += (1 - missed) * (1 - easy - takers.counts[0] / span) * _UNION
                missed *= 1 - takers.counts[0] / span
            for band in range(_BANDS):
                more = takers.counts[band] / span
                if more:
                    share, tolls = min(1.0, share + more), tolls + more * _MIDDLES[band]
                    prices = own + weight * self._others_share * tolls / share
                    if least_wait + prices >= best:
                        break
                    value = prospect.wait_at(prospect.share * share) + prices
                    if value < best:
                        best, best_share = value, share
                        own_toll, others_toll = price / size, tolls / share
        prospect.share *= best_share
        prospect.own_toll += own_toll
        prospect.others_toll += others_toll


_UNION: Final = _k("UNI", 1.0)
_UNHEARD_OF: Final = _Takers(0.0)
_UNHEARD_OF.add(0.0, 0)
