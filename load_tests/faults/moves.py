"""Changes of a group, which move its pools between partitions, and faults in the midst of them."""

import signal
import time
from contextlib import closing, contextmanager, suppress
from functools import partial

import orjson

from load_tests.faults.mishaps import HavocAndMishaps
from load_tests.faults.saboteur import MOVE_STEPS
from load_tests.faults.searches import GROUPED_POOLS, MOVING_GROUP
from load_tests.rig.groupings import Regrouping, groups_of
from load_tests.rig.waiting import wait_for
from streaming_matcher.service.routes import partition_for

_POOLS = [name for name, pool in GROUPED_POOLS.items() if pool["group"] in MOVING_GROUP]
_LONGEST_DISAGREEMENT = 2  # seconds between one instance's reload and the next one's


class HavocAndMoves(HavocAndMishaps):
    def __init__(self, deployment, brokers, random):
        super().__init__(deployment, brokers, random)
        self._group = MOVING_GROUP[0]

    def catalogue(self):
        faults = {
            "group renamed": self._rename,
            "group renamed by restarts": self._rename_by_restarts,
            "pool leaves and rejoins": self._leave_and_rejoin,
            "broker killed in a move": partial(self._sabotage_a_move, "pool-leaving", "stall"),
        }
        for step in MOVE_STEPS:
            for action in ("kill", "error", "freeze"):
                faults[f"{action} when {step}"] = partial(self._sabotage_a_move, step, action)
        can_move = len({self._home(name) for name in MOVING_GROUP}) > 1
        return super().catalogue() | (faults if can_move else {})

    def _rename(self):
        with self._regrouping(self._new_name()):
            self._reload_in_turn()

    def _rename_by_restarts(self):
        with self._regrouping(self._new_name()):
            for instance in list(self.instances):
                assert instance.stop() == 0, instance.log()
                self._replace(instance)
                self.settle()

    def _leave_and_rejoin(self):
        for outsider in self._random.choice(_POOLS), None:
            with self._regrouping(self._group, outsider):
                self._reload_in_turn()

    def _sabotage_a_move(self, step, action):
        """An instance that has not reloaded by then takes the victim's partitions as it is."""
        name = self._new_name()
        venue = self._home(name if step == "pool-arriving" else self._group)
        victim = wait_for(
            lambda: next((i for i in self.instances if venue in i.partitions()), None), "its owner"
        )
        victim.order(step, action)
        with self._regrouping(name):
            for instance in self._random.sample(self.instances, len(self.instances)):
                instance.process.send_signal(signal.SIGHUP)  # the victim may never confirm it
                with suppress(TimeoutError):
                    victim.wait_until_obeyed(step, _LONGEST_DISAGREEMENT)
                    break
            victim.wait_until_obeyed(step)
            if action == "stall":
                self.kill_a_broker(stalled=victim)
            else:
                self._recover_from(action, victim)
            self.settle()
            for instance in self.instances:
                instance.reload()

    def _new_name(self):
        """One that belongs on another partition."""
        venue = self._home(self._group)
        return self._random.choice([name for name in MOVING_GROUP if self._home(name) != venue])

    def _home(self, name):
        return partition_for(name.encode(), self._deployment.kafka["partitions"])

    def _reload_in_turn(self):
        for instance in self._random.sample(self.instances, len(self.instances)):
            time.sleep(self._random.uniform(0, _LONGEST_DISAGREEMENT))
            instance.reload()

    @contextmanager
    def _regrouping(self, group, outsider=None):
        """By its end, every instance must have the new settings."""
        deployment, start = self._deployment, time.time()
        pools, before, self._group = dict(deployment.pools), groups_of(deployment.pools), group
        for name in _POOLS:
            own = {key: value for key, value in pools[name].items() if key != "group"}
            pools[name] = own if name == outsider else own | {"group": group}
        deployment.configure(pools)
        yield
        end = self._await_arrival()
        deployment.regroupings.append(Regrouping(start, end, before, groups_of(pools)))

    def _await_arrival(self):
        """Returns its time. A question that goes by a pool's home follows the pool to its place."""
        deployment, times = self._deployment, []
        query = f"arrival {len(deployment.regroupings)}"
        with closing(deployment.topics.consumer_of_news(deployment.events_topic)) as events:
            for pool in _POOLS:
                question = {"type": "status", "pool": pool, "player": "nobody", "query": query}
                deployment.send(question, partition=self._home(pool))

            def have_all_answered():
                read = (
                    orjson.loads(r.value()) for r in events.consume(2000, 0.05) if not r.error()
                )
                times.extend(event["time"] for event in read if event.get("query") == query)
                return len(times) >= len(_POOLS)

            wait_for(have_all_answered, "the pools to arrive", interval=0)
        return max(times)
