"""Replaces two instances one at a time, there and back, under load. Then an audit."""

import time
from random import Random

from load_tests.faults.traffic import Traffic
from load_tests.rig.deployment import Deployment
from load_tests.rig.instance import Instance
from load_tests.rig.waiting import wait_for
from load_tests.upgrade.crowd import EARLY_POOLS, EarlyCrowd
from load_tests.upgrade.witnesses import QUIET_POOLS, Witnesses

_PARTITIONS = 4
_RATE = 200  # requests a second
_ENDINGS = ("a clean stop", "kill -9")


def run_check(address, folder, release, seed, requests_a_step):
    """Returns the audit. It raises where a witness is let down, or a step does not end."""
    random, dice = Random(seed), Random(seed)  # the traffic's thread has its own
    steps = [
        (f"{direction} instance {number + 1} by {ending}", number, ending, kind)
        for direction, kind in (("upgrade", Instance), ("roll back", release.instance))
        for number, ending in enumerate(random.sample(_ENDINGS, 2))
    ]
    with Deployment(address, folder) as deployment:
        deployment.configure(EARLY_POOLS | QUIET_POOLS, partitions=_PARTITIONS)
        instances = [deployment.start(release.instance) for _ in range(2)]
        _settle(deployment, instances)
        witnesses = Witnesses(deployment, random)
        traffic = Traffic(deployment, EarlyCrowd(dice), dice, _RATE)

        def go_on(done):
            """Some witnesses stay for each number of the steps that are left, from none to all."""
            enough = traffic.requests + requests_a_step
            for until in range(done, len(steps) + 1):
                witnesses.enter(until)
            waits = witnesses.match(done)
            print(f"  {len(waits)} witnesses matched, after up to {max(waits):.1f} s", flush=True)
            timeout = 90 + requests_a_step / _RATE
            wait_for(lambda: traffic.requests >= enough, "the traffic", timeout)
            traffic.probes.call_the_roll()

        traffic.start()
        try:
            print("both instances run the release")
            go_on(0)
            for done, (name, number, ending, kind) in enumerate(steps, 1):
                traffic.probes.during, started = name, time.monotonic()
                _end(instances[number], ending)
                instances[number] = deployment.start(kind)
                _settle(deployment, instances)
                print(f"{name}: settled in {time.monotonic() - started:.1f} s")
                waiting, ended = witnesses.resend_all()
                print(f"  {waiting} witnesses still wait; they and {ended} others are duplicates")
                go_on(done)
        finally:
            traffic.finish()
        report = deployment.audit_once_drained()
        report.problems["error logged"] += deployment.logged_errors()
        print(f"longest stall: {traffic.probes.longest}")
        return report


def _end(instance, ending):
    if ending == "kill -9":
        instance.kill()
    else:
        assert instance.stop() == 0, instance.log()


def _settle(deployment, instances):
    """Until both have work, so that the two releases forward records to each other."""
    wait_for(lambda: all(each.is_ready() and each.partitions() for each in instances), "work")
    deployment.wait_until_settled(instances)
