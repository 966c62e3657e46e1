"""The suite's gateways, and their faults."""

import time
from contextlib import suppress

from load_tests.rig.gateway import Gateway
from load_tests.rig.gateway_auditor import audit_gateways, public_digests
from load_tests.rig.waiting import wait_for

_LONGEST_EXTRA_FREEZE = 4  # seconds, so that some freezes outlast the gateway's own time-outs


class Gateways:
    def __init__(self, deployment, callers, random, count):
        self._deployment, self._callers, self._random = deployment, callers, random
        self._count = count
        self._running = []
        self.replenish()

    def catalogue(self, havoc):
        return {
            "gateway killed": self._kill,
            "all gateways killed": lambda: self._kill(self._count),
            "gateway stopped": self._stop,
            "gateway frozen": self._freeze,
            "gateways reloaded": lambda: self._reload(havoc),
            "gateway and broker killed": lambda: self._kill_with_the_broker(havoc),
            "gateway frozen, broker killed": lambda: self._freeze_over_an_outage(havoc),
        }

    def replenish(self):
        """A newcomer gets calls before it is ready."""
        missing = range(self._count - len(self._running))
        self._running += [self._deployment.start(Gateway) for _ in missing]
        self._publish()

    def settle(self):
        for gateway in self._running:
            gateway.wait_until_ready()

    def audit(self, report):
        """Once every request has had its outcome."""
        deployment, callers = self._deployment, self._callers
        events = list(deployment.topics.read_all(deployment.events_topic))
        for reader in callers.readers:
            wanted, got = len(public_digests(events, reader.reading.pool)), reader.reading.digests
            with suppress(TimeoutError):  # the report says which are missing
                wait_for(lambda got=got, wanted=wanted: len(got) >= wanted, "the stream")
            report.problems["cursor refused"] += reader.refusals
            report.calls["streams resumed"] += reader.resumptions
        callers.raise_any_bug()
        requests = deployment.topics.read_all(deployment.requests_topic)
        readings = [reader.reading for reader in callers.readers]
        audit_gateways(report, deployment.pools, requests, events, callers.calls, readings)

    def _publish(self):
        self._callers.addresses = tuple(gateway.address for gateway in self._running)

    def _victim(self):
        time.sleep(self._random.uniform(0, 0.3))
        victim = self._random.choice(self._running)
        wait_for(lambda: victim.metric("matcher_gateway_held", kind="poll"), "a poll to be held")
        return victim

    def _withdraw(self, victim):
        """Its port may soon be another program's. Calls that are under way go on."""
        self._running.remove(victim)
        self._publish()
        return victim

    def _kill(self, count=1):
        first = self._victim()
        for victim in [first, *(each for each in self._running if each is not first)][:count]:
            self._withdraw(victim).kill()
        self.replenish()

    def _stop(self):
        victim = self._withdraw(self._victim())
        assert victim.stop() == 0, victim.log()
        self.replenish()

    def _freeze(self):
        victim, timeouts = self._victim(), self._callers.timeouts
        before = timeouts[victim.address]
        victim.freeze()
        wait_for(lambda: timeouts[victim.address] > before, "a caller to give up")
        time.sleep(self._random.uniform(0, _LONGEST_EXTRA_FREEZE))
        victim.wake()

    def _reload(self, havoc):
        self._victim()
        havoc.reload()
        for gateway in self._running:
            gateway.reload()

    def _kill_with_the_broker(self, havoc):
        """With records that Kafka has not confirmed. No gateway starts while Kafka is away."""
        victim = self._victim()
        havoc.kill_a_broker(meanwhile=lambda: self._withdraw(victim).kill())
        self.replenish()

    def _freeze_over_an_outage(self, havoc):
        victim = self._victim()
        havoc.kill_a_broker(meanwhile=victim.freeze)
        victim.wake()
