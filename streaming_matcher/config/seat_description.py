"""A pool's teams, roles, short matches and backfill in words."""

from collections.abc import Iterator

from streaming_matcher.config.pool_settings import PoolSettings


def describe_seats(pool: PoolSettings) -> Iterator[str]:
    if pool.shape() is None:
        return
    seats, gap = pool.seats(), pool.team_gap()
    teams = "one team" if seats.teams == 1 else f"{seats.teams} teams"
    yield f"{teams} of {seats.team_size}; waits and penalties count for each player"
    if pool.roles:
        listed = ", ".join(f"{count} {name!r}" for name, count in pool.roles.items())
        yield f"roles: a team has {listed}; a player who names none takes any"
    if sizes := _short_sizes(pool):
        yield (
            f"min_players: a match may start with {sizes[0]} of its {seats.players} players, "
            f"and each empty seat costs {seats.empty_seat_penalty:g} s"
        )
        if pool.earliest_clear:
            yield f"no match starts short until one in it has waited {pool.earliest_clear:g} s"
    if pool.backfill:
        yield "backfill: a game that has begun may ask for players"
    if gap is not None and seats.teams > 1 and (sizes or pool.backfill):
        yield f"max_team_gap: two teams differ by at most {gap} player(s)"


def advise_on_seats(pool: PoolSettings) -> Iterator[str]:
    if pool.min_players:
        yield from _advise_on_short_matches(pool)
    if pool.backfill and not pool.dedupe_window:
        yield (
            "with dedupe_window = 0 no game is remembered, so a stale roster CAN OVERFILL a game, "
            "and only a backfill's own left keeps a player from being sent back"
        )


def _advise_on_short_matches(pool: PoolSettings) -> Iterator[str]:
    seats, sizes = pool.seats(), _short_sizes(pool)
    if not sizes:
        is_full = seats.min_players == seats.players
        why = "it is a full match" if is_full else "no short match of so many has equal teams"
        yield f"min_players has no effect, as {why}"
    elif pool.penalty is not None:
        worthwhile = [
            players
            for players in sizes
            if (seats.players - players) * seats.empty_seat_penalty < players * pool.penalty
        ]
        if not worthwhile:
            most = sizes[-1] * pool.penalty / (seats.players - sizes[-1])
            yield (
                "no short match costs less than clearing its players; "
                f"set empty_seat_penalty under {most:g}, or raise penalty"
            )
        elif worthwhile[0] > sizes[0]:
            yield f"a match of fewer than {worthwhile[0]} costs no less than clearing its players"


def _short_sizes(pool: PoolSettings) -> list[int]:
    """The numbers of players that a short match may have, from the least."""
    seats = pool.seats()
    step = seats.teams if pool.team_gap() == 0 else 1
    return [players for players in range(seats.min_players, seats.players) if not players % step]
