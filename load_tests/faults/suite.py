"""Faults under load, and then an audit."""

import math
import re
import time
import traceback
from collections import Counter
from contextlib import suppress
from random import Random
from statistics import median

from load_tests.faults.callers import Callers
from load_tests.faults.gateways import Gateways
from load_tests.faults.mishaps import ERRORS
from load_tests.faults.moves import HavocAndMoves
from load_tests.faults.traffic import ALL_POOLS, SEARCHING, Crowd, Traffic
from load_tests.rig.auditor import HUNG
from load_tests.rig.clusters import FIRST_PASSWORD, SIGN_IN, bootstrap_servers
from load_tests.rig.deployment import Deployment
from load_tests.rig.waiting import wait_for

LEAST_RATE = 100  # requests a second

_SECONDS_A_FAULT = 6  # a guess, for pacing the requests
_HIGHEST_RATE = 5000


def run_suite(
    brokers,
    folder,
    seed,
    requests,
    faults,
    partitions=4,
    seconds=math.inf,
    gateways=2,
    searching=SEARCHING,
    least_rate=LEAST_RATE,
):
    """`faults` is a list of names, or how many to draw.

    None is begun after `seconds`, or after one from which the service did not recover.
    Returns the audit, and the faults that ran.
    """
    random = Random(seed)
    with Deployment(bootstrap_servers(brokers), folder, session_timeout=2) as deployment:
        password = deployment.folder / "password"
        password.write_text(FIRST_PASSWORD)
        servers = {"bootstrap_servers": bootstrap_servers(brokers, "SIGNED")}
        signed = servers | SIGN_IN | {"sasl_password_file": str(password)}
        deployment.configure(ALL_POOLS, partitions=partitions, **signed)
        havoc = HavocAndMoves(deployment, brokers, random)
        callers = deployment.enter_context(Callers(Random(seed)))
        doors = Gateways(deployment, callers, random, gateways)
        doors.settle()
        callers.start_reading()
        catalogue = havoc.catalogue() | doors.catalogue(havoc)
        if isinstance(faults, int):
            faults = _draw(list(catalogue), faults, random)

        dice = Random(seed)  # the traffic's thread has its own
        traffic = Traffic(deployment, Crowd(dice, searching), dice, 0, callers)
        traffic.start()
        ran, failures, end = Counter(), [], time.monotonic() + seconds
        try:
            for done, name in enumerate(faults):
                started = time.monotonic()
                if started >= end:
                    break
                left = min(
                    (len(faults) - done) * _SECONDS_A_FAULT, end - started + _SECONDS_A_FAULT
                )
                rate = (requests - traffic.requests) / left
                traffic.rate = min(max(rate, least_rate), _HIGHEST_RATE)
                traffic.probes.during = name
                ran[name] += 1
                catalogue[name]()
                havoc.settle()
                doors.settle()
                traffic.probes.call_the_roll()
                took = time.monotonic() - started
                print(f"{done + 1:4} {name:30} {took:5.1f} s {traffic.requests:9,}", flush=True)
            traffic.rate, traffic.probes.during = _HIGHEST_RATE, "the last requests"
            wait_for(lambda: traffic.requests >= requests, "the last requests", 600)
        except (TimeoutError, AssertionError) as error:  # the audit still says what it cost
            traceback.print_exc()
            failures.append((traffic.probes.during, str(error)[:300]))
        finally:
            traffic.finish()
        with suppress(TimeoutError):  # the report says who was never told
            wait_for(lambda: not callers.count_open(), "the callers' outcomes")
        report = deployment.audit_once_drained(timeout=180)
        doors.audit(report)
        report.problems[HUNG] += failures
        for instance, error in deployment.logged_errors():
            is_meant = any(ran[name] and words in error for name, words in ERRORS.items())
            report.expect(is_meant, "error logged", (instance, error))
        # The auditor takes each for a fault. A planted bug costs the request in hand at the most.
        if len(report.problems["ended by a bug"]) <= ran["bug in a pool"]:
            del report.problems["ended by a bug"]
        _print_recoveries(deployment)
        print(f"calls repeated: {dict(callers.retries)}")
        print(f"longest stall: {traffic.probes.longest}")
        return report, ran


def _draw(names, count, random):
    """Every kind once, before any comes again."""
    rounds = range(count // len(names) + 1)
    return [name for _ in rounds for name in random.sample(names, len(names))][:count]


def _print_recoveries(deployment):
    logs = "".join(instance.log() for instance in deployment.instances)
    restores = [float(seconds) for seconds in re.findall(r"restored in (\S+) s", logs)]
    print(f"{len(restores)} restores: median {median(restores):.2f} s, most {max(restores)} s")
    repairs = Counter(re.findall(r"finished a torn transaction with its (\w+)", logs))
    print(f"torn transactions finished: {dict(repairs)}")
    spans = [each.end - each.start for each in deployment.regroupings]
    print(f"{len(spans)} changes of a group, which took {sum(spans):.0f} s in all")
