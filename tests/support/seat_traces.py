"""Traces of pools with seats."""

from random import Random

import tomli_w

from tests.support.seats import World, random_request, shape_of


def toml_of(pool):
    return tomli_w.dumps({"pools": {"p": pool}})


def made_up_records(pool, count, seed):
    """Players, in a busy and then a quiet spell, and games that ask once. Some of those end."""
    random, time, records = Random(seed), 0.0, []
    role = {"role": list(pool["roles"])[-1]} if "roles" in pool else {}
    for number in range(count):
        time += random.expovariate(1 if number < count / 2 else 0.04)
        record = {"timestamp": time, "id": str(number)}
        if number % 6 < 5:
            request = random_request(random, pool, [f"a{number}", f"b{number}"])
            if role and number % 2 and "party" not in request:  # so that second choices are needed
                request["roles"] = dict(zip(pool["roles"], range(0, 99, 9), strict=False))
            records.append(record | request)
            continue
        rating = random.choice([1450, 1550, 1550, 9000])
        roster = [{"location": rating, "team": team, **role} for team in range(shape_of(pool)[0])]
        records.append(record | {"type": "backfill", "game": f"g{number}", "roster": roster})
        if number % 24 == 11:
            records.append(record | {"type": "cancel", "timestamp": time + 1e-3})
    return records


def recorded_run(seed, steps):
    """A random pool, and all that its regulars and their games sent in a real run."""
    world, records = World(seed), []
    queue, send = world.queue, world.queue.send

    def record(at=None, **fields):
        events = send(at, **fields)
        sent = fields if "id" in fields else list(queue.sent.values())[-1]
        records.append(sent | {"timestamp": queue.now})
        return events

    queue.send = record
    world.run(steps)
    return queue.pool, records
