"""Loaded by schemathesis. They keep each call to the gateway short, and note its status."""

import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote_plus

import schemathesis

from streaming_matcher.gateway.answers import MOST_WAIT

_SHORT = 0.01


@schemathesis.hook
def before_call(context, case, kwargs):
    # The requests library hands this the finished call. A changed case would be judged afresh.
    kwargs["auth"] = _hurried


@schemathesis.hook
def after_call(context, case, response):
    with Path("answered").open("a") as file:
        print(case.operation.definition.raw["operationId"], response.status_code, file=file)


def _hurried(call):
    call.url = re.sub(r"(?<=[?&]wait=)[^&]*", _shortened, call.url)
    # From the first cursor, a stream has events at once, and schemathesis leaves after a few.
    if call.path_url.startswith("/v1/events") and not call.headers.get("Last-Event-ID"):
        call.headers["Last-Event-ID"] = os.environ["FIRST_CURSOR"]
    return call


def _shortened(wait):
    """One that is out of bounds, or no number, goes as it is."""
    with suppress(ValueError):
        if _SHORT < float(unquote_plus(wait[0])) <= MOST_WAIT:
            return str(_SHORT)
    return wait[0]
