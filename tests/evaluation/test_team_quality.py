"""What `adaptive` costs for teams. It depends on seeds alone, not on the machine."""

import numpy as np
import pytest

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import simulate
from streaming_matcher.evaluation.tuning import tune
from streaming_matcher.workloads import ordinary
from streaming_matcher.workloads.catalogue import TEAMS
from streaming_matcher.workloads.teams import in_teams

ADAPTIVE = PolicySettings(policy="adaptive")


def workload(name, requests, rate=None):
    return TEAMS[name].scenario(requests, rate, seed=7).traffic


def clearing_all(traffic):
    return traffic.format.terms.penalty * sum(request.size for request in traffic.requests)


@pytest.mark.slow
def test_it_is_cheaper_than_the_tuned_window_on_steady_traffic():
    traffic = workload("2v2-steady", 600)
    window = simulate(traffic, tune(traffic, "window", 10))
    assert simulate(traffic, ADAPTIVE).cost() < window.cost()


def test_nobody_waits_in_vain_where_lobbies_cannot_fill():
    traffic = workload("5v5-friends", 500)
    assert simulate(traffic, ADAPTIVE).cost() < 1.01 * clearing_all(traffic)


def test_a_quiet_spell_between_crowds_is_noticed_at_once():
    traffic = workload("5v5-crowds", 1260)
    assert np.mean(simulate(traffic, ADAPTIVE).waits) < 4


def test_a_slow_pool_keeps_its_half_filled_lobbies():
    traffic = workload("5v5-steady", 1500, rate=0.04)
    assert simulate(traffic, ADAPTIVE).cost() < clearing_all(traffic)


@pytest.mark.parametrize("interval", [5, 30])
def test_the_silence_between_a_clients_batches_is_no_quiet_spell(interval):
    def batched(*arguments):
        traffic = ordinary.steady(*arguments)
        return traffic.changed(lambda terms: terms, traffic.arrivals // interval * interval)

    traffic = in_teams(batched, 2, 5)(800, 0.3, np.random.default_rng(7))
    assert simulate(traffic, ADAPTIVE).cleared < 0.04 * len(traffic)


@pytest.mark.slow
def test_tuning_finds_out_when_it_pays_to_clear_at_once():
    traffic = workload("5v5-steady", 400, rate=0.02)
    assert simulate(traffic, tune(traffic, "window", 160)).cost() < 1.01 * clearing_all(traffic)
