"""What the readers of distances share."""

import logging
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.spaces.finite import MAX_POINTS
from streaming_matcher.spaces.metric import Mask

log = logging.getLogger(__name__)


@dataclass
class Notes:
    """What `check` says of a file."""

    path: Path
    lines: list[str] = field(default_factory=list)

    def add(self, note: str) -> None:
        self.lines.append(note)

    def count(self, number: int, note: str) -> None:
        if number:
            self.add(f"{number} {note}")

    def warn(self, note: str) -> None:
        """Logs the note too. It is for a guess or a loss, which every command should tell of."""
        log.warning("%s: %s", self.path, note)
        self.add(note)


@dataclass
class Pairs:
    """Lengths from one point to another, in the file's unit and order. NaN is no length."""

    names: list[str]
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    lengths: NDArray[np.float64]


def listed_pairs(chosen: Mask, names: list[str], most: int = 5) -> str:
    pairs = ((a, a + b) for a, row in enumerate(chosen) for b in np.flatnonzero(row[a:]) if b)
    named = [f"{quoted(names[a])} and {quoted(names[b])}" for a, b in islice(pairs, most + 1)]
    return "; ".join(named[:most] + ["and others"] * (len(named) > most))


def check_count(points: int, path: Path) -> None:
    if not 0 < points <= MAX_POINTS:
        has = f"more than {MAX_POINTS}" if points else "no"
        raise ConfigError(f"{path} has {has} points; a space takes 1 to {MAX_POINTS}")
