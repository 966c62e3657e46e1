"""Driving an engine with a trace's own time."""

import math
from collections.abc import Callable, Iterable, Iterator

from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.naming import name_the_player
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.dispatch import Message, ToGroup, deliver
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.pools.engine import Engine
from streaming_matcher.pools.events import Event
from streaming_matcher.pools.ledger import Booking


def decoder_for(engine: Engine) -> RequestDecoder:
    return RequestDecoder({name: pool.format for name, pool in engine.pools.items()})


def feed(
    engine: Engine, decoder: RequestDecoder, value: bytes, now: float, source: dict[str, object]
) -> None:
    """Give the engine one record, after everything that was due before it."""
    engine.run_until(now)
    try:
        record = decoder.decode(value, now)
    except Refusal as fault:
        engine.ledger.rejected(fault, source, now)
        return
    if isinstance(record, ToGroup):
        for message in record.messages:
            _hand_over(engine, message, value, now, source)
    else:
        _hand_over(engine, record, value, now, source)


def _hand_over(
    engine: Engine, message: Message, value: bytes, now: float, source: dict[str, object]
) -> None:
    try:
        deliver(message, engine.touch(message.pool), now)
    except Refusal as refusal:
        name_the_player(refusal, message.player, value)
        engine.ledger.rejected(refusal, source, now)


def replay(
    engine: Engine, rows: Iterable[Row], flush: bool, note: Callable[[Booking], None] | None = None
) -> Iterator[Event]:
    """`note` is told what the event of each outcome does not show."""

    def take() -> list[Event]:
        if note is not None:
            for booking in engine.ledger.bookings:
                note(booking)
        return engine.ledger.take()

    decoder = decoder_for(engine)
    now = 0.0
    for row in rows:
        now = row.timestamp
        if row.fault is None:
            feed(engine, decoder, row.record(now), now, {"line": row.line})
        else:
            engine.run_until(now)
            engine.ledger.rejected(_refusal(decoder, row), {"line": row.line}, now)
        yield from take()
    if flush:
        engine.flush(now)
    else:
        engine.run_until(math.inf)
    yield from take()


def _refusal(decoder: RequestDecoder, row: Row) -> Refusal:
    refusal = Refusal("malformed", str(row.fault))
    decoder.name_the_request(refusal, row.record(0))
    return refusal
