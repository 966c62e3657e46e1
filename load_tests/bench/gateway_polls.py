"""Long polls: how soon an outcome reaches one, and what ten thousand at once cost."""

import asyncio
import threading
import time
from collections import Counter, defaultdict
from contextlib import closing
from itertools import count

import numpy as np
import orjson

from load_tests.bench.connections import connected, message
from load_tests.bench.figures import against, median_and_range
from load_tests.bench.preload import preloaded
from load_tests.rig.gateway import Gateway, path_of
from load_tests.rig.waiting import wait_for

_HELD = 10_000
_MOST_RATIO = 1.3
_TIMED, _RATE = 1000, 100  # outcomes, and so many a second
_TIME_OUT = 20  # seconds, in which all polls must have come to be held
_STRETCH = 500  # polls that are sent at once
_POOL = {"penalty": 1e6, "max_distance": 1}


def polls(arena, rounds):
    figures, answers = defaultdict(list), defaultdict(Counter)
    for _ in range(rounds):
        with (
            preloaded(arena.address, 0) as topic,
            arena.running("guarded", topic, **_POOL) as deployment,
            closing(_Consumer(deployment)) as consumer,
        ):
            deployment.instances[0].wait_until_ready()
            asyncio.run(_Round(deployment, consumer, figures, answers).run())

    for others in (0, _HELD):
        consumer, poll = np.transpose(figures[others], (1, 2, 0))
        for at, name in enumerate(("p50", "p99")):
            label = f"{others:,} other polls, {name}"
            times = (f"{1000 * np.median(each[at]):.1f} ms" for each in (poll, consumer))
            yield f"{label}: to a poll, and a consumer", ", ".join(times)
            yield f"{label}: poll ÷ consumer", against(poll[at] / consumer[at], most=_MOST_RATIO)
    yield "bytes a held poll", median_and_range(figures["bytes"], ",.0f")
    for what, wanted in (("are matched", "the right outcome"), ("time out", "waiting")):
        verdict = "met" if answers[what].keys() == {wanted} else "MISSED"
        said = f"{dict(answers[what])} in all rounds; target all {wanted}: {verdict}"
        yield f"{_HELD:,} held polls {what} at once", said
        yield "  seconds until the last is answered", median_and_range(figures[what])
        yield "  longest call to /healthz meanwhile, seconds", median_and_range(figures[what, 1])


class _Consumer(threading.Thread):
    """It notes when it has each request's outcome."""

    def __init__(self, deployment):
        super().__init__()
        self.outcomes = {}
        self._consumer = deployment.topics.consumer(deployment.events_topic)
        self._is_closed = False
        self.start()

    def run(self):
        with closing(self._consumer):
            while not self._is_closed:
                if (record := self._consumer.poll(0.2)) and not record.error():
                    arrived, event = time.monotonic(), orjson.loads(record.value())
                    for served in event.get("requests", ()):
                        self.outcomes[served["id"]] = event, arrived

    def close(self):
        self._is_closed = True
        self.join()


class _Round:
    """A request's id is its location, too far from the others'. Its partner goes to Kafka."""

    def __init__(self, deployment, consumer, figures, answers):
        self._topic, self._consumer = deployment.requests_topic, consumer
        self._figures, self._answers = figures, answers
        self._gateway = deployment.run(Gateway)
        self._producer = deployment.topics.producer(linger_ms=0)
        self._ids = map(str, count(0, 100))

    async def run(self):
        gateway, figures = self._gateway, self._figures
        async with connected(gateway, _TIMED) as timed:
            await self._delays(timed, others=0)  # to warm up
            figures[0].append(await self._delays(timed, others=0))
            before = gateway.resident_bytes()
            async with connected(gateway, _HELD) as many:
                held = await self._hold(many)
                figures["bytes"].append((gateway.resident_bytes() - before) / _HELD)
                figures[_HELD].append(await self._delays(timed, others=_HELD))
                started = time.monotonic()
                for id in held:
                    self._send_partner(id)
                await self._await_all("are matched", held, started, timed[0])
                end = time.monotonic() + _TIME_OUT
                await self._await_all("time out", await self._hold(many, end), end, timed[0])

    async def _hold(self, connections, end=None, others=0):
        """Sends a request and then a poll on each. Returns the polls, by id."""
        held = {}
        for start in range(0, len(connections), _STRETCH):
            stretch = {next(self._ids): each for each in connections[start : start + _STRETCH]}
            sent = [
                each.call(message("PUT", path_of("blitz", id), b'{"location":%b}' % id.encode()))
                for id, each in stretch.items()
            ]
            assert {response.status for response in await asyncio.gather(*sent)} == {202}
            for id, each in stretch.items():
                wait = round(end - time.monotonic(), 3) if end else 60
                held[id] = each.call(message("GET", path_of("blitz", id, wait=wait)))
        self._wait_until_quiet(len(held) + others)
        return held

    def _wait_until_quiet(self, held):
        """A poll begins with a question to the service, which must not be timed too."""
        gateway, answered = self._gateway, [None]

        def is_quiet():
            answered.append(gateway.metric("matcher_gateway_answer_seconds_count"))
            return answered[-1] == answered[-2] and gateway.metric("matcher_gateway_held") == held

        wait_for(is_quiet, f"{held} polls to be held", 30, interval=0.5)

    async def _delays(self, connections, others):
        """The consumer's p50 and p99, and the polls', of the same events."""
        held, sent = await self._hold(connections, others=others), []
        started = time.monotonic()
        for number, id in enumerate(held):
            await asyncio.sleep(started + number / _RATE - time.monotonic())
            sent.append(time.monotonic())
            self._send_partner(id)
        responses = await asyncio.gather(*held.values())
        assert set(map(self._judge, held, responses)) == {"the right outcome"}
        arrivals = [self._consumer.outcomes[id][1] for id in held], [r.arrived for r in responses]
        return [np.percentile(np.subtract(each, sent), [50, 99]) for each in arrivals]

    async def _await_all(self, what, held, since, spare):
        everything, longest = asyncio.gather(*held.values()), 0
        while not everything.done():
            asked = time.monotonic()
            longest = max(longest, (await spare.call(message("GET", "/healthz"))).arrived - asked)
            await asyncio.sleep(0.02)
        responses = everything.result()
        self._figures[what].append(max(response.arrived for response in responses) - since)
        self._figures[what, 1].append(longest)
        self._answers[what].update(map(self._judge, held, responses))

    def _send_partner(self, id):
        partner = {"id": f"partner of {id}", "location": int(id)}
        self._producer.produce(self._topic, orjson.dumps(partner), "blitz")

    def _judge(self, id, response):
        answer = orjson.loads(response.body)
        if answer.get("state") != "finished":
            return answer.get("state") or f"{response.status} {answer['error']}"
        event, _ = wait_for(lambda: self._consumer.outcomes.get(id), "the consumer")
        is_right = answer["id"] == id and answer["outcome"] == event and event["type"] == "match"
        return "the right outcome" if is_right else "a wrong outcome"
