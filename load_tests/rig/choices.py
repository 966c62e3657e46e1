"""A pool's choices, as the manual states them, for the auditor."""

import math


def stated(request, member, choice):
    """One player's options with their numbers, or None. Their own stand in place of the party's."""
    for source in member, request:
        sent = (source.get("choices") or {}).get(choice)
        if isinstance(sent, dict):
            return {name: number for name, number in sent.items() if number is not None}
        if sent is not None:
            return {str(name): 0 for name in (sent if isinstance(sent, list) else [sent])}
    return None


def total_prices(options_of_players, settings):
    """Of the options that all of them have within `max_value`."""
    most, scale = settings.get("max_value", math.inf), settings.get("seconds_per_unit", 1)
    return {
        name: sum(scale * (own[name] - min(own.values())) for own in options_of_players)
        for name in options_of_players[0]
        if all(name in own and own[name] <= most for own in options_of_players)
    }
