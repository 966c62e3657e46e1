"""Starts a game for each outcome. Usage: consumer.py [BROKER [TOPIC]]"""

import asyncio
import sys
from contextlib import suppress

import orjson
from aiokafka import AIOKafkaConsumer


async def follow(broker="localhost:9092", topic="matcher.events"):
    async with AIOKafkaConsumer(
        topic,
        bootstrap_servers=broker,
        group_id=f"{topic}.games",
        isolation_level="read_committed",  # the guarantee depends on this
        auto_offset_reset="earliest",
        enable_auto_commit=False,
    ) as consumer:
        async for record in consumer:
            event = orjson.loads(record.value)
            players = [
                request.get("player", request["id"]) for request in event.get("requests", [])
            ]
            # Name the game after the event. Then reading it again after a crash starts no other.
            if event["type"] == "match":
                print(f"game {event['id']}: {players[0]} against {players[1]}", flush=True)
            elif event["type"] == "cleared":
                print(f"game {event['id']}: {players[0]} against a bot", flush=True)
            await consumer.commit()


with suppress(KeyboardInterrupt):
    asyncio.run(follow(*sys.argv[1:]))
