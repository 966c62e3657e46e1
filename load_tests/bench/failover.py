"""How long matching pauses when the owner of 10,000 waiting requests goes."""

import time
from statistics import median

from load_tests.bench.preload import at, produce
from load_tests.rig.waiting import wait_for

_WAITING = 10_000


def failover(arena, rounds, _):
    pauses = {"kill": [], "stop": []}
    with arena.deployment() as deployment:
        deployment.configure({"blitz": {"timer_scale": 1e6}})
        instances = [deployment.run()]
        topic = deployment.requests_topic
        produce(deployment.topics, topic, _WAITING, draw=at(_far_apart))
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


def restart(arena, rounds, _):
    """From `kill -9` to the first match of the process that is started in its place."""
    for partitions, policy in ((1, "stilt-walker"), (8, "guarded")):
        pauses = {None: [], "matcher-0": []}
        for id in pauses:
            with arena.deployment() as deployment:
                pool = {"policy": policy, "timer_scale": 1e6, "penalty": 1e9}
                instance = deployment.configure({"blitz": pool}, partitions=partitions).run(id=id)
                produce(deployment.topics, deployment.requests_topic, _WAITING, draw=at(_far_apart))
                wait_for(lambda d=deployment: d.committed() >= _WAITING, "the queue")
                for number in range(rounds):
                    started = time.monotonic()
                    instance.kill()
                    instance = deployment.start(id=id)
                    deployment.send(
                        *({"id": f"{number}{s}", "location": 0} for s in "ab"), key="blitz"
                    )
                    deployment.outcome(f"{number}a")
                    pauses[id].append(time.monotonic() - started)
                    assert instance.metric("matcher_waiting_requests") > 0.9 * _WAITING
        without, with_id = (median(each) for each in pauses.values())
        yield (
            f"{policy}, {partitions} partition(s): with instance_id",
            f"{with_id:.2f} s (at most {max(pauses['matcher-0']):.2f}), "
            f"{with_id / without:.2f} × the {without:.1f} s without",
        )


def _far_apart(random):
    return random.uniform(1e6, 1e12)
