"""Formats and requests made by hand, for tests below the configuration."""

import math

from streaming_matcher.model.format import Format
from streaming_matcher.model.request import Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.rules.max_distance import MaxDistance


def pairs_in(space, penalty=math.inf, max_distance=math.inf, max_wait=math.inf, earliest_clear=0):
    rules = () if max_distance == math.inf else (MaxDistance(max_distance, space),)
    return Format(space, Terms(penalty, max_wait, earliest_clear), rules=rules)


def request_in(pool, id, point, timestamp, player=None):
    request = Request(id, pool.name, point, player, pool.format.terms, timestamp)
    request.location = point
    return request
