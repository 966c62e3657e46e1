"""The records of the changelog topic.

Every value is JSON with its format version in `v`. Every later release must read what is defined
here, so a change of meaning needs a new version and a new fixture in tests/service/fixtures.
Every release skips the fields that it does not know, so an optional field needs no new version.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal

import msgspec

from streaming_matcher.errors import MatcherError, quoted
from streaming_matcher.messages.codec import UNREADABLE, encode

VERSION = 1
# Only for records that an earlier release would get wrong by skipping a field. So a pool that has
# no sides, parties or rules can still be rolled back.
RULES_VERSION = 2
CHOICES_VERSION = 3  # likewise, only for a request that its choices bind
SEATS_VERSION = 4  # only for a request that its roles bind, a backfill, and a game
GROUPS_VERSION = 5  # only for the kinds of record that groups and `rematch_last` need
LATEST_VERSION = GROUPS_VERSION
_VERSIONS = range(VERSION, LATEST_VERSION + 1)
NO_EXTRAS = msgspec.Raw()


class _Record(msgspec.Struct, tag_field="kind", omit_defaults=True, gc=False):
    v: int


class Waiting(_Record, tag="waiting"):
    """An accepted request with no outcome yet. Its outcome deletes it."""

    pool: str
    id: str
    location: msgspec.Raw
    timestamp: float
    player: str | None
    data: msgspec.Raw  # null where the request had none
    # Its record's partition and Kafka timestamp, where it has a player. No offset is needed: all
    # that is still to come from that partition is later, even if the topic has been made anew.
    origin: tuple[int, float] | None = None
    traceparent: str | None = None
    # An object of its side, limits and party (version 2), its choices (3), and its roles or a
    # backfill's own fields (4). All are as sent, but that `left` has the inherited names too.
    extras: msgspec.Raw = NO_EXTRAS
    tracestate: str = ""
    queued_since: float | None = None  # its own or inherited, where that is before `timestamp`
    room: list[int] | None = None  # a backfill's open seats of each role, team by team
    search: str | None = None


class Met(_Record, tag="met"):
    """Version 2: the players of some matches, team by team. Deleted after `rematch_after`."""

    pool: str
    time: float
    matches: list[list[list[str]]]
    window: float | None = None  # as in `Ids`


class Ids(_Record, tag="ids"):
    """The ids that one transaction finished, or saw cancelled early. Deleted once they expire."""

    pool: str
    time: float
    finished: list[str]
    early_cancels: list[str]
    window: float | None = None  # for how long, should the pool have left the configuration


class Played(_Record, tag="game"):
    """Version 4: a game, or a new match under its event's id. Deleted once it is forgotten."""

    pool: str
    name: str
    time: float
    window: float  # as in `Ids`
    playing: list[str]
    left: dict[str, float]  # when each was first missed, the earliest first
    matched: tuple[str, float] | None = None  # the id and the time of its last matched backfill
    is_new: bool = False


class Searched(_Record, tag="searches"):
    """Version 5: the searches that one transaction matched. Deleted once they expire."""

    pool: str
    time: float
    window: float  # as in `Ids`
    group: str
    searches: list[str]  # each is its length, a colon, itself, and then its player


class Withdrawn(_Record, tag="cancels"):
    """Version 5: one transaction's cancels by player in a group. Deleted once they expire."""

    pool: str
    time: float
    window: float  # as in `Ids`
    players: list[tuple[str, int, float]]  # each with the cancel's partition and Kafka timestamp


class Last(_Record, tag="last"):
    """Version 5: one match, team by team. Deleted after a day, or once it is nobody's last."""

    pool: str
    time: float
    most: int  # `rematch_last`, should the pool have lost the key
    teams: list[list[str]]
    stayed: list[str] = []  # a backfill's roster


class Loan(_Record, tag="loan"):
    """Version 5: a pool that is away from its home. Both ends store one; see service/loans.py."""

    pool: str
    # The first three are the home's states, and the last two the venue's.
    state: Literal["lent", "recalled", "settling", "borrowed", "returning"]
    partition: int  # the other end
    id: str


Mark = tuple[int, int]  # a record's Kafka timestamp in milliseconds, and its value's checksum


class Trail(msgspec.Struct, gc=False):
    """The last records before an offset; see service/trail.py."""

    end: int
    first: Mark  # of all that were read from its partition
    last: Mark
    marks: list[Mark]  # the latest first, and each with a checksum of its own


class Seal(msgspec.Struct, gc=False):
    """Keeps the service off these topics; see service/relocation/move.py."""

    state: Literal["left", "arriving"]
    other: str  # the id of the changelog at the other end
    requests_id: str | None  # of that topic at this end
    ends: list[int]  # of its partitions, when the seal was set


class Position(_Record, tag="position"):
    """The next offset to read from an input partition."""

    topic: str
    partition: int
    offset: int
    homes: int
    topic_id: str | None = None  # tells a topic from an earlier one of the same name
    group_offset: int | None = None  # the last that the consumer group was given
    events: tuple[str, int] | None = (
        None  # that topic's id, and how many of its partitions are used
    )
    changelog_id: str | None = None  # of the topic that it was written to
    time: float | None = None  # at which it was
    trail: Trail | None = None
    # One with a seal is no position. It has 0 `homes`, so that an earlier release stops too.
    seal: Seal | None = None


def waiting_key(pool: str, id: str) -> bytes:
    return encode(("waiting", pool, id))


def memory_key(record: "Memory", unique: str) -> bytes:
    return encode((record.__struct_config__.tag, unique))


def loan_key(loan: Loan) -> bytes:
    """A pool may be lent again while its last loan is settling."""
    return encode(("settling" if loan.state == "settling" else "loan", loan.pool))


def game_key(pool: str, name: str) -> bytes:
    return encode(("game", pool, name))


def position_key(topic: str, partition: int) -> bytes:
    return encode(("position", topic, partition))


def is_position_key(key: bytes | None) -> bool:
    return key is not None and key.startswith(b'["position"')


Memory = Ids | Met | Searched | Withdrawn | Last
OfAPool = Waiting | Played | Memory


@dataclass
class Snapshot:
    waiting: list[Waiting] = field(default_factory=list)  # oldest first
    memories: list[tuple[bytes, Memory]] = field(default_factory=list)  # with keys, oldest first
    games: list[Played] = field(default_factory=list)  # oldest first
    positions: list[Position] = field(default_factory=list)
    loans: list[Loan] = field(default_factory=list)
    seal: Seal | None = None
    written_at: float = 0.0

    def pools(self) -> set[str]:
        names = {record.pool for _, record in self.memories}
        return names.union(map(attrgetter("pool"), self.waiting + self.games))

    def keyed(self) -> Iterator[tuple[bytes, OfAPool]]:
        yield from ((waiting_key(record.pool, record.id), record) for record in self.waiting)
        yield from self.memories
        yield from ((game_key(record.pool, record.name), record) for record in self.games)

    def take_out(self, pools: Container[str]) -> Iterator[tuple[bytes, OfAPool]]:
        taken = Snapshot(
            [record for record in self.waiting if record.pool in pools],
            [keyed for keyed in self.memories if keyed[1].pool in pools],
            [record for record in self.games if record.pool in pools],
        )
        self.waiting = [record for record in self.waiting if record.pool not in pools]
        self.memories = [keyed for keyed in self.memories if keyed[1].pool not in pools]
        self.games = [record for record in self.games if record.pool not in pools]
        return taken.keyed()


class _Named(msgspec.Struct):
    pool: str


_AnyRecord = OfAPool | Loan | Position
_decode_record = msgspec.json.Decoder(_AnyRecord).decode


def pool_of(value: bytes) -> str:
    """The pool that an `OfAPool` record names, in any version."""
    return msgspec.json.decode(value, type=_Named).pool


def fill_snapshot(snapshot: Snapshot, latest: dict[bytes, bytes], topic: str) -> Iterator[None]:
    """Fills it in steps from `latest`, each live key's last value, and empties `latest`."""
    while latest:
        key, value = latest.popitem()
        record = _read_record(key, value, topic)
        if isinstance(record, Waiting):
            snapshot.waiting.append(record)
        elif isinstance(record, Played):
            snapshot.games.append(record)
        elif isinstance(record, Position) and record.seal is not None:
            snapshot.seal = record.seal
        elif isinstance(record, Position):
            snapshot.positions.append(record)
        elif isinstance(record, Loan):
            snapshot.loans.append(record)
        else:
            snapshot.memories.append((key, record))
        yield
    for records in (snapshot.waiting, snapshot.memories, snapshot.games):
        records.reverse()  # to the order in which they were written, which settles ties
    snapshot.waiting.sort(key=attrgetter("timestamp"))
    yield
    snapshot.memories.sort(key=lambda keyed: keyed[1].time)
    yield
    snapshot.games.sort(key=attrgetter("time"))


def _read_record(key: bytes, value: bytes, topic: str) -> _AnyRecord:
    try:
        record: _AnyRecord = _decode_record(value)
        if record.v in _VERSIONS:
            return record
    except UNREADABLE:
        pass
    try:
        version = msgspec.json.decode(value, type=dict[str, Any]).get("v")
    except UNREADABLE:
        version = None
    if version in (None, *_VERSIONS):
        found = "is in no known format version"
    else:
        found = f"has format version {quoted(version)}"
    raise MatcherError(
        f"record {quoted(key)} of the changelog {topic} {found}, and this release reads versions "
        f"up to {LATEST_VERSION}. Run the release that wrote it, or a later one."
    )
