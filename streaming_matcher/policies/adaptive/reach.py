"""How far a waiting request should reach, given the remembered arrivals around it.

Waiting costs one second each second. It earns when a newcomer takes the request: their two values
less their distance. The reach, which is twice the value, is where the two balance:

    rate × sum over samples of  share × max(0, reach − distance)  =  1

Each function takes `near`, the samples around a place, nearest first.
"""

import math
from typing import Final

from streaming_matcher.policies.adaptive.rate import margin
from streaming_matcher.policies.adaptive.samples import Sample, Samples

_RIVALRY: Final = 1.07  # Some newcomers within reach take another request instead. Tuned.
_FEW: Final = 12  # The least number of samples that says something. Flat.


def reach_among(near: list[Sample], samples: Samples, rate: float) -> float:
    reach = _balanced(near, samples.count, rate)
    in_reach = count_within(near, reach)
    is_sparse = in_reach < _FEW // 2 < len(near) and near[_FEW // 2].distance > 0
    if is_sparse and samples.is_too_short_for(reach / 2, rate):
        return _extrapolated(near[: min(3 * _FEW, len(near) // 2 + 4)], samples.count, rate)
    trend = _trend(near[: max(in_reach, 2 * _FEW)], samples.count)
    return reach if trend == 1 else _balanced(near, samples.count, rate * trend)


def count_within(near: list[Sample], reach: float) -> int:
    count = 0
    while count < len(near) and near[count].distance < reach:
        count += 1
    return count


def elasticity(near: list[Sample], reach: float) -> float:
    """The power of the rate by which the reach shrinks: 1/2 on a line, and 1/3 in a plane."""
    in_reach, distances = 0, 0.0
    for sample in near:
        if sample.distance >= reach:
            break
        in_reach, distances = in_reach + 1, distances + sample.distance
    return (0.5 * _FEW / 4 + in_reach - distances / reach) / (_FEW / 4 + in_reach)


def _balanced(near: list[Sample], count: int, rate: float) -> float:
    reach, shares, earnings = math.inf, 0.0, _RIVALRY / rate
    for sample in near:
        if sample.distance >= reach:
            break
        share = sample.fading_share(count)
        shares += share
        earnings += share * sample.distance
        reach = earnings / shares
    return reach


def _trend(near: list[Sample], count: int) -> float:
    """How many times busier this place has been lately, or 1 where chance could explain it."""
    if len(near) <= _FEW:
        return 1.0
    since = sorted([sample.born for sample in near])[-_FEW - 1]
    lately = always = 0.0
    for sample in near:
        always += sample.share(count)
        if sample.born > since:
            lately += sample.share(count - since)
    return 1.0 if 1 / margin(_FEW) < lately / always < margin(_FEW) else lately / always


def _extrapolated(near: list[Sample], count: int, rate: float) -> float:
    """Takes arrivals to grow as a power of the distance, which Hill's estimator finds."""
    shares, logarithms, radius = 0.0, 0.0, near[-1].distance
    for sample in near[:-1]:
        shares += sample.share(count)
        logarithms += math.log(radius / max(sample.distance, radius / 1000))
    power = (len(near) - 1 + _FEW / 4) / (logarithms + _FEW / 4)  # few samples lean to a line
    balance = _RIVALRY * (power + 1) / (rate * shares * radius)
    return radius * math.pow(balance, 1 / (power + 1))
