"""Traces of pools with seats, as real runs would leave them."""

import tomli_w

from tests.support.seats import World


def toml_of(pool):
    return tomli_w.dumps({"pools": {"p": pool}})


def recorded_run(seed, steps, **keys):
    """A random pool with these keys besides, and all that its players and games sent."""
    world, records = World(seed), []
    queue = world.queue = type(world.queue)(**world.queue.pool | keys)
    submit = queue.send

    def send(at=None, **record):
        events = submit(at, **record)
        sent = record if "id" in record else list(queue.sent.values())[-1]
        records.append(sent | {"timestamp": queue.now})
        return events

    queue.send = send
    world.run(steps)
    return queue.pool, records
