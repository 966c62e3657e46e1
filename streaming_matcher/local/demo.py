"""The service and made-up traffic on a broker, with a summary that updates."""

import asyncio
import os
import sys
import time
import webbrowser
from random import Random

from rich.console import Console
from rich.live import Live
from rich.table import Table

from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.local.command import own_command
from streaming_matcher.local.tasks import Tasks, pause, running, start
from streaming_matcher.local.traffic import REQUESTS_A_SECOND, traffic
from streaming_matcher.monitoring.optimality import LEAST_REQUESTS
from streaming_matcher.pools.endings import CLEARED, MATCH
from streaming_matcher.service.clients import send_paced
from streaming_matcher.service.instance import Service

_POOL = {"space": {"kind": "line", "seconds_per_unit": 0.1}, "penalty": 30, "max_wait": 120}
_PLAIN_SUMMARY_INTERVAL = 5.0


async def run_demo(
    address: str, listen: str, duration: float, open_page: bool, console: Console
) -> None:
    pools = {policy: _POOL | {"policy": policy} for policy in ("guarded", "stilt-walker")}
    pools["5v5"] = _POOL | {"team_size": 5, "penalty": 60}
    settings = validate(
        {"kafka": {"bootstrap_servers": address}, "http": {"listen": listen}, "pools": pools}
    )
    service = Service(settings, build_pools(settings))
    async with running() as tasks:
        await start(tasks, service)
        players = traffic(settings.pools, Random())
        tasks.append(asyncio.create_task(send_paced(Cluster(settings.kafka), players)))
        console.print(
            f"\n{REQUESTS_A_SECOND:g} requests a second join each pool; some in 5v5 are parties."
            f"\n10 rating points count as 1 s of waiting.\n  live page  {service.url}\n"
            f"  events     {own_command()} tail --bootstrap-servers {address}\n"
            "  stop       Ctrl-C\n",
            soft_wrap=True,
        )
        if open_page:
            await asyncio.to_thread(_open_in_a_window, service.url)
        await _show(service, tasks, time.monotonic() + duration, console)


async def _show(service: Service, tasks: Tasks, end: float, console: Console) -> None:
    with Live(_summary(service), console=console, auto_refresh=False) as live:
        while (left := end - time.monotonic()) > 0:
            interval = 0.5 if console.is_terminal else _PLAIN_SUMMARY_INTERVAL
            await pause(tasks, min(left, interval))
            live.update(_summary(service), refresh=True)
            if not console.is_terminal and left > interval:
                console.print(_summary(service))


def _open_in_a_window(url: str) -> None:
    """With no display, `webbrowser` would start a text browser on top of the summary."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        webbrowser.open(url)


def _summary(service: Service) -> Table:
    table = Table("pool", box=None, header_style="bold")
    for heading in ("waiting", "matched", "cleared", "wait", "distance", "cost", "÷ optimum"):
        table.add_column(heading, justify="right")
    for name, pool in service.metrics.pools.items():
        ended = max(1, pool.players.waits_ended())
        table.add_row(
            name,
            str(pool.waiting),
            str(pool.players.counts[MATCH]),
            str(pool.players.counts[CLEARED]),
            f"{pool.players.waits.total / ended:.2f} s",
            f"{pool.distances.total / ended:.2f} s",
            f"{sum(pool.costs().values()) / ended:.2f} s",
            f"{pool.optimality_ratio:.2f}" if pool.optimality_ratio else "–",
        )
    table.caption = (
        f"wait, distance and cost are means per request; the ratio needs {LEAST_REQUESTS} requests"
    )
    return table
