"""Numbers and notes as a reader sees them."""

from streaming_matcher.config.pool_settings import PolicyName
from streaming_matcher.evaluation.comparison import Comparison

WHAT_IT_DOES: dict[PolicyName, str] = {
    "guarded": "Learns as adaptive does, under a guard that bounds its cost on hostile traffic.",
    "adaptive": "Learns from the arrivals what waiting is worth, and takes a match that beats it.",
    "stilt-walker": "Matches neighbours when random timers run out, with a proven bound on cost.",
    "window": "Accepts anyone within a range that widens with the wait.",
    "batch": "Matches those who wait in waves, at a fixed interval.",
    "greedy": "Matches two once their waits add up to the distance between them.",
    "immediate": "Matches two as soon as they may meet, however far apart they are.",
}


def headline(comparison: Comparison) -> str:
    title = "hindsight optimum" if comparison.is_exact else "reference from hindsight"
    each = short(comparison.optimum / comparison.requests)
    return (
        f"{comparison.requests:,} request(s). The {title} costs {comparison.optimum:,.2f} s, "
        f"or {each} s a request ({comparison.kind.value})."
    )


def legend(is_a_trace: bool) -> str:
    ending = (
        "After the last row each policy runs on until all waits have ended, as in replay."
        if is_a_trace
        else "Every policy is stopped at the last arrival, and those still waiting are settled "
        "optimally, or for teams by a flush."
    )
    return (
        "p50 is the median, and p99 what one in a hundred exceeds. A random policy is run with "
        "several seeds, and ± is half their range. Window and batch are tuned in hindsight, unless "
        f"they are 'as configured'. {ending}"
    )


def reference_name(comparison: Comparison) -> str:
    return "optimum" if comparison.is_exact else "best found"


def short(number: float | None) -> str:
    if number is None:
        return "–"
    if 1e-4 < number < 0.01:
        return f"{number:.1g}"
    return f"{number:,.{0 if number >= 100 else 1 if number >= 10 else 2}f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
