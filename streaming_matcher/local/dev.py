"""The service and a gateway in one process, on a broker of their own, for a user's pools."""

import asyncio
import logging
import shlex
import sys
from collections.abc import Awaitable, Callable
from typing import Final
from urllib.parse import quote

from streaming_matcher.config.kafka_settings import HttpSettings, KafkaSettings
from streaming_matcher.config.settings import Settings
from streaming_matcher.gateway.instance import Gateway, check_windows
from streaming_matcher.gateway.samples import sample_body
from streaming_matcher.gateway.tokens import Tokens
from streaming_matcher.local.broker import LocalBroker
from streaming_matcher.local.ports import free_address
from streaming_matcher.local.tasks import pause, running, start
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.instance import Service
from streaming_matcher.service.reloading import Configuration, Reloader

# The rest of that table is about the user's own cluster, which is never touched.
_KEPT_OF_KAFKA: Final = {"group_id", "requests_topic", "events_topic", "partitions"}


def check_for_dev(settings: Settings) -> None:
    """Raises ConfigError now, and not after Kafka has taken its time to start."""
    check_windows(settings)
    Tokens(settings.gateway)


async def run_dev(
    reloader: Reloader, kafka: LocalBroker, hangup: Callable[[], Awaitable[None]]
) -> None:
    """Prints the addresses and some calls to try, and then runs until cancelled."""
    had_terminal = sys.stdout.isatty()
    settings = _on_this_machine(reloader.running.settings, kafka.address)
    service = Service(settings, reloader.running.blueprints)
    gateway = Gateway(settings, reloader.running.blueprints)
    async with running() as tasks:
        await start(tasks, service)
        await start(tasks, gateway)
        print(f"\n  gateway    {gateway.url}\n  live page  {service.url}")
        print(f"  Kafka      {kafka.address}")
        print("\nQueue a player, wait for their outcome, and follow all events:\n")
        print(*_curl_lines(reloader.running, gateway.url), sep="\n")
        print("\nFor a match, queue more players, each with a name and a request id of their own.")
        print("Ctrl-C stops all three, and nothing is kept.", flush=True)
        logging.getLogger(Reloader.__module__).setLevel(logging.INFO)
        tasks.append(asyncio.create_task(reloader.run(hangup, service, gateway)))
        # SIGHUP only reloads, so it would outlive a terminal that is closed.
        while not had_terminal or sys.stdout.isatty():
            await pause(tasks, 0.5)
            kafka.check()


def _on_this_machine(settings: Settings, broker: str) -> Settings:
    """Of the addresses in the file, only the gateway's is kept."""
    kept, gateway = settings.kafka.model_dump(include=_KEPT_OF_KAFKA), settings.gateway
    if "listen" not in gateway.model_fields_set:
        gateway = gateway.model_copy(update={"listen": free_address(gateway.listen)})
    tables = {
        "kafka": KafkaSettings(bootstrap_servers=broker, **kept),
        "http": HttpSettings(listen=free_address(HttpSettings().listen)),
        "gateway": gateway,
    }
    return settings.model_copy(update=tables)


def _curl_lines(configuration: Configuration, url: str) -> list[str]:
    pool, blueprint = next(iter(configuration.blueprints.items()))
    request = f"{url}v1/pools/{quote(pool, safe='')}/requests/my-first"
    body, curl = encode(sample_body(blueprint.format)).decode(), "  curl"
    if file := configuration.settings.gateway.token_file:  # the shell reads it, so it is not shown
        first = f"awk 'NF && !/^ *#/ {{ print $1; exit }}' {shlex.quote(str(file.absolute()))}"
        curl += f" -H \"Authorization: Bearer $({first} | tr -d '\\r')\""
    return [
        f"{curl} -X PUT {shlex.quote(request)} -d {shlex.quote(body)}",
        f"{curl} {shlex.quote(request + '?wait=30')}",
        f"{curl} -N {shlex.quote(url + 'v1/events')}",
    ]
