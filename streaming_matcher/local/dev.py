"""A broker, the service and a gateway in one process, for a user's own pools."""

import asyncio
import logging
import shlex
from collections.abc import Awaitable, Callable
from typing import Final
from urllib.parse import quote

from streaming_matcher.config.gateway_settings import GatewaySettings
from streaming_matcher.config.kafka_settings import HttpSettings, KafkaSettings, split_address
from streaming_matcher.config.settings import Settings
from streaming_matcher.gateway.instance import Gateway, check_windows
from streaming_matcher.gateway.samples import sample_body
from streaming_matcher.gateway.tokens import Tokens
from streaming_matcher.local.broker import LocalBroker
from streaming_matcher.local.ports import HOST, KAFKA_PORT, free_port
from streaming_matcher.local.tasks import pause, running
from streaming_matcher.messages.codec import encode
from streaming_matcher.service.instance import Service
from streaming_matcher.service.reloading import Reloader

# The rest of that table is about the user's own cluster, which is never touched.
_KEPT_OF_KAFKA: Final = {"group_id", "requests_topic", "events_topic", "partitions"}


class Dev:
    def __init__(self, load: Callable[[], Settings]) -> None:
        """Raises for a bad configuration, before Kafka takes its time to start."""
        self._load = load
        self._kafka_port = free_port(KAFKA_PORT)
        self._free_addresses = {
            kind: f"{HOST}:{free_port(split_address(kind().listen)[1])}"
            for kind in (HttpSettings, GatewaySettings)
        }
        self._reloader = Reloader(self._settings)
        check_windows(self._reloader.running.settings)
        Tokens(self._reloader.running.settings.gateway)

    def broker(self) -> LocalBroker:
        return LocalBroker(self._kafka_port)

    async def run(self, kafka: LocalBroker, hangup: Callable[[], Awaitable[None]]) -> None:
        """Until cancelled."""
        given = self._reloader.running.settings, self._reloader.running.blueprints
        service, gateway = Service(*given), Gateway(*given)
        del given  # so that a reload frees them
        async with running() as tasks:
            for server in (service, gateway):
                tasks.append(asyncio.create_task(server.run()))
                while not server.is_ready():
                    await pause(tasks, 0.05)
            print(self._greeting(kafka.address, service.url, gateway.url), flush=True)
            logging.getLogger(Reloader.__module__).setLevel(logging.INFO)
            tasks.append(asyncio.create_task(self._reloader.run(hangup, service, gateway)))
            while True:
                await pause(tasks, 0.5)
                kafka.check()

    def _settings(self) -> Settings:
        """Of the addresses in the file, only the gateway's is kept."""
        settings, free = self._load(), self._free_addresses
        kept = settings.kafka.model_dump(include=_KEPT_OF_KAFKA)
        gateway = settings.gateway
        if "listen" not in gateway.model_fields_set:
            gateway = gateway.model_copy(update={"listen": free[GatewaySettings]})
        tables = {
            "kafka": KafkaSettings(bootstrap_servers=f"{HOST}:{self._kafka_port}", **kept),
            "http": HttpSettings(listen=free[HttpSettings]),
            "gateway": gateway,
        }
        return settings.model_copy(update=tables)

    def _greeting(self, kafka: str, page: str, gateway: str) -> str:
        running = self._reloader.running
        pool, blueprint = next(iter(running.blueprints.items()))
        request = f"{gateway}v1/pools/{quote(pool, safe='')}/requests/r1"
        body, curl = encode(sample_body(blueprint.format)).decode(), "curl"
        if file := running.settings.gateway.token_file:  # the shell reads it, so it is not shown
            first = f"awk 'NF && !/^ *#/ {{ print $1; exit }}' {shlex.quote(str(file.absolute()))}"
            curl += f' -H "Authorization: Bearer $({first})"'
        return "\n".join(
            [
                f"\n  gateway    {gateway}\n  live page  {page}\n  Kafka      {kafka}\n",
                "Ask for a match, wait for its outcome, and follow all events:\n",
                f"  {curl} -X PUT {shlex.quote(request)} -d {shlex.quote(body)}",
                f"  {curl} {shlex.quote(request + '?wait=30')}",
                f"  {curl} -N {shlex.quote(gateway + 'v1/events')}\n",
                "Ctrl-C stops all three, and nothing is kept.",
            ]
        )
