"""The routes of the live page."""

import base64
import hashlib
from importlib.resources import files
from string import Template

import orjson
from aiohttp import web

from streaming_matcher.monitoring.figures import Figures
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.overview import Question, fill_overview
from streaming_matcher.turns import in_turns

_SCRIPTS = "svg words charts queue algorithm tables choices seats pool trouble polling page"


def add_live_page(application: web.Application, metrics: Metrics) -> None:
    def source(name: str) -> str:
        return files(__package__).joinpath("page", name).read_text("utf-8")

    script = "\n".join(source(f"{name}.js") for name in _SCRIPTS.split())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {"style": source("page.css"), "script": script, "digest": digest}
    html = Template(source("page.html")).substitute(parts)
    policy = (
        "default-src 'none'; connect-src 'self'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'"
    )

    async def page(_: web.Request) -> web.Response:
        headers = {"Content-Security-Policy": policy}
        return web.Response(text=html, content_type="text/html", headers=headers)

    async def live(request: web.Request) -> web.Response:
        question = Question(*(request.query.get(key, "") for key in Question._fields))
        answer: Figures = {"script": digest}  # a page from before an upgrade then loads again
        await in_turns(fill_overview(answer, metrics, question))
        body = orjson.dumps(answer)
        headers = {"Cache-Control": "no-store"}
        return web.Response(body=body, content_type="application/json", headers=headers)

    application.router.add_get("/", page)
    application.router.add_get("/live", live)
