"""What has lately been wrong with records, each kind with its count and its last message."""

import re
from collections import deque

from streaming_matcher.monitoring.history import LATELY

# Any other kind is the reason of a rejection.
BAD_TIMESTAMP = "bad timestamp"
BUG = "bug"
LOST = "lost"
DUPLICATE = "duplicate"

_SLICE = 5.0  # seconds
_MAY_NAME = re.compile(r"[{[]|\b(id|after|player|party|roster|left|avoid|game|search|data)\b")
# A JSON string, which may be cut off or be a key, or a number that is too long for a count.
_VALUE = re.compile(r'"(?:[^"\\]|\\.)*(?:":?|$)|(?<![\d.])(?<!limit is )\d{4,}')
_FINE_DIGITS = re.compile(r"(?<=\d\.\d\d)\d+")  # such as of a latitude


class Complaint:
    def __init__(self) -> None:
        self.message = ""
        self.last_at = 0.0
        self.slices: deque[list[float]] = deque()  # each is its start, and its count

    def count(self, since: float = 0.0) -> int:
        return int(sum(count for start, count in self.slices if start + _SLICE > since))

    def shown_message(self) -> str:
        """The page needs no token, so it leaves out what may be a name, an id or a home."""
        message = _FINE_DIGITS.sub("…", self.message)
        return _VALUE.sub(_hidden, message) if _MAY_NAME.search(message) else message


def _hidden(value: re.Match[str]) -> str:
    text = value[0]
    return text if text.endswith('":') else '"…"' if text.startswith('"') else "…"


class Complaints:
    def __init__(self) -> None:
        self._by_kind: dict[str, Complaint] = {}

    def note(self, kind: str, message: str, now: float) -> None:
        complaint = self._by_kind.get(kind) or self._by_kind.setdefault(kind, Complaint())
        complaint.message, complaint.last_at = message, now
        if not complaint.slices or now >= complaint.slices[-1][0] + _SLICE:
            complaint.slices.append([now, 0])
        complaint.slices[-1][1] += 1

    def lately(self, now: float) -> dict[str, Complaint]:
        """The recent complaints, by kind. It forgets the older ones."""
        for kind, complaint in list(self._by_kind.items()):
            while complaint.slices and complaint.slices[0][0] < now - LATELY:
                complaint.slices.popleft()
            if not complaint.slices:
                del self._by_kind[kind]
        return self._by_kind
