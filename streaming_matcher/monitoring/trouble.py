"""What an operator should know first, of the instance and of each pool."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.errors import listed
from streaming_matcher.monitoring.complaints import BAD_TIMESTAMP, BUG, DUPLICATE, LOST, Complaint
from streaming_matcher.monitoring.endings import Endings
from streaming_matcher.monitoring.history import LATELY
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.period import Period
from streaming_matcher.monitoring.words import counted, duration
from streaming_matcher.pools.endings import CANCELLED, CLEARED, ENDINGS, MATCH, REPLACED

# The shares, the lag and the memory are those of the alerts.
_MOST_CLEARED = 0.2
_MOST_REFUSED = 0.05
_MOST_LAG = 1000
_MOST_MEMORY = 0.75
_MOST_CANCELLED = _MOST_DUPLICATES = 0.5
_SHORTEST_RESEND = 1.5  # seconds, on average; no client has cause to replace a request that soon
_FEWEST = 3  # requests, under which a share says nothing unless it is all of them
# Shares are of the last seconds where those have enough requests, so they follow a change at once.
_JUST_NOW, _ENOUGH = 40.0, 30
# A wait is too long after both: so many seconds, and so many times the 95th percentile.
_STUCK = 15.0, 2  # where nobody has been matched meanwhile
_STRANDED = 60.0, 4
_SILENT = 15.0, 30  # a gap between requests: the seconds, and the times of the mean gap

NOTICE, WARNING, FAILURE = 1, 2, 3
_STALLS = {
    "kafka": "Kafka cannot be reached",
    "sign_in": "Kafka refuses the sign-in",
    "group": "Kafka's consumer group has not formed",
    "topic": "A Kafka topic is missing or unsafe",
    "open_transaction": "An open transaction in Kafka holds records up",
    "partition": "A partition fails on Kafka",
}


class Trouble(NamedTuple):
    level: int
    kind: str  # in two or three words
    words: str
    has_obstacles: bool = False  # whether it is for lack of matches


def instance_trouble(metrics: Metrics) -> Iterator[Trouble]:
    health, (used, limit) = metrics.health, metrics.memory
    for cause, message in health.stalls:
        yield Trouble(FAILURE, "stalled", f"{_STALLS[cause]}: {message}")
    if health.hang:
        yield Trouble(FAILURE, "hung", f"Restart this instance: {health.hang}.")
    for number in sorted(metrics.stopped):
        words = f"Partition {number} is stopped until you give a verdict; the log names the case."
        yield Trouble(FAILURE, "stopped", words)
    if not (metrics.is_ready() or health.stalls or metrics.stopped):
        words = "This instance is not ready: it is connecting to Kafka, or restoring its pools."
        yield Trouble(WARNING, "not ready", words)
    if error := metrics.reloads.error:
        words = f"The last reload failed, so the earlier settings still apply: {error}"
        yield Trouble(WARNING, "reload failed", words)
    if (lag := sum(metrics.lag.values())) > _MOST_LAG:
        words = f"This instance is {lag:,} records behind, and no figure here counts those yet."
        yield Trouble(WARNING, "behind", words)
    if used > _MOST_MEMORY * limit:
        words = f"The pools hold {used / limit:.0%} of max_memory, past which they reject requests."
        yield Trouble(WARNING, "memory", words)
    now = metrics.clock()
    for reason, complaint in metrics.complaints[None].lately(now).items():
        yield _complaint(reason, complaint, WARNING, now, " for no known pool")


def pool_trouble(
    settings: PoolSettings,
    period: Period | None,
    longest: float | None,
    complaints: dict[str, Complaint],
    now: float,
) -> list[Trouble]:
    """The gravest first. There is no `period` where the pool is not here."""
    found, accepted, since = [*_of_its_state(settings)], 0, now - LATELY
    if period is not None:
        just_now = period.last(_JUST_NOW)
        telling = just_now if just_now.players.waits_ended() >= _ENOUGH else period
        accepted, since = telling.accepted, now - telling.seconds
        found += _of_waits(settings, period, telling, longest or 0.0)
        found += [] if settings.closed() else _of_arrivals(period)
    for kind, complaint in complaints.items():
        count = complaint.count(since)
        most = _MOST_DUPLICATES if kind == DUPLICATE else _MOST_REFUSED
        if kind == BUG or count > max(most * (count + accepted), _FEWEST * (kind == DUPLICATE)):
            level = FAILURE if kind == BUG or (period is not None and not accepted) else WARNING
            may_be_meant = kind in ("pool_closed", DUPLICATE)
            found.append(_complaint(kind, complaint, NOTICE if may_be_meant else level, now))
    return sorted(found, key=lambda each: (each.kind not in ("paused", "draining"), -each.level))


def _of_its_state(settings: PoolSettings) -> Iterator[Trouble]:
    if settings.paused:
        words = "Paused: nobody is matched until paused is taken out of its settings."
        yield Trouble(WARNING, "paused", words)
    if closed := settings.closed():
        sides = [side for side in closed if side is not None]
        whom = f"new requests of the side {listed(sides)}" if sides else "new requests"
        yield Trouble(NOTICE, "draining", f"Draining: it rejects {whom}.")


def _complaint(kind: str, complaint: Complaint, level: int, now: float, whose: str = "") -> Trouble:
    count, message = complaint.count(), complaint.shown_message()
    last = f"The last, {duration(max(0.0, now - complaint.last_at))} ago,"
    if kind == BUG:
        words = f"A bug has made it start afresh {counted(count, 'time')}. {last} is in the log."
        return Trouble(level, "a bug", words)
    if kind == DUPLICATE:
        words = f"Ignored {counted(count, 'request')} as duplicates. Each needs an id of its own."
        return Trouble(level, "many duplicates", words)
    if kind == LOST:
        words = f"Kafka's retention has deleted requests unread, which get no answer: {message}."
        return Trouble(FAILURE, "lost requests", words)
    if kind == BAD_TIMESTAMP:
        words = f"Bad timestamps on {counted(count, 'request')}{whose}. {last} had {message}."
        return Trouble(level, "bad timestamps", words)
    words = f"Rejected {counted(count, 'record')}{whose} as {kind}. {last} got: {message}."
    return Trouble(level, f"rejects as {kind}", words)


def _of_waits(
    settings: PoolSettings, period: Period, telling: Period, longest: float
) -> list[Trouble]:
    """A side may be sent away while the other hides that, and so may a size of party."""
    kind = "the side" if settings.sides else "parties of"
    cohorts = [(f" of {kind} {name}", each) for name, each in telling.cohorts.items()]
    found = [] if settings.sides else [*_of_endings(telling, [("", telling.players)])]
    found = found or [*_of_endings(telling, cohorts)]
    if settings.paused:
        return found
    if found and (ago := telling.since_a_pause()) != math.inf:
        words = f"It was paused until {duration(ago)} ago, and its figures still show that."
        found = [each._replace(level=NOTICE) for each in found]
        return [Trouble(NOTICE, "just resumed", words), *found]
    found = [each._replace(has_obstacles=True) for each in found or _of_the_queue(period, longest)]
    games = period.backfills
    if games and games.counts[CLEARED] >= _FEWEST and not games.counts[MATCH]:
        words = f"No game is refilled: {games.counts[CLEARED]:,} backfills have ended as cleared."
        found.append(Trouble(WARNING, "no game is refilled", words))
    return found


def _of_endings(period: Period, groups: list[tuple[str, Endings]]) -> Iterator[Trouble]:
    for whose, endings in groups:
        total, span = endings.waits_ended(), duration(period.seconds)
        for ending, most in (CLEARED, _MOST_CLEARED), (CANCELLED, _MOST_CANCELLED):
            count, verb = endings.counts[ending], ENDINGS[ending]
            if count > most * total and (count >= _FEWEST or (count, ending) == (total, CLEARED)):
                level = FAILURE if count >= max(_FEWEST, 2 * endings.counts[MATCH]) else WARNING
                share = f"{count:,} of {counted(total, 'request')}{whose}"
                yield Trouble(level, f"many {verb}", f"{share} ended as {verb} in the last {span}.")


def _of_arrivals(period: Period) -> Iterator[Trouble]:
    """A pool whose producer has stopped, or gives all one name, would look merely idle."""
    replaced = period.players.counts[REPLACED]
    if replaced >= _ENOUGH and period.seconds_waited() < _SHORTEST_RESEND * replaced:
        words = f"{replaced:,} requests were replaced almost at once. Do many share one player?"
        yield Trouble(NOTICE, "many replaced", words)
    silence, (seconds, times) = period.since_the_last("accepted"), _SILENT
    if period.accepted >= _ENOUGH and silence >= seconds:
        before = period.seconds - silence
        if silence >= times * before / period.accepted:
            earlier = f"after {period.accepted:,} in the {duration(before)} before"
            words = f"It has accepted no request for {duration(silence)}, {earlier}."
            yield Trouble(NOTICE, "gone silent", words)


def _of_the_queue(period: Period, longest: float) -> Iterator[Trouble]:
    def is_long(wait: float, seconds: float, times: int) -> bool:
        counts = period.players.counts  # how long those waited who gave up is no guide
        is_usual = counts[MATCH] > counts[CANCELLED] + counts[CLEARED]
        return wait >= seconds and not (is_usual and wait < times * (period.percentiles()[1] or 0))

    waited = f"has waited for {duration(longest)}"
    if is_long(min(longest, period.since_the_last("matches")), *_STUCK):
        yield Trouble(WARNING, "stuck", f"Nobody is matched, and a player {waited}.")
    elif is_long(longest, *_STRANDED):
        yield Trouble(WARNING, "a long wait", f"A player {waited}, far longer than others did.")
