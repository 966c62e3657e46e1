"""The gateway's series for Prometheus."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Final, get_args

from streaming_matcher.gateway.answers import Cause
from streaming_matcher.gateway.parts import Parts
from streaming_matcher.gateway.routes import Routes
from streaming_matcher.monitoring.exposition import Labels, Text, counter, gauge, histogram

# Their series start at 0, since a rate misses the first step of one that appears late.
_ROUTES: Final = ("put", "get", "delete", "player", "events")
_STATUSES: Final = (200, 202, 400, 401, 404, 408, 410, 413, 500, 503)


def families(parts: Parts, routes: Routes, reloads: Mapping[str, int]) -> Iterator[Text]:
    index, journal, followers = parts.index, parts.journal, parts.lookout.followers
    for kind, name, help, value in (
        (gauge, "ready", "1 while /readyz says so.", not parts.problems()),
        (gauge, "max_held", "How many long polls and streams may be open.", routes.max_held),
        (gauge, "lag_records", "Unread offsets of events.", sum(f.lag for f in followers)),
        (gauge, "remembered_requests", "Requests that it has news of.", index.count()),
        (gauge, "memory_bytes", "What counts toward max_memory.", index.bytes + journal.bytes),
        (
            gauge,
            "max_memory_bytes",
            "The max_memory setting.",
            index.most_bytes + journal.most_bytes,
        ),
        (counter, "forgotten_requests", "Dropped early, for max_memory.", index.forgotten_early),
        (counter, "slow_readers", "Stalled streams that were cut off.", routes.slow_readers),
    ):
        yield kind(f"gateway_{name}", help, (), {(): value})

    errors = {cause: routes.errors[cause] for cause in get_args(Cause)}
    for kind, name, help, label, values in (
        (gauge, "held", "Long polls and streams that are open.", "kind", routes.held),
        (counter, "errors", "Calls that got an error.", "error", errors),
        (counter, "reloads", "Times that SIGHUP had the pools read again.", "result", reloads),
    ):
        yield kind(f"gateway_{name}", help, (label,), {(key,): values[key] for key in values})

    counts = dict.fromkeys(product(_ROUTES, _STATUSES), 0) | routes.responses
    responses: dict[Labels, float] = {
        (route, str(status)): count for (route, status), count in counts.items()
    }
    yield counter(
        "gateway_responses",
        "Answered calls under /v1. A stream counts when it begins.",
        ("route", "status"),
        responses,
    )

    for name, help, seconds in (
        ("write", "Until Kafka has confirmed a record.", parts.sender.seconds),
        ("answer", "Until the service has answered a question.", parts.questions.seconds),
    ):
        yield histogram(f"gateway_{name}_seconds", help, (), {(): seconds})
