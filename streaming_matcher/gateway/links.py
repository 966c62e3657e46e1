"""The gateway's clients of Kafka ride out trouble by being made anew."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import Final

from streaming_matcher.gateway.answers import Problem
from streaming_matcher.kafka.cluster import TROUBLE, denial, describe

log = logging.getLogger(__name__)

PATIENCE: Final = 5.0  # seconds that a caller waits for Kafka, or for the service
_PAUSE: Final = 0.25


class Link:
    def __init__(self, job: str) -> None:
        """The `job` completes the words "cannot ..."."""
        self.problem = f"not yet able to {job}"  # empty while it works
        self._job = job
        self._logged = ""

    async def keep(self, work: Callable[[], Awaitable[None]]) -> None:
        """Until cancelled. The work opens its clients, and says when it `is_working`."""
        while True:
            try:
                await work()
            except TROUBLE as error:
                self.has_failed(error)
            await asyncio.sleep(_PAUSE)

    def is_working(self) -> None:
        if self._logged:
            log.info("able to %s again", self._job)
        self.problem = self._logged = ""

    def has_failed(self, error: Exception) -> None:
        self.problem = f"cannot {self._job}: {explain(error)}"
        if self.problem != self._logged:
            self._logged = self.problem
            log.warning("%s", self.problem)

    def check(self) -> None:
        if self.problem:
            raise Problem(503, "kafka_unavailable", self.problem)


def explain(error: Exception) -> str:
    return str(denial(error) or describe(error))
