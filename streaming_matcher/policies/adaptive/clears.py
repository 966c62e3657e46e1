"""How often a policy has lately given up."""

from typing import Final

_KEPT: Final = 1 - 1 / 500  # At each arrival. By judgement: it outlasts a crowd or two.


class RecentClears:
    def __init__(self) -> None:
        self.count = 0.0

    def count_arrival(self) -> None:
        self.count *= _KEPT

    def count_clear(self) -> None:
        self.count += 1

    def benefit_of_doubt(self) -> float:
        """Penalties to wait in a silence. Where few are cleared, it is most likely a dip."""
        return 1 / ((1 + self.count) * (1 + self.count))
