"""The live gap to the optimum: what recent outcomes cost, over the least that they could have."""

import asyncio
import logging
import math
import pickle
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from streaming_matcher.errors import has_extra
from streaming_matcher.messages.as_sent import unpacked
from streaming_matcher.model.format import Format
from streaming_matcher.model.request import bare_request
from streaming_matcher.model.wishes import NO_WISHES, Wishes
from streaming_matcher.monitoring.totals import PoolTotals
from streaming_matcher.optimum.traffic import Traffic, traffic_of

log = logging.getLogger(__name__)

_INTERVAL = 3.0
_REST = 10  # times as long as a solve took, which holds the solver to a tenth of a core
_SOLVE_TIMEOUT = 120.0
_STALE_AFTER = 900.0
LEAST_REQUESTS = 200
# The optimum cannot use partners outside the window, so a short window would flatter the policy.
_LEAST_SPAN_IN_WAITS = 10

Recent = Sequence[tuple[Any, ...]]  # as in `PoolTotals.recent`
_unpack_wishes = msgspec.msgpack.Decoder(Wishes).decode


async def watch_optimality(pools: Mapping[str, PoolTotals], formats: Mapping[str, Format]) -> None:
    if not has_extra("optimum"):
        log.info("matcher_optimality_ratio is off: it needs the extra streaming-matcher[optimum]")
        return
    solver = _Solver()
    solved_at: dict[str, int] = {}
    try:
        while True:
            await asyncio.sleep(_INTERVAL)
            solved_at = {name: count for name, count in solved_at.items() if name in formats}
            for name in list(formats):  # pools come and go meanwhile
                if (totals := pools.get(name)) is None:
                    continue
                is_fresh = totals.recent and totals.recent[-1][0] >= time.time() - _STALE_AFTER
                if not is_fresh or name not in formats:
                    totals.optimality_ratio = None
                elif solved_at.get(name) != totals.finished():
                    solved_at[name] = totals.finished()
                    ratio, seconds = await _ratio(list(totals.recent), formats[name], solver)
                    # The pool may have moved to another instance meanwhile.
                    totals.optimality_ratio = ratio if totals.recent else None
                    await asyncio.sleep(_REST * seconds)
    finally:
        await solver.close()


def window_of(outcomes: Recent, format: Format) -> Traffic | None:
    """None where the outcomes are too few, or too close together, to say anything."""
    requests = [request for _, _, served in outcomes for request in served]
    waits = sum(time - request[0] for time, _, served in outcomes for request in served)
    span = outcomes[-1][0] - outcomes[0][0]
    if len(requests) < LEAST_REQUESTS or span < _LEAST_SPAN_IN_WAITS * waits / len(requests):
        return None
    requests.sort(key=lambda request: request[0])
    whole = format.space
    space, points = whole.subspace([whole.parse(unpacked(at)) for _, at, _, _ in requests])
    strangers = [
        bare_request(point, format.terms_of(side), time, _wishes_in(packed))
        for point, (time, _, side, packed) in zip(points, requests, strict=True)
    ]
    return traffic_of(format.for_strangers_in(space), strangers)


def _wishes_in(packed: bytes) -> Wishes:
    return _unpack_wishes(packed) if packed else NO_WISHES


async def _ratio(outcomes: Recent, format: Format, solver: "_Solver") -> tuple[float | None, float]:
    """The outcomes' cost over their optimum, and the seconds that solving took."""
    try:
        window = await asyncio.to_thread(window_of, outcomes, format)
    except Exception:  # a figure is not worth the service
        log.exception("cannot work out matcher_optimality_ratio")
        return None, _INTERVAL
    if window is None:
        return None, 0.0
    optimum, seconds = await solver.solve(window)
    cost = sum(outcome[1] for outcome in outcomes)
    return (max(1.0, cost / optimum) if 0 < optimum < math.inf else None), seconds


class _Solver:
    """A process of its own, as solving holds the interpreter's lock. It ends with its input."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None

    async def solve(self, window: Traffic) -> tuple[float, float]:
        try:
            async with asyncio.timeout(_SOLVE_TIMEOUT):
                process = self._process = self._process or await _start_solver()
                assert process.stdin and process.stdout
                process.stdin.write(await asyncio.to_thread(pickle.dumps, window))
                await process.stdin.drain()
                optimum, seconds = map(float, (await process.stdout.readline()).split())
                return optimum, seconds
        except (OSError, ValueError) as error:
            log.warning("the solver behind matcher_optimality_ratio failed: %r", error)
            await self.close()
            return math.nan, _INTERVAL

    async def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


async def _start_solver() -> asyncio.subprocess.Process:
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "streaming_matcher.monitoring.solver"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the service
    )
