"""The game servers' side of coop.toml. Usage: game_server.py [BROKER [REQUESTS [EVENTS]]]

Type what players would do: "join PLAYER LEVEL" or "leave PLAYER". Ctrl-D ends it.
"""

import asyncio
import sys
import uuid
from contextlib import suppress

import orjson
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

POOL, SEATS = "coop", 4


class Game:
    """`seat`, `lose` and `ask` each return the message to send, or None."""

    def __init__(self, match):
        self.name, self.choices = match["id"], match["choices"]
        self.roster, self.left = {}, []
        self.asked = self.after = None  # the ids of its last backfill, and of its last matched one

    def seat(self, match):
        for request in match["requests"]:
            if "roster" in request:
                self.after = request["id"]
            else:  # with teams or roles, keep each player's team and role too
                for each in request.get("party", [request]):
                    self.roster[each["player"]] = {key: each[key] for key in ("player", "location")}
        return self.ask()

    def lose(self, player):
        del self.roster[player]
        self.left = [*self.left, player][-200:]
        return self.ask()

    def ask(self):
        print(f"game {self.name}: {', '.join(sorted(self.roster)) or 'nobody'}", flush=True)
        if len(self.roster) == SEATS:
            return None
        if not self.roster:
            return {"type": "cancel", "id": self.asked}
        self.asked = str(uuid.uuid4())
        return {
            "type": "backfill",
            "id": self.asked,
            "game": self.name,
            "after": self.after,
            "roster": list(self.roster.values()),
            "left": self.left,
            "choices": self.choices,
        }


def on_event(event, games):
    match event:
        case {"type": "match", "game": name} if name in games:
            return games[name].seat(event)
        case {"type": "match"} if "game" not in event:
            games[event["id"]] = Game(event)
            return games[event["id"]].seat(event)
        case {"type": "cleared", "requests": [{"game": name, "id": id}]} if name in games:
            # Nobody came. Ask again, unless a later backfill is on its way; or else add a bot.
            return games[name].ask() if id == games[name].asked else None
        case {"type": "cleared", "requests": [{"player": player}]}:
            print(f"{player}: nobody to play with", flush=True)
        case {"type": "rejected", "reason": "stale_roster"}:
            pass  # It crossed a match. That event came first, and `seat` has asked again.
        case {"type": "rejected"}:
            print(f"rejected: {event['message']}", flush=True)
    return None


def on_command(line, games):
    match line.split():
        case ["join", player, level] if level.isdecimal():
            request = {"player": player, "location": float(level), "choices": {"host": "fra"}}
            return {"id": str(uuid.uuid4()), **request}
        case ["leave", player]:
            for game in games.values():
                if player in game.roster:
                    return game.lose(player)
    print("usage: join PLAYER LEVEL, or leave PLAYER for one who is in a game", flush=True)
    return None


async def main(broker="localhost:9092", requests="matcher.requests", events="matcher.events"):
    games = {}
    producer = AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True)
    # The games end with this process, so it reads only new events. backend.py outlives a crash.
    consumer = AIOKafkaConsumer(events, bootstrap_servers=broker, isolation_level="read_committed")

    async def send(message):
        if message is not None:
            value = orjson.dumps(message | {"pool": POOL})
            await producer.send_and_wait(requests, value, key=POOL.encode())

    async def follow_events():
        async for record in consumer:
            if (event := orjson.loads(record.value)).get("pool") == POOL:
                await send(on_event(event, games))

    lines = asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(lines)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    async with producer, consumer, asyncio.TaskGroup() as tasks:
        await consumer.seek_to_end()
        print("ready", flush=True)
        following = tasks.create_task(follow_events())
        async for line in lines:
            await send(on_command(line.decode(errors="replace"), games))
        following.cancel()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        asyncio.run(main(*sys.argv[1:]))
