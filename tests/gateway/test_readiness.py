"""When a gateway may answer. It runs in this process, and is looked at between any two steps."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from streaming_matcher.config.loading import load_settings
from streaming_matcher.gateway.parts import Parts

EVENT = {"type": "ignored", "time": 1, "pool": "a"}


@pytest.fixture
def gateway(deployment):
    """Its block begins at the first step at which it would answer a call."""
    deployment.configure({"a": {}})
    deployment.topics.create(deployment.requests_topic)
    deployment.topics.create(deployment.events_topic, 3)

    @asynccontextmanager
    async def running():
        parts = Parts(load_settings(deployment.config, {}))
        jobs = [asyncio.create_task(job) for job in parts.jobs()]
        try:
            async with asyncio.timeout(90):
                while not parts.lookout.has_caught_up():
                    await asyncio.sleep(0)
                yield parts
        finally:
            for job in jobs:
                job.cancel()
            await asyncio.gather(*jobs, return_exceptions=True)

    return running


def test_it_has_not_caught_up_before_it_has_read_every_partition(deployment, gateway):
    deployment.send(EVENT, topic=deployment.events_topic, partition=2)

    async def ends_at_first():
        async with gateway() as parts:
            return parts.journal.ends()

    assert asyncio.run(ends_at_first()) == [0, 0, 1]


def test_it_goes_on_answering_and_stays_ready_when_the_events_topic_grows(deployment, gateway):
    async def problems_meanwhile():
        async with gateway() as parts:
            while parts.problems():
                await asyncio.sleep(0.02)
            # These block, so the new partition has its event before the gateway sees it.
            deployment.topics.grow(deployment.events_topic, 4)
            deployment.send(EVENT, topic=deployment.events_topic, partition=3)
            found = set()
            while parts.journal.ends() != [0, 0, 0, 1]:
                parts.check_caught_up()
                found.update(parts.problems())
                await asyncio.sleep(0)
            return found

    new_partition = f"{deployment.events_topic}[3]"
    assert not [each for each in asyncio.run(problems_meanwhile()) if new_partition in each]
