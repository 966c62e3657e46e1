"""What has lately been wrong with records, each kind with its count and its last message."""

import re
from collections import deque

from streaming_matcher.monitoring.history import LATELY

# Any other kind is the reason of a rejection.
BAD_TIMESTAMP = "bad timestamp"
BUG = "bug"
LOST = "lost"

_SLICE = 5.0  # seconds
_ON_PEOPLE = re.compile(r"\b(id|after|player|party|roster|left|avoid|game|search|data)\b")
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*(?:"|\.\.\.|$)')


class Complaint:
    def __init__(self) -> None:
        self.message = ""
        self.last_at = 0.0
        self.slices: deque[list[float]] = deque()  # each is its start, and its count

    def count(self, since: float = 0.0) -> int:
        return int(sum(count for start, count in self.slices if start + _SLICE > since))

    def shown_message(self) -> str:
        """The page needs no token, so it leaves out whatever may be a name or an id."""
        if _ON_PEOPLE.search(self.message):
            return _JSON_STRING.sub('"…"', self.message)
        return self.message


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
        """It forgets the rest."""
        for kind, complaint in list(self._by_kind.items()):
            while complaint.slices and complaint.slices[0][0] < now - LATELY:
                complaint.slices.popleft()
            if not complaint.slices:
                del self._by_kind[kind]
        return self._by_kind
