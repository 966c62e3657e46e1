"""Sends what is stored of a pool to another partition, which copies it into its own changelog."""

from collections.abc import Iterator

from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.changelog.records import Snapshot
from streaming_matcher.service.loans import Loans
from streaming_matcher.service.routes import Routes


def send_away(
    snapshot: Snapshot, loans: Loans, routes: Routes, number: int, most_bytes: int
) -> Iterator[Transaction]:
    """Leaves in the snapshot only the pools that stay. Each transaction must be committed in turn.

    A record is deleted here as it is sent, so after a crash the next takeover sends the rest.
    """
    loans.follow(routes)
    others = {name for name in snapshot.pools() if not loans.is_here(name, routes)}
    transaction, size = Transaction(), 0
    loans.write(transaction, routes)
    for key, record in snapshot.take_out(others) if others else ():
        destination = loans.destination(record.pool)
        if destination is None:  # it is on its way here
            loans.set_aside.add(record.pool)
            continue
        value = encode(record)
        transaction.records[routes.forward(destination)].append((key, value, ()))
        transaction.records[routes.changelog(number)].append((key, None, ()))
        size += len(value)
        if size >= most_bytes:
            yield transaction
            transaction, size = Transaction(), 0
    loans.speak(of_all=True)
    loans.write(transaction, routes)
    if transaction.records:
        yield transaction
