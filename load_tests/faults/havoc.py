"""Crashes, freezes, rebalances and reloads. Each returns once the group has recovered from it."""

import time
from contextlib import suppress
from functools import partial

import psutil

from load_tests.faults.saboteur import COMMIT_STEPS, RESTORE_STEPS, Sabotaged
from load_tests.faults.traffic import ALL_POOLS, POOLS
from load_tests.rig.waiting import wait_for

_MOST_PARTITIONS = 8


class Havoc:
    def __init__(self, deployment, brokers, random):
        self._deployment = deployment
        self._brokers = brokers
        self._random = random
        self.instances = [deployment.start(Sabotaged, id=id) for id in (None, "first")]
        self.settle()

    def catalogue(self):
        faults = {
            "kill -9": self._kill,
            "clean stop": self._stop,
            "join and leave": self._join_and_leave,
            "freeze": self._freeze,
            "rebalance during a restore": self._rebalance_during_restore,
            "reload": self.reload,
            "reload during a commit": partial(self._reload_when, "sent"),
            "reload during a restore": partial(self._reload_when, "restoring"),
            "reload and kill -9": self._reload_and_kill,
            "drain and reopen": self._drain,
            "pause, kill -9 and resume": self._pause,
            "more partitions": self._add_partition,
            "broker killed": self.kill_a_broker,
            "broker moved": partial(self.kill_a_broker, moves=True),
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
                    victim.wait_until_obeyed(step, timeout=15)
                    break
        victim.wait_until_obeyed(step)

    def _sabotage(self, step, action):
        victim = self._victim()
        self._reach(victim, step, action)
        self._recover_from(action, victim)

    def _recover_from(self, action, victim):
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
        pools = {name: self._deployment.pools[name] for name in ALL_POOLS}
        for name in random.sample(list(pools), len(pools) // 2):
            pools[name] = pools[name] | {"seed": random.randrange(10**9)}
        self._deployment.configure(pools | {f"spare-{random.randrange(10)}": {}})

    def reload(self):
        self._change_pools()
        for instance in self.instances:
            instance.reload()

    def _reload_when(self, step):
        victim = self._victim()
        self._reach(victim, step, "stall")
        self.reload()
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

    def _pause(self):
        pools = self._deployment.pools
        names = self._random.sample(list(pools), len(pools) // 2)
        self._deployment.configure(pools | {name: pools[name] | {"paused": True} for name in names})
        for instance in self.instances:
            instance.reload()
        self._kill()
        self.settle()
        self._deployment.configure(pools)
        for instance in self.instances:
            instance.reload()

    def _add_partition(self):
        deployment = self._deployment
        if deployment.topics.partition_count(deployment.requests_topic) < _MOST_PARTITIONS:
            deployment.grow_requests()
        else:
            self._kill()

    def kill_a_broker(self, moves=False, meanwhile=lambda: None, stalled=None):
        """Within a transaction: any, or the one in which an instance is `stalled` already."""
        is_alone, victim = len(self._brokers) == 1, stalled or self._victim()
        if not stalled:
            self._reach(victim, "committing" if is_alone else "sent", "stall")
        (self._kill_broker if is_alone else self._kill_leader)(victim, moves, meanwhile)

    def _kill_broker(self, victim, moves, meanwhile):
        [broker] = self._brokers
        broker.kill()
        meanwhile()
        victim.release()
        wait_for(lambda: not any(i.is_ready() for i in self.instances), "/readyz to fail")
        if moves:
            broker.move()
        broker.start()
        broker.wait_until_ready()

    def _kill_leader(self, victim, moves, meanwhile):
        """The group has to recover while the broker is still away."""
        deployment = self._deployment
        topic = self._random.choice([deployment.changelog_topic, deployment.events_topic])
        node = deployment.topics.leader(topic, 0)
        self._brokers[node - 1].kill()
        meanwhile()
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
