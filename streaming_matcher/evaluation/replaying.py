"""Runs one policy over a trace. Its figures are those of the events that `replay` would print."""

import math

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.run import LEFT_WAITING, Run
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.workloads.recording import Recording
from streaming_matcher.workloads.stream import Stream


def replayed(recording: Recording, pasted: PolicySettings) -> tuple[Run, Traffic]:
    """Returns the run, and the traffic as this run took it."""
    streams = recording.play(pasted)
    own = streams.pop(recording.own)
    run, shares = _run_of(own), [stay.share_elsewhere for stay in own.stays.values()]
    run.elsewhere_cost = math.fsum(share for share in shares if not math.isnan(share))
    run.others = [ending for other in streams.values() for ending in _run_of(other).endings]
    return run, own.traffic()


def _run_of(stream: Stream) -> Run:
    run, format = Run(), stream.pool.format
    for booking in stream.bookings:
        run.book(booking, format, [stream.stays[request].index for request in booking.requests])
    for request in stream.pool.waiting.values():
        run.note_waiting(request, format, next(reversed(stream.stays)).timestamp, LEFT_WAITING)
    return run
