"""Which pools were in which group at what time, for the auditor."""

import math
from typing import NamedTuple


def groups_of(pools):
    return {name: pool["group"] for name, pool in pools.items() if "group" in pool}


class Regrouping(NamedTuple):
    """From the change of the settings until every pool has arrived."""

    start: float
    end: float
    before: dict  # as `groups_of` gives them
    after: dict


class Groupings:
    def __init__(self, pools, regroupings=()):
        first = regroupings[0].before if regroupings else groups_of(pools)
        starts = [(-math.inf, first), *((each.start, each.after) for each in regroupings)]
        ends = [*(each.end for each in regroupings), math.inf]
        self._spans = [(at, end, groups) for (at, groups), end in zip(starts, ends, strict=True)]
        # Of each pool that was ever in a group.
        self.first_group = {p: name for _, groups in starts[::-1] for p, name in groups.items()}

    def names(self, pool, start=-math.inf, end=math.inf):
        """Of the groups that it may have been in at some moment of that time. None is no group."""
        return {groups.get(pool) for groups in self._during(start, end)}

    def members(self, name, start=-math.inf, end=math.inf):
        """Each set of pools that this name may have stood for."""
        return [{p for p in groups if groups[p] == name} for groups in self._during(start, end)]

    def may_be_together(self, a, b, time):
        return any(
            a in groups and groups[a] == groups.get(b) for groups in self._during(time, time)
        )

    def are_together(self, a, b, time):
        """In one group, and neither on its way. A pool is always with itself while it has one."""
        names = self.names(a, time, time) | self.names(b, time, time)
        return None not in names and (a == b or len(names) == 1)

    def _during(self, start, end):
        return [groups for since, until, groups in self._spans if since <= end and start <= until]
