"""Puts a player in the queue. Usage: producer.py PLAYER RATING [BROKER [TOPIC]]"""

import asyncio
import sys
import time
import uuid

import orjson
from aiokafka import AIOKafkaProducer


async def join(player, rating, broker="localhost:9092", topic="matcher.requests"):
    request = {
        "id": str(uuid.uuid4()),  # keep it: a resend or a cancel needs the same one
        "pool": "blitz",
        "location": float(rating),
        "player": player,
        "timestamp": time.time(),
    }
    async with AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True) as producer:
        await producer.send_and_wait(topic, orjson.dumps(request), key=b"blitz")


asyncio.run(join(*sys.argv[1:]))
