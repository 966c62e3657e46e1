"""A pool's seats and roles, as the manual states them, for the auditor."""

import math
from collections import Counter


def shape(pool):
    """The number of teams, and their size."""
    return pool.get("teams", 2), pool.get("team_size", sum(pool.get("roles", {}).values()) or 1)


def is_backfill(request):
    return request.get("type") == "backfill"


def team_of(member):
    """On a roster. It may be left out where there is only one."""
    return member.get("team", 0)


def role_prices(request, member, roles):
    """Of those that one player accepts. Their own stand in place of the party's."""
    for source in member, request:
        sent = source.get("roles")
        if isinstance(sent, dict):
            return {name: price for name, price in sent.items() if price is not None}
        if sent is not None:
            return dict.fromkeys(sent if isinstance(sent, list) else [sent], 0)
    return dict.fromkeys(roles, 0)


def least_price(prices_of_players, seats):
    """Of giving each one of these seats, by trying every way. Infinite if there is none."""
    ways = {(): 0}  # by the roles that have been taken
    for prices in prices_of_players:
        before, ways = ways, {}
        for taken, paid in before.items():
            for role, price in prices.items():
                if taken.count(role) < seats.get(role, 0):
                    then = tuple(sorted((*taken, role)))
                    ways[then] = min(ways.get(then, math.inf), paid + price)
    return min(ways.values(), default=math.inf)


def have_seats(pool, seated):
    """Whether no team or role has more of these members than seats."""
    count, size = shape(pool)
    roles = pool.get("roles")
    taken = Counter((team_of(member), roles and member.get("role")) for member in seated)
    return all(
        team in range(count) and players <= (roles.get(role, 0) if roles else size)
        for (team, role), players in taken.items()
    )
