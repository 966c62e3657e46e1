"""The routes of the live page."""

import base64
import hashlib
from importlib.resources import files
from string import Template

import orjson
from aiohttp import web

from streaming_matcher.monitoring.figures import figures
from streaming_matcher.monitoring.metrics import Metrics

_SCRIPTS = ("svg", "charts", "queue", "algorithm", "tables", "choices", "seats", "page")


def add_live_page(application: web.Application, metrics: Metrics) -> None:
    def source(name: str) -> str:
        return files(__package__).joinpath("page", name).read_text("utf-8")

    script = "\n".join(source(f"{name}.js") for name in _SCRIPTS)
    html = Template(source("page.html")).substitute(style=source("page.css"), script=script)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )

    async def page(_: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": policy}
        return web.Response(text=html, content_type="text/html", headers=headers)

    async def live(request: web.Request) -> web.Response:
        wanted, chosen, view = (request.query.get(key, "") for key in ("filter", "pool", "view"))
        body = orjson.dumps(figures(metrics, wanted, chosen, with_sketch=view == "algorithm"))
        headers = {"Cache-Control": "no-store"}
        return web.Response(body=body, content_type="application/json", headers=headers)

    application.router.add_get("/", page)
    application.router.add_get("/live", live)
