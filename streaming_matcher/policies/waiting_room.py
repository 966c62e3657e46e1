"""A policy that only holds requests, as in a paused pool, and answers who could meet whom.

It decides nothing, because its owner calls `join_quietly` and never `step`.
"""

from streaming_matcher.model.referee import Referee
from streaming_matcher.policies.base import Decisions, Policy
from streaming_matcher.policies.baselines.pairwise import Immediate
from streaming_matcher.policies.ranges import Ranges
from streaming_matcher.policies.seats.stages import Stages
from streaming_matcher.policies.seats.window import SeatsWindow
from streaming_matcher.policies.teams.window import TeamWindow


def waiting_room(referee: Referee, decisions: Decisions) -> Policy:
    seats, ranges = referee.format.seats, Ranges(0.0, 1.0, 0.0, 1.0)
    if not seats.are_plain:
        return SeatsWindow(referee, decisions, None, Stages(ranges, 0.0, 1.0, 0.0, 0.0))
    if seats.has_teams:
        return TeamWindow(referee, decisions, None, ranges)
    return Immediate(referee, decisions, None)
