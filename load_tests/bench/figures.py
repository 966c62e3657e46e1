"""How the rounds of a benchmark are written down."""

import math
from statistics import median


def median_and_range(values, spec=".2f"):
    return f"{median(values):{spec}} ({min(values):{spec}}–{max(values):{spec}})"


def against(ratios, least=0, most=math.inf):
    """The median is held to the one bound that is given."""
    target = f"at least {least}" if least else f"at most {most}"
    verdict = "met" if least <= median(ratios) <= most else "MISSED"
    return f"{median_and_range(ratios)}; target {target}: {verdict}"
