"""The service, with a way to make it fail at a chosen step. The product has no such hooks.

An order is a file in the process's working folder, named after the step and holding the action.
"""

import asyncio
import os
import signal
import time
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from random import Random

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaConnectionError

from load_tests.rig.instance import Instance
from load_tests.rig.waiting import wait_for
from streaming_matcher.cli.app import main
from streaming_matcher.config import pool_builder
from streaming_matcher.kafka.coordinator import Coordinator
from streaming_matcher.kafka.group import Group
from streaming_matcher.kafka.reader import Reader
from streaming_matcher.kafka.repair import Repairer
from streaming_matcher.kafka.transaction import TransactionalProducer
from streaming_matcher.service import takeover, vitals

COMMIT_STEPS = ("begun", "sent", "offsets-sent", "committing", "committed")
RESTORE_STEPS = ("fenced", "restoring", "restored", "positioned")
# Before and after the commit of the first part of what is stored of a pool, and before the commit
# with which its new partition takes it up.
MOVE_STEPS = ("pool-leaving", "pool-half-gone", "pool-arriving")
_SMALL_PARCEL = 1000  # bytes


class Sabotaged(Instance):
    def __init__(self, config, folder, **options):
        super().__init__(config, folder, module=__name__, **options)

    def order(self, step, action):
        """The action is kill, error, freeze, hang, or stall until `release`."""
        (self.folder / "draft").write_text(action)
        (self.folder / "draft").rename(self.folder / step)

    def wait_until_obeyed(self, step, timeout=90):
        wait_for(lambda: not (self.folder / step).exists(), f"the step {step}", timeout)

    def step_clock(self, seconds):
        (self.folder / "clock-step").write_text(str(seconds))
        self.process.send_signal(signal.SIGUSR1)

    def plant_bugs(self, count):
        """So many of the stilt-walkers' next random draws raise."""
        (self.folder / "bugs").write_text(str(count))
        self.process.send_signal(signal.SIGUSR2)

    def release(self):
        (self.folder / "stalled").unlink()


class Buggy(Random):
    """A way into the policies that compiled code leaves open."""

    bugs = 0

    def random(self):
        if Buggy.bugs:
            Buggy.bugs -= 1
            raise ZeroDivisionError("a planted bug")
        return super().random()

    def getrandbits(self, count):  # or Random would draw whole numbers from `random` too
        return super().getrandbits(count)


async def _obey(step):
    order = Path(step)
    with suppress(FileNotFoundError):
        action = order.read_text()
        order.rename("stalled" if action == "stall" else "obeyed")
        if action == "hang":
            await asyncio.Event().wait()
        if action == "error":
            raise KafkaConnectionError(f"sabotaged at {step}")
        if action != "stall":
            os.kill(os.getpid(), signal.SIGKILL if action == "kill" else signal.SIGSTOP)
        while Path("stalled").exists():
            await asyncio.sleep(0.02)


def _wrap(owner, name, before=None, after=None):
    original = getattr(owner, name)

    async def wrapped(*arguments, **options):
        if before:
            await _obey(before)
        result = await original(*arguments, **options)
        if after:
            await _obey(after)
        return result

    setattr(owner, name, wrapped)


def _wrap_changelog_reads():
    original = Reader.read

    async def read(self, *arguments):
        fetch = await original(self, *arguments)
        if self.source.topic.endswith(".changelog"):
            await _obey("restoring")
        return fetch

    Reader.read = read


def _wrap_moves():
    steps = ContextVar("steps", default=())  # before and after the commit that is under way
    commit, end = TransactionalProducer.commit, AIOKafkaProducer.commit_transaction
    send_away = takeover.send_away

    async def commit_with_steps(self, group, transaction):
        token = steps.set(_move_steps(transaction))
        try:
            await commit(self, group, transaction)
        finally:
            steps.reset(token)

    async def end_with_steps(self):
        for step in steps.get()[:1]:
            await _obey(step)
        await end(self)
        for step in steps.get()[1:]:
            await _obey(step)

    def send_in_parts(snapshot, loans, routes, number, most_bytes):
        is_awaited = any(Path(step).exists() for step in MOVE_STEPS[:2])
        return send_away(
            snapshot, loans, routes, number, _SMALL_PARCEL if is_awaited else most_bytes
        )

    TransactionalProducer.commit = commit_with_steps
    AIOKafkaProducer.commit_transaction = end_with_steps
    takeover.send_away = send_in_parts


def _move_steps(transaction):
    for target, records in transaction.records.items():
        if target.topic.endswith(".forward") and any(r[1].startswith(b'{"kind"') for r in records):
            return MOVE_STEPS[:2]
        if target.topic.endswith(".changelog") and any(
            b'"borrowed"' in (r[1] or b"") for r in records
        ):
            return MOVE_STEPS[2:]
    return ()


def _make_the_clock_steppable():
    true_time, lead = time.time, 0.0

    def step(*_):
        nonlocal lead
        lead += float(Path("clock-step").read_text())

    time.time = lambda: true_time() + lead
    signal.signal(signal.SIGUSR1, step)


if __name__ == "__main__":
    _wrap(AIOKafkaProducer, "begin_transaction", after="begun")
    _wrap(AIOKafkaProducer, "send_batch", after="sent")
    _wrap(AIOKafkaProducer, "send_offsets_to_transaction", after="offsets-sent")
    _wrap(AIOKafkaProducer, "commit_transaction", before="committing", after="committed")
    _wrap(takeover, "log_bounds", before="fenced")
    _wrap_changelog_reads()
    _wrap(takeover, "restore", after="restored")
    _wrap(takeover, "start_offsets", after="positioned")
    _wrap(Repairer, "_note", after="verdict-noted")
    _wrap(Coordinator, "add", after="repair-begun")
    _wrap(Coordinator, "end", after="repair-ended")
    _wrap(Group, "join", before="joining")
    _wrap_moves()
    _make_the_clock_steppable()
    vitals._HUNG_AFTER_STEPS = float(os.environ.get("HUNG_AFTER_STEPS", vitals._HUNG_AFTER_STEPS))
    pool_builder.Random = Buggy
    signal.signal(signal.SIGUSR2, lambda *_: setattr(Buggy, "bugs", int(Path("bugs").read_text())))
    main()
