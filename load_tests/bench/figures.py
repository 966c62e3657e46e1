"""How the rounds of a benchmark are written down."""

from statistics import median


def median_and_range(values, spec=".2f"):
    return f"{median(values):{spec}} ({min(values):{spec}}–{max(values):{spec}})"
