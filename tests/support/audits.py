"""The fault suite's clients and auditor, on a partition that needs no broker."""

import json
from random import Random
from types import SimpleNamespace

from load_tests.faults.traffic import Clients
from load_tests.rig.auditor import audit
from tests.support.home import NOW


def ask(id, player, location, **fields):
    return {"id": id, "player": player, "location": location} | fields


def records(values, key=None):
    return [
        SimpleNamespace(
            value=lambda value=value: json.dumps(value),
            key=lambda: key,
            partition=lambda: 0,
            offset=lambda offset=offset: offset,
            timestamp=lambda: (1, 1000 * NOW),
        )
        for offset, value in enumerate(values)
    ]


def faults(pool, requests, events):
    return set(audit({"p": pool}, records(requests), records(events, b"p")).faults())


def play(home, name, turns):
    """The clients of that pool of the fault suite. Yields what they have sent in each turn."""
    clients = Clients([name], Random(1))
    for _ in range(turns):
        home.now += 0.08
        seen, sent = len(home.events), [each | {"pool": "p"} for each in clients.draw(home.now)]
        home.fetch(*sent)
        yield sent
        for event in home.events[seen:] if clients.games else ():
            clients.games[name].read(event)
