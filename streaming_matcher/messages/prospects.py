"""Refuses a party or a game that nobody could ever join, whoever comes.

Only what is certain is refused. `min_players` and `max_team_gap` shut nobody out, since a full
match keeps both.
"""

import math
from typing import Final

from streaming_matcher.errors import as_json
from streaming_matcher.model.backfill import Backfill
from streaming_matcher.model.cost import ROUNDING
from streaming_matcher.model.format import Format
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.model.request import Members, Request
from streaming_matcher.spaces.base import Point, Space

# A newcomer may stand halfway between two players. By judgement, with room for rounding.
_WIDEST_IN_LIMITS: Final = 2.0001


def check_prospects(request: Request, format: Format) -> None:
    """Raises Refusal."""
    seats = format.seats
    if request.backfill is not None:
        _check_balance(request.backfill, request.members, format)
        _check_reach(request.members, "roster", format)
    elif request.size > 1:
        could_start_alone = seats.allow([request.size] + [0] * (seats.teams - 1), None)
        if not could_start_alone:
            _check_reach(request.members, "party", format)


def _check_balance(game: Backfill, roster: Members, format: Format) -> None:
    """No newcomer changes a team that is full."""
    prices, team_size = format.prices, format.seats.team_size
    totals = {team: 0.0 for team, size in enumerate(game.sizes) if size == team_size}
    for team, member in zip(game.teams, roster, strict=True):
        if team in totals:
            totals[team] += prices.rating(member)
    ranked = sorted(totals, key=totals.__getitem__)
    if ranked and totals[ranked[-1]] - totals[ranked[0]] > prices.greatest_gap:
        message = (
            f"nobody could join this roster: teams {ranked[0]} and {ranked[-1]} are full, and "
            "differ by more than max_imbalance"
        )
        raise Refusal("malformed", message)


def _check_reach(members: Members, field: str, format: Format) -> None:
    """A newcomer must be within each limit of every member."""
    space, points = format.space, [member.point for member in members]
    parts = space.components()
    limits = [(space, points, format.radius)]
    for rule in format.pair_rules:
        for at, limit in enumerate(rule.max_differences(members[0])):
            places = points if parts[at] is space else [point[at] for point in points]
            limits.append((parts[at], places, limit))
    for within, places, limit in limits:
        if limit == math.inf:
            continue
        a = _farthest(0, places, within)  # on a line, these two are the ends
        b = _farthest(a, places, within)
        if within.distance(places[a], places[b]) > _WIDEST_IN_LIMITS * limit + ROUNDING:
            message = (
                f"nobody could join this {field}: {_name(members, min(a, b))} and "
                f"{_name(members, max(a, b))} are too far apart for anyone to be within "
                "max_distance or max_difference of both"
            )
            raise Refusal("malformed", message)


def _farthest(start: int, points: list[Point], space: Space) -> int:
    distances = [space.distance(points[start], point) for point in points]
    return distances.index(max(distances))


def _name(members: Members, at: int) -> str:
    player = members[at].player
    return f"member {at + 1}" if player is None else as_json(player)
