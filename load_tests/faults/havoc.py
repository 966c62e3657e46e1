"""The faults. Each returns once the group has recovered from it."""

import math
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from load_tests.faults.saboteur import COMMIT_STEPS, RESTORE_STEPS, Sabotaged
from load_tests.faults.traffic import POOLS
from load_tests.rig.clusters import set_password, write_quota
from load_tests.rig.waiting import wait_for

_MOST_PARTITIONS = 8
_BUG_INTERVAL = 61  # seconds; three failures in less would cancel a whole queue, as they should

# What a fault may rightly make the service log as an error.
ERRORS = {"bug in a pool": "starts afresh because of a bug", "changelog deleted": "made anew"}


class Havoc:
    def __init__(self, deployment, brokers, random):
        self._deployment = deployment
        self._brokers = brokers
        self._random = random
        self._bugs_at = [-math.inf] * 2
        self.instances = [deployment.start(Sabotaged, id=id) for id in (None, "first")]
        self.settle()

    def catalogue(self):
        kill_a_broker = self._kill_broker if len(self._brokers) == 1 else self._kill_leader
        faults = {
            "kill -9": self._kill,
            "clean stop": self._stop,
            "join and leave": self._join_and_leave,
            "freeze": self._freeze,
            "rebalance during a restore": self._rebalance_during_restore,
            "reload": self._reload,
            "reload during a commit": partial(self._reload_when, "sent"),
            "reload during a restore": partial(self._reload_when, "restoring"),
            "reload and kill -9": self._reload_and_kill,
            "drain and reopen": self._drain,
            "more partitions": self._add_partition,
            "broker killed": kill_a_broker,
            "broker moved": partial(kill_a_broker, moves=True),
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
        for step in COMMIT_STEPS + RESTORE_STEPS:
            for action in ("kill", "error", "freeze"):
                faults[f"{action} when {step}"] = partial(self._sabotage, step, action)
        return faults

    def settle(self):
        self._deployment.wait_until_settled(self.instances)

    def _victim(self):
        time.sleep(self._random.uniform(0, 0.3))  # so that the moment is random too
        self._random.shuffle(self.instances)
        return wait_for(lambda: next((i for i in self.instances if i.partitions()), None), "work")

    def _replace(self, victim):
        self.instances.remove(victim)
        self.instances.append(self._deployment.start(Sabotaged, id=victim.id))

    def _new_id(self):
        return f"instance-{len(self._deployment.instances)}"

    def _kill(self):
        victim = self._victim()
        victim.kill()
        self._replace(victim)

    def _stop(self):
        victim = self._victim()
        assert victim.stop() == 0, victim.log()
        self._replace(victim)

    def _join_and_leave(self):
        """The newcomer is like the one that leaves, so both kinds of member stay in the run."""
        id = self.instances[0].id and self._new_id()
        self.instances.append(self._deployment.start(Sabotaged, id=id))
        self.settle()
        assert self.instances.pop(0).stop() == 0

    def _freeze(self):
        victim = self._victim()
        victim.freeze()
        self._wake_once_replaced(victim)

    def _wake_once_replaced(self, victim):
        status = psutil.Process(victim.process.pid).status
        wait_for(lambda: status() == psutil.STATUS_STOPPED, "the freeze")
        self._deployment.wait_until_settled([i for i in self.instances if i is not victim])
        victim.wake()

    def _reach(self, victim, step, action):
        victim.order(step, action)
        if step in RESTORE_STEPS:
            # A failed commit leads to a restore, unless its partition is just moving away.
            for _ in range(3):
                victim.order("begun", "error")
                with suppress(TimeoutError):
                    victim.wait_until_obeyed(step, patience=15)
                    break
        victim.wait_until_obeyed(step)

    def _sabotage(self, step, action):
        victim = self._victim()
        self._reach(victim, step, action)
        if action == "kill":
            victim.exit_status()
            self._replace(victim)
        elif action == "freeze":
            self._wake_once_replaced(victim)

    def _rebalance_during_restore(self):
        victim = self._victim()
        self._reach(victim, "restoring", "stall")
        newcomer = self._deployment.run(Sabotaged)
        victim.release()
        self._deployment.wait_until_settled([*self.instances, newcomer])
        assert newcomer.stop() == 0

    def _change_pools(self):
        """A new seed rebuilds a pool, and leaves the rules that the auditor knows as they are."""
        random = self._random
        pools = {name: self._deployment.pools[name] for name in POOLS}
        for name in random.sample(list(pools), len(pools) // 2):
            pools[name] = pools[name] | {"seed": random.randrange(10**9)}
        self._deployment.configure(pools | {f"spare-{random.randrange(10)}": {}})

    def _reload(self):
        self._change_pools()
        for instance in self.instances:
            instance.reload()

    def _reload_when(self, step):
        victim = self._victim()
        self._reach(victim, step, "stall")
        self._reload()
        victim.release()

    def _reload_and_kill(self):
        victim = self._victim()
        self._change_pools()
        victim.reload()
        victim.kill()
        self._replace(victim)

    def _drain(self):
        pools = self._deployment.pools
        name = self._random.choice([name for name in pools if "drain" in pools[name]])
        for is_closed in (True, False):
            self._deployment.configure(pools | {name: pools[name] | {"drain": is_closed}})
            for instance in self.instances:
                instance.reload()
            time.sleep(self._random.uniform(0, 0.5))

    def _add_partition(self):
        topics, name = self._deployment.topics, self._deployment.requests_topic
        if (count := topics.partition_count(name)) < _MOST_PARTITIONS:
            topics.grow(name, count + 1)
        else:
            self._kill()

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

    def _kill_broker(self, moves=False):
        [broker], victim = self._brokers, self._victim()
        self._reach(victim, "committing", "stall")
        broker.kill()
        victim.release()
        wait_for(lambda: not any(i.is_ready() for i in self.instances), "/readyz to fail")
        if moves:
            broker.move()
        broker.start()
        broker.wait_until_ready()

    def _kill_leader(self, moves=False):
        """The group has to recover while the broker is still away."""
        deployment, victim = self._deployment, self._victim()
        topic = self._random.choice([deployment.changelog_topic, deployment.events_topic])
        node = deployment.topics.leader(topic, 0)
        self._reach(victim, "sent", "stall")
        self._brokers[node - 1].kill()
        victim.release()
        wait_for(lambda: deployment.topics.leader(topic, 0) not in (node, -1), "a new leader")
        self._wait_for_outcomes_in_every_pool()
        if moves:
            self._brokers[node - 1].move()
        self._brokers[node - 1].start()
        self._brokers[node - 1].wait_until_ready()
        wait_for(self._is_replicated, "the replicas to catch up", interval=0.5)

    def _wait_for_outcomes_in_every_pool(self):
        def counts():
            samples = [s for i in self.instances for s in i.samples("matcher_outcomes_total")]
            return [sum(s.value for s in samples if s.labels["pool"] == pool) for pool in POOLS]

        before = counts()
        wait_for(lambda: all(map(float.__gt__, map(float, counts()), before)), "outcomes", 120, 0.2)

    def _is_replicated(self):
        topics = self._deployment.topics.metadata().values()
        return all(len(p.isrs) == len(p.replicas) for t in topics for p in t.partitions.values())


def _runs_a_walker(instance):
    """Only the pools that an instance runs have this gauge."""
    return any(
        s.labels["pool"] == "stilt-walker" for s in instance.samples("matcher_longest_wait_seconds")
    )
