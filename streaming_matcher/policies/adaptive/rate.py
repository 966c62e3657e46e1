"""How fast requests arrive now."""

import math
from collections import deque
from typing import Final

_WINDOWS: Final = (4, 8, 16, 32, 128, 512, 2048)  # marks
_STANDARD_ERRORS: Final = 2.5
_LEAST_SPAN: Final = 0.001
_MARGINS: Final = [(size, math.exp(_STANDARD_ERRORS / math.sqrt(size))) for size in _WINDOWS]


class ArrivalRate:
    """Takes the longest window that agrees with all shorter ones (Lepski's method).

    So steady traffic is measured precisely, and a change shows within a few arrivals.
    """

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_WINDOWS[-1])
        self._earlier: deque[int] = deque(maxlen=_WINDOWS[-1])

    def mark(self, count: int, now: float) -> None:
        """The `count`th arrival is now. Marking only some makes the windows longer."""
        self._times.append(now)
        self._earlier.append(count - 1)

    def estimate(self, count: int, now: float, blur: float) -> float:
        """Arrivals a second. Windows shorter than `blur` show only how they are batched."""
        low, high, rate = 0.0, math.inf, 0.0
        for size, margin in _MARGINS:
            first = -min(size, len(self._times))
            span = now - self._times[first]
            if span < blur:
                continue
            observed = (count - self._earlier[first]) / span
            if not low <= observed <= high:
                break
            rate, low, high = observed, max(low, observed / margin), min(high, observed * margin)
        return rate or (count - self._earlier[0]) / max(now - self._times[0], _LEAST_SPAN)
