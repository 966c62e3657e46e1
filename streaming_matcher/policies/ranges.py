"""The stages of a widening window: one range for the distance, and one for the options' price."""


class Ranges:
    """Each is `start` seconds wide at first, and gains `growth` in each second of waiting."""

    def __init__(self, start: float, growth: float, choice_start: float, choice_growth: float):
        self._start = start
        self._growth = growth
        self._choice_start = choice_start
        self._choice_growth = choice_growth

    def age_to_cover(self, distance: float, toll: float) -> float:
        """0 or less where they do from the start."""
        age = (distance - self._start) / self._growth
        return max(age, (toll - self._choice_start) / self._choice_growth) if toll else age
