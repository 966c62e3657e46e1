"""What people and other programs do to a service in its daily life."""

import math
import time
from pathlib import Path

from load_tests.faults.havoc import Havoc
from load_tests.faults.saboteur import Sabotaged
from load_tests.faults.traffic import POOLS
from load_tests.rig.clusters import set_password, write_quota
from load_tests.rig.waiting import wait_for

_BUG_INTERVAL = 61  # seconds; three failures in less would cancel a whole queue, as they should

# What a fault may rightly make the service log as an error.
ERRORS = {"bug in a pool": "starts afresh because of a bug", "changelog deleted": "made anew"}


class HavocAndMishaps(Havoc):
    def __init__(self, deployment, brokers, random):
        super().__init__(deployment, brokers, random)
        self._bugs_at = [-math.inf] * 2

    def catalogue(self):
        return super().catalogue() | {
            "new password": self._rotate_password,
            "two with one id": self._start_a_twin,
            "other topics": self._start_a_stranger,
            "group does not form": self._hang_a_join,
            "client's open transaction": self._hold_the_requests_up,
            "burst under a quota": self._burst,
            "bug in a pool": self._plant_a_bug,
            "changelog deleted": self._delete_the_changelog,
            "more partitions for events": self._grow_the_events,
        }

    def _start_a_twin(self):
        earlier = next(instance for instance in self.instances if instance.id)
        self._replace(earlier)
        assert earlier.exit_status() == 1 and "instance_id" in earlier.log(), earlier.log()

    def _start_a_stranger(self):
        topic = {"STREAMING_MATCHER_KAFKA__REQUESTS_TOPIC": "staging.requests"}
        stranger = self._deployment.start(environment=topic)
        assert stranger.exit_status() == 1 and "group_id" in stranger.log(), stranger.log()

    def _hang_a_join(self):
        victim = self._victim()
        before = victim.log().count("has not formed")
        victim.order("joining", "hang")
        newcomer = self._deployment.run(Sabotaged)
        wait_for(lambda: victim.log().count("has not formed") > before, "it to notice")
        assert newcomer.stop() == 0

    def _rotate_password(self):
        """Every connection that is made from now on needs it, and an error makes many."""
        password = f"made-up-{self._random.randrange(10**9)}"
        set_password(self._deployment.topics, password)
        Path(self._deployment.kafka["sasl_password_file"]).write_text(password)
        for instance in self.instances:
            if instance.partitions():
                self._reach(instance, "begun", "error")

    def _hold_the_requests_up(self):
        deployment = self._deployment
        client = deployment.open_transaction(deployment.requests_topic, "aborted", partition=0)

        def is_named():
            return any(
                i.metric("matcher_stalled", cause="open_transaction") for i in self.instances
            )

        wait_for(is_named, "the stall", interval=0.2)
        client.abort_transaction(60)

    def _burst(self):
        """They are too far apart to meet, and fall due together."""
        deployment, prefix = self._deployment, self._random.randrange(10**9)
        large = {"pool": "patient", "data": "x" * 80_000}
        with write_quota(self._brokers[0], 3e6):
            requests = (
                large | {"id": f"{prefix}-{n}", "location": 1e6 + 99 * n} for n in range(300)
            )
            deployment.send(*requests, key="patient")
            sent = sum(deployment.topics.ends(deployment.requests_topic))
            wait_for(lambda: deployment.committed() >= sent, "the burst to be taken in")
            time.sleep(POOLS["patient"]["max_wait"])

    def _plant_a_bug(self):
        def failures():
            return sum(each.metric("matcher_pool_failures_total") for each in self.instances)

        time.sleep(max(0, self._bugs_at.pop(0) + _BUG_INTERVAL - time.monotonic()))
        victim = wait_for(
            lambda: next((i for i in self.instances if _runs_a_walker(i)), None), "one"
        )
        before = failures()
        victim.plant_bugs(1)
        wait_for(lambda: failures() > before, "the failure", interval=0.2)
        self._bugs_at.append(time.monotonic())

    def _delete_the_changelog(self):
        topic = self._deployment.changelog_topic
        before = {each: each.log().count("has been written anew") for each in self.instances}
        owned = {each: len(each.partitions()) for each in self.instances}
        self._deployment.topics.admin.delete_topics([topic])[topic].result()
        for each in self.instances:
            wanted = before[each] + owned[each]
            wait_for(
                lambda e=each, n=wanted: e.log().count("has been written anew") >= n, "its records"
            )

    def _grow_the_events(self):
        topics, name = self._deployment.topics, self._deployment.events_topic
        topics.grow(name, topics.partition_count(name) + 1)
        self._stop()


def _runs_a_walker(instance):
    """Only the pools that an instance runs have this gauge."""
    return any(
        s.labels["pool"] == "stilt-walker" for s in instance.samples("matcher_longest_wait_seconds")
    )
