"""The least that an HTTP front door can do: produce a call's body, and await the confirmation."""

import argparse
import asyncio
import tomllib
from pathlib import Path

from aiohttp import web
from aiokafka import AIOKafkaProducer

from load_tests.rig.instance import Instance


class BareHandler(Instance):
    def __init__(self, config, folder):
        super().__init__(config, folder, module=__name__)


async def serve(kafka):
    async def put(request):
        key = request.match_info["pool"].encode()
        await producer.send_and_wait(kafka["requests_topic"], await request.read(), key)
        return web.Response(status=202)

    async def readiness(_):
        return web.Response()

    application = web.Application()
    application.router.add_put("/v1/pools/{pool}/requests/{id}", put)
    application.router.add_get("/readyz", readiness)
    runner = web.AppRunner(application, access_log=None)
    async with AIOKafkaProducer(  # idempotent, as the gateway's is
        bootstrap_servers=kafka["bootstrap_servers"], enable_idempotence=True, max_batch_size=2**18
    ) as producer:
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        print(f"at http://127.0.0.1:{runner.addresses[0][1]}/", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("-c", type=Path, dest="config")
    asyncio.run(serve(tomllib.loads(parser.parse_known_args()[0].config.read_text())["kafka"]))
