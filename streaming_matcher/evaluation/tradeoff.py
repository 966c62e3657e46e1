"""What another `seconds_per_unit` would do to waits and distances."""

from dataclasses import dataclass, replace
from statistics import fmean

from streaming_matcher.config.pool_settings import PolicySettings
from streaming_matcher.evaluation.simulation import Run, simulate
from streaming_matcher.optimum.traffic import Traffic
from streaming_matcher.policies.cost_model import CostModel
from streaming_matcher.request import OwnLimits, Request

FACTORS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
_MOST_REQUESTS = 8_000


@dataclass(frozen=True)
class Choice:
    factor: float  # on seconds_per_unit
    wait: float  # the mean of all requests
    distance: float  # the mean of all matches, in the seconds of the present setting
    cleared_share: float


def trade_off(traffic: Traffic, settings: PolicySettings) -> list[Choice]:
    choices = []
    for factor in FACTORS:
        stretches = [_sped_up(stretch, factor) for stretch in traffic.sample(_MOST_REQUESTS)]
        run = sum((simulate(stretch, settings) for stretch in stretches), Run())
        distance = fmean(run.distances or [0])
        choices.append(
            Choice(factor, factor * fmean(run.waits), distance, run.cleared / len(run.waits))
        )
    return choices


def _sped_up(traffic: Traffic, factor: float) -> Traffic:
    """Making distance dearer is the same as making time cheaper, and needs no new space."""
    return replace(
        traffic,
        model=_in_shorter_seconds(traffic.model, factor),
        arrivals=traffic.arrivals / factor,
        departures=traffic.departures / factor,
        requests=[_with_shorter_max_wait(request, factor) for request in traffic.requests],
    )


def _in_shorter_seconds(model: CostModel, factor: float) -> CostModel:
    return replace(
        model,
        penalty=max(model.penalty / factor, model.space.grain()),
        max_wait=model.max_wait / factor,
        earliest_clear=model.earliest_clear / factor,
        rematch_after=model.rematch_after / factor,
        sides={name: _in_shorter_seconds(side, factor) for name, side in model.sides.items()},
    )


def _with_shorter_max_wait(request: Request, factor: float) -> Request:
    copy, own = request.bare_copy(request.timestamp), request.limits
    if own is not None:
        copy.limits = OwnLimits(own.sent, own.avoid, own.max_differences, own.max_wait / factor)
    return copy
