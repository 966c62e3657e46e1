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
    """Whether one client of Kafka works, and if not, why."""

    def __init__(self, job: str) -> None:
        """The `job` completes the words "cannot ..."."""
        self.problem = f"not yet able to {job}"  # empty while it works
        self._job = job
        self._logged = ""

    async def keep(self, work: Callable[[], Awaitable[None]]) -> None:
        """Runs `work` again after each failure, until cancelled.

        The work opens its own clients, and calls `note_success` once they are up.
        """
        while True:
            try:
                await work()
            except TROUBLE as error:
                self.note_failure(error)
            await asyncio.sleep(_PAUSE)

    def note_success(self) -> None:
        if self._logged:
            log.info("able to %s again", self._job)
        self.problem = self._logged = ""

    def note_failure(self, error: Exception) -> None:
        self.problem = f"cannot {self._job}: {explain(error)}"
        if self.problem != self._logged:
            self._logged = self.problem
            log.warning("%s", self.problem)

    def check(self) -> None:
        if self.problem:
            raise Problem(503, "kafka_unavailable", self.problem)


def explain(error: Exception) -> str:
    return str(denial(error) or describe(error))
