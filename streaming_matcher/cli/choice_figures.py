"""What a replay's matches chose, summed up."""

from collections import Counter, defaultdict

import numpy as np

from streaming_matcher.pools.ledger import Booking

_DIGITS = 4  # that percentiles go by, so that memory does not grow with the trace


class ChoiceFigures:
    def __init__(self) -> None:
        self.cost = 0.0
        self._totals: dict[tuple[str, str], float] = defaultdict(float)  # by pool and choice
        self._counts: dict[tuple[str, str], Counter[float]] = defaultdict(Counter)

    def add(self, booking: Booking) -> None:
        if booking.agreement is not None:
            self.cost += booking.cost.choice
            for choice, numbers in booking.agreement.numbers.items():
                key = booking.event.pool, choice
                for number in numbers:
                    self._totals[key] += number
                    self._counts[key][_rounded(number)] += 1

    def lines(self) -> list[str]:
        """One for each choice whose options had numbers."""
        lines = []
        for (pool, choice), counts in sorted(self._counts.items()):
            mean = self._totals[pool, choice] / counts.total()
            figures = {"mean": mean, "p50": _quantile(counts, 0.5), "p95": _quantile(counts, 0.95)}
            shown = ", ".join(f"{name} {_rounded(value):.15g}" for name, value in figures.items())
            lines.append(f"pool {pool!r}: the numbers that players got for {choice!r}: {shown}")
        return lines


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")


def _quantile(counts: Counter[float], share: float) -> float:
    """Between the two nearest ranks, as `evaluate` has it."""
    values = sorted(counts)
    ends = np.cumsum([counts[value] for value in values])
    rank = share * (counts.total() - 1)
    lower, upper = np.searchsorted(ends, [np.floor(rank), np.ceil(rank)], "right").tolist()
    between: float = values[lower] + (values[upper] - values[lower]) * (rank % 1)
    return between
