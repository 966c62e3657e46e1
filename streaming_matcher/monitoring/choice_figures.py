"""The live page's figures for a pool's choices."""

from bisect import bisect_left
from itertools import accumulate

from streaming_matcher.monitoring.choice_totals import Picks
from streaming_matcher.monitoring.option_counts import OTHERS

_MOST_SHOWN = 8


def picture_choice(name: str, picks: Picks) -> dict[str, object]:
    """The commonest options come first, and `others` has the matches of all the rest."""
    named = sorted((-count, option) for option, count in picks.options.items() if option != OTHERS)
    shown = [(option, -count) for count, option in named[:_MOST_SHOWN]]
    return {
        "name": name,
        "options": shown,
        "others": sum(picks.options.values()) - sum(count for _, count in shown),
        "p50": _percentile(picks.numbers, 50),
        "p95": _percentile(picks.numbers, 95),
    }


def _percentile(players: dict[float, int], percent: int) -> float | None:
    """The least number that this share of the players are within."""
    if not players:
        return None
    numbers = sorted(players)
    running = list(accumulate(players[number] for number in numbers))
    return numbers[bisect_left(running, percent * running[-1] / 100)]
