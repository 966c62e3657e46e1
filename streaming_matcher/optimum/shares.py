"""About what each request adds to the optimum, where partners are scarce and some suit many.

These are the dual prices of a matching in which requests may be shared out in fractions. Each
request bids a soft minimum of what its partners ask, and the minimum is made sharper by degrees.
"""

import numpy as np

from streaming_matcher.optimum.candidates import Candidates
from streaming_matcher.optimum.traffic import Floats

_SOFTNESS = np.geomspace(2, 0.05, 240)  # in each round, as a share of a typical pair's cost


def shares_of(pairs: Candidates, alone: Floats) -> Floats:
    # Staying alone is an offer too, from one who asks nothing and stands after the last request.
    everyone = np.arange(len(alone))
    own = np.concatenate([pairs.earlier, pairs.later, everyone])
    order = np.argsort(own, kind="stable")
    other = np.concatenate([pairs.later, pairs.earlier, np.full(len(alone), len(alone))])[order]
    costs = np.concatenate([pairs.costs, pairs.costs, alone])[order].astype(np.float32)
    starts, counts = np.searchsorted(own[order], everyone), np.bincount(own)
    typical = float(np.minimum.reduceat(costs, starts).mean()) or 1.0
    shares = np.zeros(len(alone) + 1, np.float32)
    for softness in (typical * _SOFTNESS).tolist():
        asked = costs - shares[other]
        least = np.minimum.reduceat(asked, starts)
        # A floor keeps out the tiny numbers that a processor is slow with.
        weights = np.exp(np.maximum((np.repeat(least, counts) - asked) / softness, -30))
        bids = least - softness * np.log(np.add.reduceat(weights, starts))
        shares[:-1] = (shares[:-1] + bids) / 2
    return shares[:-1].astype(np.float64)
