"""The live page, and the figures behind it. They hold no request's id, player or data."""

import base64
import hashlib
import time
from bisect import bisect_left
from importlib.resources import files
from itertools import accumulate
from string import Template

from aiohttp import web

from streaming_matcher.messages.codec import encode
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.totals import COST_BOUNDS, Moment

_MOST_POOLS = 6
_MOST_DRAWN = 48  # waiting requests in one picture
_SMOOTHING = 8  # moments of history that one point on a chart spans


def add_live_page(application: web.Application, metrics: Metrics) -> None:
    def source(name: str) -> str:
        return files(__package__).joinpath("page", name).read_text("utf-8")

    script = "\n".join(map(source, ("svg.js", "charts.js", "pictures.js", "page.js")))
    html = Template(source("page.html")).substitute(style=source("page.css"), script=script)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )

    async def page(_: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": policy}
        return web.Response(text=html, content_type="text/html", headers=headers)

    async def figures(request: web.Request) -> web.Response:
        body = encode(_figures(metrics, request.query.get("filter", "")))
        headers = {"Cache-Control": "no-store"}
        return web.Response(body=body, content_type="application/json", headers=headers)

    application.router.add_get("/", page)
    application.router.add_get("/live", figures)


def _figures(metrics: Metrics, wanted: str) -> dict[str, object]:
    names = [name for name in metrics.settings if wanted.casefold() in name.casefold()]
    names.sort(key=lambda name: (name != wanted, name not in metrics.owned))
    return {
        "ready": metrics.is_ready(),
        "configured": len(metrics.settings),
        "matching": len(names),
        "pools": [_pool(metrics, name) for name in names[:_MOST_POOLS]],
    }


def _pool(metrics: Metrics, name: str) -> dict[str, object]:
    totals, pool = metrics.pools[name], metrics.owned.get(name)
    now = time.monotonic()
    moments = [*totals.history, totals.moment(now)]
    spans = [(moments[max(0, end - _SMOOTHING)], moments[end]) for end in range(1, len(moments))]
    return {
        "name": name,
        "policy": metrics.settings[name].policy,
        "waiting": totals.waiting,
        "matched": totals.matched,
        "cleared": totals.cleared,
        "vetoes": totals.vetoes,
        "forces": totals.forces,
        "ratio": totals.optimality_ratio,
        "history": [_point(a, b, now) for a, b in spans if b.finished > a.finished],
        "sketch": pool.policy.sketch(time.time(), _MOST_DRAWN) if pool else None,
    }


def _point(start: Moment, end: Moment, now: float) -> dict[str, float | None]:
    finished = end.finished - start.finished
    counts = [
        after - before for before, after in zip(start.wait_counts, end.wait_counts, strict=True)
    ]
    return {
        "age": now - end.time,
        "wait": (end.wait - start.wait) / finished,
        "distance": (end.distance - start.distance) / finished,
        "penalty": (end.penalty - start.penalty) / finished,
        "p50": _quantile(counts, 0.5),
        "p95": _quantile(counts, 0.95),
        "ratio": end.optimality_ratio,
    }


def _quantile(counts: list[int], share: float) -> float:
    """As Prometheus estimates it: evenly spread within a bucket."""
    running = list(accumulate(counts))
    rank = share * running[-1]
    bucket = bisect_left(running, rank)
    bounds = [0.0, *COST_BOUNDS, COST_BOUNDS[-1]]
    low, high = bounds[bucket], bounds[bucket + 1]
    return high - (high - low) * (running[bucket] - rank) / counts[bucket]
