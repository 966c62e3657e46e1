"""Why an instance is not matching as it should."""

from typing import Literal, NamedTuple, get_args

# docs/troubleshooting.md says what to do about each.
Cause = Literal["kafka", "sign_in", "group", "topic", "open_transaction", "partition"]
CAUSES: tuple[Cause, ...] = get_args(Cause)


class Stall(NamedTuple):
    cause: Cause
    message: str


class Health:
    def __init__(self) -> None:
        self.stalls: list[Stall] = []
        self.hang = ""  # what has stopped trying, which only a restart can mend


class Reloads:
    def __init__(self) -> None:
        self.counts = dict.fromkeys(("applied", "failed"), 0)
        self.error = ""  # of the last one

    def note_success(self) -> None:
        self.counts["applied"] += 1
        self.error = ""

    def note_failure(self, error: str) -> None:
        self.counts["failed"] += 1
        self.error = error
