"""How long a reload, a restore or a scrape holds up a pool that has nothing to do with it."""

import math
import threading
import time
from contextlib import closing, contextmanager
from itertools import count
from statistics import median

import orjson
import psutil

from load_tests.bench.finite import write_graph
from load_tests.bench.preload import at, produce
from load_tests.rig.waiting import wait_for
from streaming_matcher.service.routes import partition_for

_PROBE = {"probe": {"policy": "immediate"}}
_PROBE_INTERVAL = 0.02
_CALM = 4  # seconds of probing with nothing going on


def pauses(arena, rounds, _):
    for case in (_new_graph, _long_queue, _restore, _scrape):
        with arena.deployment() as deployment:
            name, disturb = case(deployment, arena.folder)
            calm = [_longest_delay(deployment, lambda: time.sleep(_CALM)) for _ in range(rounds)]
            found = [_longest_delay(deployment, disturb) for _ in range(rounds)]
        for column, what in enumerate(("decided", "read")):
            usual, worst = median(c[column] for c in calm), [f[column] for f in found]
            yield (
                f"{name}: {what}",
                f"{1000 * median(worst):.0f} ms (at most {1000 * max(worst):.0f}), "
                f"{median(worst) / usual:.1f} × the {1000 * usual:.0f} ms without it",
            )


def memory_after_reloads(arena, *_):
    with arena.deployment() as deployment:
        _, reload = _new_graph(deployment, arena.folder, points=2500)
        sizes = []
        for _ in range(8):
            reload()
            sizes.append(deployment.instances[0].resident_bytes() / 2**20)
    yield "MiB after each reload of 2,500 points", ", ".join(f"{size:.0f}" for size in sizes)


def scrape_time(arena, rounds, _):
    with arena.deployment() as deployment:
        _, scrape = _scrape(deployment, arena.folder)
        process = psutil.Process(deployment.instances[0].process.pid)
        before = sum(process.cpu_times()[:2])
        for _ in range(rounds):
            scrape()
        seconds = (sum(process.cpu_times()[:2]) - before) / rounds / 10
    yield "CPU time of a scrape with 1,000 pools", f"{1000 * seconds:.0f} ms"


def _new_graph(deployment, folder, points=5000):
    file, seeds = folder / "roads.csv", count()
    write_graph(file, points, next(seeds))
    roads = {"space": {"kind": "graph", "file": str(file)}, "policy": "guarded", "penalty": 100}
    instance = deployment.configure(_PROBE | {"roads": roads}).run()

    def reload():
        write_graph(file, points, next(seeds))
        instance.reload(interval=0.3)
        time.sleep(2)  # in which the old one is freed

    return "SIGHUP, a new graph of 5,000 points", reload


def _long_queue(deployment, _):
    seeds, pool = count(2), {"policy": "guarded", "penalty": 1e9}
    instance = deployment.configure(_PROBE | {"blitz": pool}).run()
    produce(
        deployment.topics, deployment.requests_topic, 100_000, draw=at(lambda r: r.uniform(0, 1e12))
    )
    wait_for(lambda: deployment.committed() >= 100_000, "the queue")

    def reload():
        deployment.configure(_PROBE | {"blitz": pool | {"seed": next(seeds)}})
        instance.reload(interval=0.3)
        time.sleep(6)  # in which they go to the new policy

    return "SIGHUP, 100,000 waiting in a changed pool", reload


def _restore(deployment, _):
    probe = partition_for(b"probe", 2)
    busy = next(n for n in map("busy-{}".format, count()) if partition_for(n.encode(), 2) != probe)
    pools = _PROBE | {busy: {"policy": "immediate", "dedupe_window": 3600}}
    instance = deployment.configure(pools, partitions=2).run()
    produce(deployment.topics, deployment.requests_topic, 1_200_000, pools=[busy])
    wait_for(lambda: deployment.committed() >= 1_200_000, "the ids", 600, 0.5)

    def restore():
        before = instance.log().count("restored in")
        transactional_id = f"{deployment.kafka['group_id']}-{1 - probe}"
        deployment.topics.producer(transactional_id=transactional_id).init_transactions(60)
        deployment.send(b"fenced", partition=1 - probe)
        wait_for(lambda: instance.log().count("restored in") > before, "the restore", interval=0.2)
        time.sleep(2)

    return "a restore of 1.2 million ids", restore


def _scrape(deployment, _):
    instance = deployment.configure(_PROBE | {f"pool-{n}": {} for n in range(1000)}).run()

    def scrape():
        for _ in range(10):
            instance.get("/metrics")
            time.sleep(0.1)

    return "scrapes of 1,000 pools", scrape


def _longest_delay(deployment, disturb):
    """Until its match was decided, and until a consumer had read that."""
    decided, read, ended = [], [], math.inf
    with _probing(deployment) as (consumer, sent):
        disturbance = threading.Thread(target=disturb)
        disturbance.start()
        while disturbance.is_alive() or min(list(sent.values()), default=math.inf) < ended:
            ended = time.time() if disturbance.is_alive() else ended
            for record in consumer.consume(100, 0.002):
                event = orjson.loads(record.value())
                if started := sent.pop(event.get("requests", [event])[-1]["id"], None):
                    decided.append(event["time"] - started)
                    read.append(time.time() - started)
    return max(decided), max(read)


@contextmanager
def _probing(deployment):
    topics, sent, stopping = deployment.topics, {}, threading.Event()
    producer = topics.producer(linger_ms=0, partitioner="murmur2")

    def send():
        while not stopping.wait(_PROBE_INTERVAL):
            now = time.time()
            sent[f"{now}b"] = now
            for side in "ab":
                request = {"id": f"{now}{side}", "pool": "probe", "location": 0, "timestamp": now}
                producer.produce(deployment.requests_topic, orjson.dumps(request), "probe")

    ends = topics.ends(deployment.events_topic)
    with closing(topics.consumer(deployment.events_topic)) as consumer:
        partitions = consumer.assignment()
        for partition in partitions:
            partition.offset = ends[partition.partition]
        consumer.assign(partitions)
        consumer.poll(1)
        sender = threading.Thread(target=send)
        sender.start()
        try:
            yield consumer, sent
        finally:
            stopping.set()
            sender.join()
            producer.flush(30)
