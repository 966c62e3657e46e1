"""Learns how many arrivals accept each option, and at what price, and so what wishes are worth.

A request that holds out for partners who pay little for its option meets only a share of the
arrivals, and must wait as if the pool were that much quieter. It counts on the option, and on the
greatest price of a partner, at which the wait and the prices add up to least.

What matters is how soon another comes once one has, so a silence counts only for as long as a
request would wait through it. A region that wakes, or a lobby code that is used again, is then not
taken for rare. All such lengths are in arrivals.
"""

import math
from typing import Final

from streaming_matcher.model.request import Request
from streaming_matcher.model.wishes import Options

_LEAST_PRICE: Final = 1 / 32  # Seconds, under which a price counts as none. By judgement.
_BANDS: Final = 18  # Of prices, each twice the last. Derived: the last begins at half an hour.
_MIDDLES: Final = [0.0, *[_LEAST_PRICE * 2 ** (band - 0.5) for band in range(1, _BANDS)]]
_HORIZON: Final = 512  # Arrivals that accept an option, at which its past counts half. Flat.
# Arrivals, of which a new option is taken to be one. By judgement: it may be the start of a crowd,
# and a longer silence soon tells otherwise.
_PRIOR: Final = 4.0
_LEAST_SILENCE: Final = 24.0  # That counts in full. Measured on quiet pools: 8 costs teams 1% more.
# Times that a silence counts while a request waits through it. Derived: one that nobody
# follows then gives up after about a penalty.
_DISAPPOINTMENT: Final = 2.0
_MOST_OPTIONS: Final = 1024  # Of one choice. By judgement: past this, the rarer half is forgotten.


class _Takers:
    """The arrivals that have accepted one option, by what it cost each of their players."""

    def __init__(self, since: float) -> None:
        self.since = since
        self.last = since
        self.total = 0.0
        self.counts = [0.0] * _BANDS

    def add(self, price: float, arrivals: int, longest_silence: float) -> None:
        silence, self.last = arrivals - self.last, float(arrivals)
        if silence > longest_silence:  # then nobody would have been there to meet this one
            self.since += silence - longest_silence
            return
        band, above = 0, _LEAST_PRICE
        while above <= price and band < _BANDS - 1:
            band, above = band + 1, 2 * above
        self.counts[band] += 1
        self.total += 1
        if self.total >= _HORIZON:
            self.counts = [count / 2 for count in self.counts]
            self.total, self.since = self.total / 2, (self.since + arrivals) / 2

    def count_within(self, price: float) -> float:
        count, band = self.total, _BANDS - 1
        while band and _MIDDLES[band] > price:
            count, band = count - self.counts[band], band - 1
        return count


class Prospect:
    """What a request can expect, once its choices are counted. Tolls are for each player."""

    def __init__(self, wait: float = 0.0, least_wait: float = 0.0, elasticity: float = 0.0) -> None:
        """Its value without them, that value if all were at its place, and see `reach.py`."""
        self.share = 1.0  # of the arrivals, that it holds out for
        self.widest_share = 1.0  # that it would take rather than be cleared
        self.own_toll = self.others_toll = 0.0
        self.is_a_guess = False  # in some choice, nobody has yet followed one with its options
        self._wait = wait
        self._least_wait = least_wait
        self._elasticity = elasticity

    def wait_at(self, share: float) -> float:
        return max(self._wait * math.pow(share, -self._elasticity), self._least_wait / share)


class Popularity:
    def __init__(self, choices: int, players: int, toll_weight: float) -> None:
        self._players = players
        self._longest_silence = _LEAST_SILENCE
        self._own_weight = toll_weight
        self._others_weight = toll_weight * (1 - 1 / players)  # their part of the match
        self._arrivals = 0
        self._takers: list[dict[str, _Takers]] = [{} for _ in range(choices)]
        self._easy = [_Takers(0.0) for _ in range(choices)]  # those who left the choice out

    def count_arrival(self, request: Request, rate: float) -> None:
        """Of one of its players."""
        self._arrivals += 1
        longest = max(_LEAST_SILENCE, rate * request.terms.penalty / (2 * self._players))
        self._longest_silence = longest
        for choice, options in enumerate(request.wishes):
            if options is None:
                self._easy[choice].add(0.0, self._arrivals, math.inf)
                continue
            for option, price in options.items():
                takers = self._takers[choice].get(option)
                if takers is None:
                    self._begin(choice, option, price / request.size)
                else:
                    takers.add(price / request.size, self._arrivals, longest)

    def value_of(self, request: Request, waited: float, prospect: Prospect) -> float:
        """For each of its players. It fills in the prospect."""
        wishes = request.wishes
        priced = []  # these come last, as what a price is worth depends on how few are left
        for choice, options in enumerate(wishes):
            if options is not None and choice < len(wishes) - 1 and max(options.values()) > 0:
                priced.append((choice, options))
            elif options is not None:
                self._count_on_one(choice, options, request, waited, prospect)
        for choice, options in priced:
            self._count_on_one(choice, options, request, waited, prospect)
        tolls = self._own_weight * prospect.own_toll + self._others_weight * prospect.others_toll
        return prospect.wait_at(prospect.share) + tolls

    def _count_on_one(
        self, choice: int, options: Options, request: Request, waited: float, prospect: Prospect
    ) -> None:
        easy = self._easy[choice].total / max(1.0, self._arrivals - self._easy[choice].since)
        least_wait, best, suited = prospect.wait_at(prospect.share), math.inf, easy
        best_share = widest_share = own_toll = others_toll = most_takers = 0.0
        for option, price in options.items():
            own = price / request.size
            if least_wait + self._own_weight * own >= best:
                break
            takers = self._takers[choice].get(option) or self._begin(choice, option, 0.0)
            span, share, tolls = self._span_of(takers, waited), easy, 0.0
            if not price:  # of the options that it likes alike, a partner need accept only one
                free = takers.counts[0] / span
                share = suited - free * (suited - easy)
                suited = min(1.0, share + free)
            all_who_fit = min(1.0, share + takers.count_within(request.terms.penalty / 2) / span)
            for band in range(_BANDS):
                more = takers.counts[band] / span
                if more:
                    share, tolls = min(1.0, share + more), tolls + more * _MIDDLES[band]
                    prices = self._own_weight * own + self._others_weight * tolls / share
                    if least_wait + prices >= best:
                        break
                    value = prospect.wait_at(prospect.share * share) + prices
                    if value < best:
                        best, best_share, own_toll, others_toll = value, share, own, tolls / share
            widest_share = max(widest_share, max(all_who_fit, best_share))
            most_takers = max(most_takers, takers.total)
        prospect.is_a_guess |= most_takers <= 1 and not easy
        if best_share:  # or else no wait would be long enough in any case
            prospect.share *= best_share
            prospect.widest_share *= widest_share
            prospect.own_toll += own_toll
            prospect.others_toll += others_toll

    def _span_of(self, takers: _Takers, waited: float) -> float:
        silence = self._arrivals - takers.last
        in_vain = min(silence, waited)
        before = min(silence - in_vain, self._longest_silence)
        return max(1.0, takers.last - takers.since + before + _DISAPPOINTMENT * in_vain)

    def _begin(self, choice: int, option: str, price: float) -> _Takers:
        """With one taker, even where it is the other side that has named the option."""
        known = self._takers[choice]
        if len(known) >= _MOST_OPTIONS:
            ranked = sorted(known.items(), key=lambda each: (each[1].total, each[1].last))
            known = self._takers[choice] = dict(ranked[_MOST_OPTIONS // 2 :])
        takers = known[option] = _Takers(max(0.0, self._arrivals - _PRIOR))
        takers.add(price, self._arrivals, math.inf)
        return takers
