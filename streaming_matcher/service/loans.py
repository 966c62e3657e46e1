"""Brings a group's pools together on one partition, its *venue*, and takes them home again. No I/O.

A pool's home alone decides where it runs, so instances whose settings differ cannot disagree. The
home *lends* it to the venue, and forwards its records there. To end the loan it *recalls* the pool,
and the venue *returns* it. Each of these three words goes by the forward topic, behind all that was
stored of the pool (`parcels.py`), and does no harm if it comes twice.

The venue sends back the records that reach it after a recall. So that no later one overtakes them,
the home reads no requests while the loan is *settling*, until a last word has been there and back.

Invariants:
- A pool runs on its home if that has no loan of it, and on a venue from the word that lends it.
- What is stored of a pool moves only between two tenures, when no partition has it in memory.
"""

import logging
import secrets
from collections.abc import Container
from typing import Literal

import msgspec

from streaming_matcher.errors import quoted
from streaming_matcher.kafka.transaction import Transaction
from streaming_matcher.messages.codec import encode
from streaming_matcher.pools.blueprint import Blueprint
from streaming_matcher.service.changelog.records import GROUPS_VERSION, Loan, loan_key, pool_of
from streaming_matcher.service.routes import Routes

log = logging.getLogger(__name__)

_WORD_KEY = encode(("word",))


class _Word(msgspec.Struct):
    says: Literal["lent", "recalled", "returned", "settling", "settled"]
    pool: str
    loan: str


_decode_word = msgspec.json.Decoder(_Word).decode


class Loans:
    """The loans of one partition, both as a home and as a venue."""

    def __init__(self, number: int, stored: list[Loan]) -> None:
        self.needs_takeover = False  # to send or to take up what is stored of a pool
        self.set_aside: set[str] = set()  # pools that are in its changelog, and not in its memory
        self._number = number
        self._loans = {loan.pool: loan for loan in stored if loan.state != "settling"}
        self.settling = {loan.pool: loan for loan in stored if loan.state == "settling"}
        self._changes: list[tuple[bytes, bytes | None]] = []
        self._words: list[tuple[int, _Word]] = []  # each with the partition that it is for
        self._in_use: set[str] = set()

    def is_here(self, pool: str, routes: Routes) -> bool:
        if pool in self._loans:
            return self._loans[pool].state == "borrowed"
        return routes.home(pool) == self._number

    def pools_to_run(self, routes: Routes) -> dict[str, Blueprint]:
        return {
            name: blueprint
            for name, blueprint in routes.blueprints.items()
            if self.is_here(name, routes) and name not in self.set_aside
            if not self._is_to_be_lent(name, routes)
        }

    def next_stop(self, pool: str, routes: Routes) -> int:
        """The partition to which a record goes, if its pool does not run here."""
        loan = self._loans.get(pool)
        if loan is None:
            return routes.home(pool)
        self._in_use.add(pool)
        return loan.partition

    def destination(self, pool: str) -> int | None:
        """The partition to which a pool's stored records must go, or None if they stay."""
        loan = self._loans.get(pool)
        return loan.partition if loan and loan.state in ("lent", "returning") else None

    def would_lend(self, pools: Container[str], routes: Routes) -> bool:
        return any(
            name in pools and self._is_to_be_lent(name, routes) for name in routes.blueprints
        )

    def follow(self, routes: Routes) -> None:
        """Lends and recalls as the settings ask. Nobody is told until `speak`."""
        for name in routes.blueprints:
            if self._is_to_be_lent(name, routes) and name not in self.set_aside:
                venue = routes.venue(name)
                self._set(Loan(GROUPS_VERSION, name, "lent", venue, secrets.token_hex(8)))
                self._in_use.add(name)
            elif self._is_to_be_recalled(name, routes):
                self._set(msgspec.structs.replace(self._loans[name], state="recalled"))
                self._in_use.add(name)

    def speak(self, of_all: bool = False) -> None:
        """Queues a word for each loan that is new or in use. All that goes before must be sent.

        To repeat that mends the loss of a word, which would send records to and fro for ever.
        """
        for name in list(self._loans) if of_all else self._in_use & self._loans.keys():
            loan = self._loans[name]
            if loan.state == "returning":
                self._end(loan)
                self._words.append((loan.partition, _Word("returned", name, loan.id)))
            elif loan.state != "borrowed":
                self._words.append((loan.partition, _Word(loan.state, name, loan.id)))
        self._in_use.clear()
        for loan in self.settling.values() if of_all else ():
            self._words.append((loan.partition, _Word("settling", loan.pool, loan.id)))

    def stop_settling(self) -> None:
        for loan in list(self.settling.values()):
            self._end(loan)

    def receive(self, key: bytes, value: bytes, routes: Routes) -> bool:
        """Takes a word or a stored record. Returns whether a pool has just been borrowed."""
        if key != _WORD_KEY:
            self.set_aside.add(pool_of(value))
            self._changes.append((key, value))
            return False
        word = _decode_word(value)
        if word.says == "returned" or word.says == "settled":
            self._hear_as_a_home(word)
            return False
        return self._hear_as_a_venue(word, routes.home(word.pool))

    def store_again(self) -> None:
        for loan in [*self._loans.values(), *self.settling.values()]:
            self._set(loan)

    def write(self, transaction: Transaction, routes: Routes) -> bool:
        """Adds what it has to store and to say. Returns whether there was anything."""
        has_news = bool(self._changes or self._words)
        for key, value in self._changes:
            transaction.records[routes.changelog(self._number)].append((key, value, ()))
        for partition, word in self._words:
            transaction.records[routes.forward(partition)].append((_WORD_KEY, encode(word), ()))
        self._changes, self._words = [], []
        return has_news

    def _hear_as_a_home(self, word: _Word) -> None:
        loan = (self._loans if word.says == "returned" else self.settling).get(word.pool)
        if loan is None:  # a repeat, unless this home has lost its changelog
            self.needs_takeover |= word.pool in self.set_aside
        elif loan.id == word.loan:
            self._end(loan)
            if word.says == "returned":
                log.info("pool %s has come back to partition %d", quoted(word.pool), self._number)
                self._set(msgspec.structs.replace(loan, state="settling"))
                self.needs_takeover = True

    def _hear_as_a_venue(self, word: _Word, home: int) -> bool:
        name, loan = word.pool, self._loans.get(word.pool)
        if word.says == "settling":
            self._words.append((home, _Word("settled", name, word.loan)))
        elif word.says == "recalled" and loan is None and name not in self.set_aside:
            self._words.append((home, _Word("returned", name, word.loan)))
        elif word.says == "recalled":
            self._set(Loan(GROUPS_VERSION, name, "returning", home, word.loan))
            self.needs_takeover = True
        elif loan is None or loan.id != word.loan:
            log.info("pool %s has come to partition %d", quoted(name), self._number)
            self._set(Loan(GROUPS_VERSION, name, "borrowed", home, word.loan))
            self.needs_takeover |= name in self.set_aside
            return True
        return False

    def _is_to_be_lent(self, pool: str, routes: Routes) -> bool:
        is_at_home = pool not in self._loans and routes.home(pool) == self._number
        return is_at_home and routes.venue(pool) != self._number

    def _is_to_be_recalled(self, pool: str, routes: Routes) -> bool:
        if pool in self.settling:  # records from its last venue would be overtaken
            return False
        loan = self._loans.get(pool)
        return loan is not None and loan.state == "lent" and loan.partition != routes.venue(pool)

    def _set(self, loan: Loan) -> None:
        (self.settling if loan.state == "settling" else self._loans)[loan.pool] = loan
        self._changes.append((loan_key(loan), encode(loan)))

    def _end(self, loan: Loan) -> None:
        del (self.settling if loan.state == "settling" else self._loans)[loan.pool]
        self._changes.append((loan_key(loan), None))
