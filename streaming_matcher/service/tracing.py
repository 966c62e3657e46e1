"""The W3C headers by which a tracer follows a request to its outcome."""

import re
from collections.abc import Iterable

from streaming_matcher.kafka.transaction import Headers
from streaming_matcher.model.request import Trace

_PARENT, _STATE = "traceparent", "tracestate"
_PLAUSIBLE_PARENT = re.compile(rb"[!-~]{1,256}")  # later versions may be longer than 55
_PLAUSIBLE_STATE = re.compile(rb"[\t -~]+")
_LONGEST_STATE = 512  # characters; the standard asks that so many are passed on
# With the longest headers of 100 requests, or of more, an event must still fit a megabyte.
_LARGEST_WITH_100_STATES, _LARGEST_WITH_MORE = 900_000, 820_000


def read_trace(headers: Iterable[tuple[str, bytes | None]]) -> Trace | None:
    """The last parent counts, as in Kafka's own clients. Several states are one list."""
    parent, states = None, []
    for name, value in headers:
        if name.lower() == _PARENT and value and _PLAUSIBLE_PARENT.fullmatch(value):
            parent = value.decode()
        elif name.lower() == _STATE and value and _PLAUSIBLE_STATE.fullmatch(value):
            states.append(value.decode())
    state = ",".join(states)
    if len(state) > _LONGEST_STATE:  # whole entries are dropped, from the end
        state = state[: _LONGEST_STATE + 1].rpartition(",")[0]
    return None if parent is None else (parent, state)


def has_room_for_states(event_bytes: int, traces: int) -> bool:
    return event_bytes < (_LARGEST_WITH_100_STATES if traces <= 100 else _LARGEST_WITH_MORE)


def trace_headers(traces: Iterable[Trace], with_states: bool = True) -> Headers:
    """Each state follows its parent."""
    headers = []
    for parent, state in traces:
        headers.append((_PARENT, parent.encode()))
        if state and with_states:
            headers.append((_STATE, state.encode()))
    return headers
