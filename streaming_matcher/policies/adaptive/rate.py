"""How fast requests arrive now, and when they have stopped."""

import math
from typing import Final

from streaming_matcher.timers.deadlines import NEVER

# Marks. By judgement: close together where a change should show first.
_WINDOWS: Final = [4, 8, 16, 32, 128, 512, 2048]
_STANDARD_ERRORS: Final = 2.5  # By which a rate may be off by chance. Tuned.
# Arrivals this much closer than a value may only have been batched. Tuned.
_BLUR_VALUES: Final = 0.05
_LULL_GAPS: Final = 7.0  # Derived: by chance, one gap in a thousand is this many times the mean.


def margin(count: int) -> float:
    """By what factor a rate that is measured on so many arrivals can be off by chance."""
    return math.exp(_STANDARD_ERRORS / math.sqrt(count))


_MARGINS: Final = [margin(size) for size in _WINDOWS]


class ArrivalRate:
    """Takes the longest window that agrees with all shorter ones (Lepski's method).

    So steady traffic is measured precisely, and a change shows within a few arrivals.
    """

    def __init__(self, least_window: float) -> None:
        self._least_window = least_window
        self._times: list[float] = []
        self._earlier: list[int] = []  # how many had come before each of those times

    def mark(self, count: int, now: float) -> None:
        """The `count`th arrival is now. Marking only some makes the windows longer."""
        self._earlier.append(self._before(count - 1, now))
        self._times.append(now)
        if len(self._times) == 2 * _WINDOWS[-1]:
            del self._times[: _WINDOWS[-1]], self._earlier[: _WINDOWS[-1]]

    def estimate(self, count: int, now: float, value: float) -> float:
        """Arrivals a second, as they matter to a request of this value."""
        low, high, rate, least = 0.0, math.inf, 0.0, 0.0
        before = self._before(count, now)
        for size, slack in zip(_WINDOWS, _MARGINS):  # noqa: B905  # compiles to a plain loop
            if size < self._least_window:
                continue
            first = max(0, len(self._times) - size)
            earlier, span = self._earlier[first], now - self._times[first]
            if span < _BLUR_VALUES * value:
                # However they were batched, this many did come within the time of one wait.
                least = (count - earlier) / value / slack
                continue
            observed = (before - earlier) / span
            if observed < low or observed > high:
                break
            rate, low, high = observed, max(low, observed / slack), min(high, observed * slack)
        return max(rate, least)

    def _before(self, count: int, now: float) -> int:
        """A coarse clock gives many arrivals one time, and a window takes all of them or none."""
        return self._earlier[-1] if self._times and self._times[-1] == now else count


class Lulls:
    """Silences too long for chance, as between the rounds of a tournament."""

    def __init__(self) -> None:
        self._last_arrival = 0.0
        self._next_begins = NEVER
        self._latest = self._usual = 0.0

    def mark(self, now: float, rate: float) -> None:
        if now > self._next_begins:
            length = now - self._last_arrival
            self._latest, self._usual = length, min(length, self._latest)
        self._last_arrival = now
        self._next_begins = now + _LULL_GAPS / rate

    def remaining(self, now: float) -> float:
        """For how long nobody is likely to come."""
        if now <= self._next_begins:
            return 0.0
        usual_end = self._last_arrival + self._usual
        return usual_end - now if usual_end > now else 2 * (now - self._next_begins)
