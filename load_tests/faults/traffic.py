"""Untidy clients: any key, resent requests, cancels, returning players and rubbish."""

import json
import threading
import time
from collections import deque

POOLS = {
    f"pool-{number}": {
        "policy": policy,
        "penalty": 1,
        "max_wait": 5,
        "max_distance": 1.5,
        "dedupe_window": 7200,  # longer than any run, as the auditor needs
    }
    for number, policy in enumerate(["stilt-walker", "adaptive"] * 4)
}
_RUBBISH = (None, b"", b"\xff\xfe", b'{"id": "x", "pool": "nowhere", "location": 1}', b"[]")
_MOST_SECONDS = 3600


class Traffic(threading.Thread):
    def __init__(self, deployment, random, rate):
        super().__init__(daemon=True)
        self.requests = 0
        self.rate = rate
        self._topic = deployment.requests_topic
        self._random = random
        self._producers = [  # librdkafka's hash of a key, and Java's
            deployment.topics.producer(partitioner=name, queue_buffering_max_messages=2_000_000)
            for name in ("consistent_random", "murmur2_random")
        ]
        self._recent = deque(maxlen=200)
        self._stopping = threading.Event()

    def run(self):
        started = last = time.monotonic()
        owed = 0.0
        while not self._stopping.wait(0.02) and last < started + _MOST_SECONDS:
            now = time.monotonic()
            owed, last = owed + (now - last) * self.rate, now
            while owed >= 1:
                owed -= 1
                self._act()
            for producer in self._producers:
                producer.poll(0)

    def finish(self):
        self._stopping.set()
        self.join()
        for producer in self._producers:
            assert producer.flush(120) == 0

    def _act(self):
        random = self._random
        self.requests += 1
        request = {
            "id": f"r{self.requests}",
            "pool": random.choice(list(POOLS)),
            "location": round(random.gauss(1500, 300), 2),
            "timestamp": time.time(),
            "player": f"u{random.randrange(2000)}",
            "data": {"n": self.requests},
        }
        self._recent.append(request)
        self._send(json.dumps(request), request)
        earlier, dice = random.choice(self._recent), random.random()
        if dice < 0.02:
            self._send(json.dumps(earlier), earlier)
        elif dice < 0.07:
            cancel = {"type": "cancel", "id": earlier["id"], "pool": earlier["pool"]}
            self._send(json.dumps(cancel), earlier)
        elif dice < 0.075:
            self._send(random.choice(_RUBBISH), earlier)

    def _send(self, value, request):
        key = self._random.choice((None, request["player"], request["pool"], request["pool"]))
        self._random.choice(self._producers).produce(self._topic, value, key)
