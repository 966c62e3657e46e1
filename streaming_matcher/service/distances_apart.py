"""Reads a file of distances in a process of its own. Run as a module, this is that process.

Parsing and shortest paths hold the interpreter's lock for seconds, so a thread would not do.
"""

import logging
import os
import pickle
import subprocess
import sys
from logging.handlers import BufferingHandler
from pathlib import Path

from streaming_matcher.errors import ConfigError, MatcherError
from streaming_matcher.files.distances.reading import Distances, read_distances
from streaming_matcher.files.distances.weights import Weight

log = logging.getLogger(__name__)


class ReaderApart:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def read(self, path: Path, is_graph: bool, weight: Weight) -> Distances:
        """Blocks, so call it in a thread. That thread only waits and copies the result."""
        if self._is_closed:
            raise MatcherError("the service is stopping")
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the service
        ) as self._process:
            assert self._process.stdin and self._process.stdout
            try:
                pickle.dump((path, is_graph, weight), self._process.stdin)
                self._process.stdin.close()
                result: Distances | MatcherError
                warnings, result = pickle.load(self._process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                status = self._process.wait()
                raise ConfigError(f"the process that reads {path} ended with {status}") from None
        for warning in warnings:
            log.warning("%s", warning)
        if isinstance(result, Distances):
            return result
        raise result

    def close(self) -> None:
        self._is_closed = True
        if self._process is not None:
            self._process.kill()


def _answer() -> None:
    os.nice(10)
    logged = BufferingHandler(sys.maxsize)
    logging.basicConfig(handlers=[logged], level=logging.WARNING)
    result: Distances | MatcherError
    try:
        result = read_distances(*pickle.load(sys.stdin.buffer))
    except MatcherError as error:  # a subclass may have arguments that do not survive pickling
        result = (ConfigError if isinstance(error, ConfigError) else MatcherError)(str(error))
    warnings = [record.getMessage() for record in logged.buffer]
    pickle.dump((warnings, result), sys.stdout.buffer, protocol=5)  # which copies no array


if __name__ == "__main__":
    _answer()
