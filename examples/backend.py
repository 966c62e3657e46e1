"""A small game backend for ranked.toml. Usage: backend.py [BROKER [REQUESTS [EVENTS]]]

Type what players would do: "join PLAYER RATING [BLOCKED...]" or "cancel PLAYER". Ctrl-D ends it.
Outcomes are kept in games.db, in the working folder.
"""

import asyncio
import sqlite3
import sys
import uuid
from contextlib import closing, suppress

import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

POOL = "ranked"


def tell(who, text):
    """A real backend would write to the player's connection."""
    print(f"{who}: {text}", flush=True)


def message_for(command):
    match command.split():
        case ["join", player, rating, *blocked] if rating.isdecimal():
            id = str(uuid.uuid4())
            return {"id": id, "player": player, "location": float(rating), "avoid": blocked}
        case ["cancel", player]:
            # The player is told only by the outcome, since a match may have been made already.
            return {"type": "cancel", "player": player}
    return None


async def take_commands(producer, topic):
    commands = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(commands)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    async for command in commands:
        if message := message_for(command.decode(errors="replace")):
            value = orjson.dumps(message | {"pool": POOL})
            # Under one key, a cancel cannot overtake its request.
            await producer.send_and_wait(topic, value, key=POOL.encode())
        else:
            tell("usage", "join PLAYER RATING [BLOCKED...], or cancel PLAYER")


def record_once(database, id, text):
    """Returns whether the outcome is new.

    The row is the game, so a crash cannot come between starting it and remembering that. If your
    games start elsewhere, name each after its event, and have that system refuse a second.
    """
    with database:
        row = id, text
        return database.execute("INSERT OR IGNORE INTO outcomes VALUES (?, ?)", row).rowcount == 1


def handle(database, event, text):
    players = [request.get("player", request["id"]) for request in event.get("requests", [])]
    if players and not record_once(database, event["id"], text):
        return
    match event:
        case {"type": "accepted", "player": player, "expected_wait": seconds}:
            tell(player, f"searching, about {max(1, round(seconds))} s")
        case {"type": "accepted", "player": player}:
            tell(player, "searching")
        case {"type": "match"}:
            for player, opponent in zip(players, reversed(players), strict=True):
                tell(player, f"game {event['id']} against {opponent}")
        case {"type": "cleared"}:
            tell(players[0], f"game {event['id']} against a bot")
        case {"type": "cancelled", "reason": "replaced" | "matched_elsewhere"}:
            pass  # The player still waits, or is told by the other pool's match.
        case {"type": "cancelled"}:
            tell(players[0], "left the queue")
        case {"type": "rejected", "player": player}:
            tell(player, f"could not join: {event['message']}")


async def follow_events(consumer, database):
    async for record in consumer:
        event = orjson.loads(record.value)
        if event.get("pool") == POOL:
            handle(database, event, record.value.decode())
        await consumer.commit()  # only now, so that a crash repeats an event and never skips one


async def main(broker="localhost:9092", requests="matcher.requests", events="matcher.events"):
    producer = AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True)
    consumer = AIOKafkaConsumer(
        events,
        bootstrap_servers=broker,
        group_id=f"{events}.backend",
        isolation_level="read_committed",  # or it could see a match that a crash undid
        auto_offset_reset="earliest",
        enable_auto_commit=False,
    )
    with closing(sqlite3.connect("games.db")) as database:
        database.execute("CREATE TABLE IF NOT EXISTS outcomes (id TEXT PRIMARY KEY, event TEXT)")
        async with producer, consumer, asyncio.TaskGroup() as tasks:
            following = tasks.create_task(follow_events(consumer, database))
            await take_commands(producer, requests)
            following.cancel()


with suppress(KeyboardInterrupt):
    asyncio.run(main(*sys.argv[1:]))
