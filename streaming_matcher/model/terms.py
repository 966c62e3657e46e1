"""What a request's wait, its clear and its cancel cost, and for how long it may wait."""

import math

from mypy_extensions import mypyc_attr


@mypyc_attr(acyclic=True)
class Terms:
    """Settled once, at the door: those of the pool or of a side, which a rule may tighten.

    Many requests share one, so it never changes. Infinity stands for "not set".
    """

    __slots__ = ("cancel_penalty", "earliest_clear", "max_wait", "penalty", "side", "wait_weight")

    def __init__(
        self,
        penalty: float = math.inf,
        max_wait: float = math.inf,
        earliest_clear: float = 0.0,
        wait_weight: float = 1.0,
        side: str | None = None,
        cancel_penalty: float = 0.0,
    ) -> None:
        self.penalty = penalty  # both penalties and the weight count for each member
        self.cancel_penalty = cancel_penalty
        self.max_wait = max_wait
        self.earliest_clear = earliest_clear
        self.wait_weight = wait_weight
        self.side = side

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles it for the solver's process. A compiled class has no default."""
        numbers = self.penalty, self.max_wait, self.earliest_clear, self.wait_weight
        return Terms, (*numbers, self.side, self.cancel_penalty)

    def but(
        self,
        penalty: float | None = None,
        max_wait: float | None = None,
        earliest_clear: float | None = None,
        cancel_penalty: float | None = None,
    ) -> "Terms":
        return Terms(
            self.penalty if penalty is None else penalty,
            self.max_wait if max_wait is None else max_wait,
            self.earliest_clear if earliest_clear is None else earliest_clear,
            self.wait_weight,
            self.side,
            self.cancel_penalty if cancel_penalty is None else cancel_penalty,
        )
