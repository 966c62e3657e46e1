"""How fast requests arrive now."""

import math
from collections import deque
from typing import Final

_WINDOWS: Final = (4, 8, 16, 32, 128, 512, 2048)  # arrivals
_STANDARD_ERRORS: Final = 2.5
_MARGINS: Final = [(size, math.exp(_STANDARD_ERRORS / math.sqrt(size))) for size in _WINDOWS]


class ArrivalRate:
    """Takes the longest window that agrees with all shorter ones (Lepski's method).

    So steady traffic is measured precisely, and a change shows within a few arrivals.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_WINDOWS[-1])

    def count(self, now: float) -> None:
        self._times.append(now)

    def estimate(self, now: float, blur: float) -> float:
        """Arrivals a second. Windows shorter than `blur` show only how clients batch."""
        low, high, rate = 0.0, math.inf, 0.0
        for size, margin in _MARGINS:
            arrivals = min(size, len(self._times))
            span = now - self._times[-arrivals]
            if span < blur:
                continue
            observed = arrivals / span
            if not low <= observed <= high:
                break
            rate, low, high = observed, max(low, observed / margin), min(high, observed * margin)
        return rate or len(self._times) / blur
