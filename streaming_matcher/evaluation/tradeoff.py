"""What another `seconds_per_unit` would do to waits and distances."""

from dataclasses import dataclass, replace
from statistics import fmean

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.model.terms import Terms
from streaming_matcher.optimum.traffic import Traffic

FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_REQUESTS = 8_000


@dataclass(frozen=True)
class Trial:
    factor: float  # on seconds_per_unit
    wait: float  # the mean of all requests
    distance: float  # the mean of all matches, in the seconds of the present setting
    cleared_share: float


def trade_off(traffic: Traffic, settings: PolicySettings) -> list[Trial]:
    trials = []
    for factor in FACTORS:
        stretches = [_sped_up(stretch, factor) for stretch in traffic.sample(_MOST_REQUESTS)]
        run = sum((simulate(stretch, settings) for stretch in stretches), Run())
        distance = fmean(run.distances or [0])
        trials.append(
            Trial(factor, factor * fmean(run.waits), distance, run.cleared / len(run.waits))
        )
    return trials


def _sped_up(traffic: Traffic, factor: float) -> Traffic:
    """Making distance dearer is the same as making time cheaper, and needs no new space."""
    grain = traffic.format.space.grain()

    def shorter(terms: Terms) -> Terms:
        penalty = max(terms.penalty / factor, grain)
        times = terms.max_wait / factor, terms.earliest_clear / factor
        return terms.but(penalty, *times, terms.cancel_penalty / factor)

    faster = traffic.changed(shorter, traffic.arrivals / factor)
    faster.format.remembers_for /= factor  # in a copy that nobody else has yet
    return replace(faster, departures=traffic.departures / factor)
