"""How long matching pauses when the owner of 10,000 waiting requests goes."""

import time
from statistics import median

from load_tests.bench.preload import produce

_WAITING = 10_000


def failover(arena, rounds, _):
    pauses = {"kill": [], "stop": []}
    with arena.deployment() as deployment:
        deployment.configure({"blitz": {"timer_scale": 1e6}})
        instances = [deployment.run()]
        topic = deployment.requests_topic
        produce(deployment.topics, topic, _WAITING, locate=lambda r: r.uniform(1e6, 1e12))
        instances[0].wait_until_waiting(_WAITING)
        for number, how in enumerate([*pauses] * rounds):
            instances.append(deployment.run())
            deployment.wait_until_settled(instances)
            owner = next(instance for instance in instances if instance.partitions())
            instances.remove(owner)
            started = time.monotonic()
            getattr(owner, how)()
            deployment.send(*({"id": f"{number}{side}", "location": 0} for side in "ab"))
            deployment.outcome(f"{number}a")
            pauses[how].append(time.monotonic() - started)
            assert instances[0].metric("matcher_waiting_requests") == _WAITING
    yield "session timeout", f"{deployment.kafka['session_timeout']} s"
    for how, name in (("kill", "after kill -9"), ("stop", "after a clean stop")):
        yield name, f"{median(pauses[how]):.2f} s (at most {max(pauses[how]):.2f})"
