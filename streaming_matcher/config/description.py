"""A pool's settings in words, with each distance both in seconds and in its space's own unit."""

from collections.abc import Iterator

from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.seat_description import advise_on_seats, describe_seats
from streaming_matcher.config.space_settings import GeoSettings, ProductSettings
from streaming_matcher.errors import listed
from streaming_matcher.model.format import Format
from streaming_matcher.rules.never_meet import NeverMeet
from streaming_matcher.spaces.base import Space


def describe(name: str, pool: PoolSettings, format: Format) -> str:
    never = [*_never_pairs(pool, format)]
    pool = pool.as_run_in(format)
    has_penalty = any(side.penalty for side in pool.clearing().values())
    penalty = f", penalty {pool.penalty:g} s" if pool.penalty else ""
    clears = penalty if has_penalty else ", no penalty, so no clears"
    headline = f"pool {name!r}: {pool.policy}, {pool.space.kind} space{clears}"
    limits = _limits(pool, format.space)
    return "\n  ".join(
        [headline, *limits, *never, *_features(pool), *_choices(pool), *_advice(pool)]
    )


def never_warning(pool: PoolSettings, format: Format) -> str | None:
    """A warning, if the pool would run the stilt-walker on a file that keeps pairs apart."""
    marked = "the pairs that its file marks as never to meet"
    if pool.policy != "stilt-walker" or not _has_never_pairs(format):
        return None
    if "policy" in pool.model_fields_set:
        return (
            f"{marked} CAN BE MATCHED, as the stilt-walker cannot keep them apart; "
            'set policy = "guarded"'
        )
    return (
        f"it runs guarded, as the stilt-walker cannot keep apart {marked}; "
        'set policy = "guarded" to confirm it'
    )


def unit_names(pool: PoolSettings) -> list[str]:
    """The name of the unit of each part of the space."""
    if not isinstance(pool.space, ProductSettings):
        return ["km" if isinstance(pool.space, GeoSettings) else "units"]
    parts = pool.space.parts.items()
    return [f"{'km' if isinstance(part, GeoSettings) else 'units'} of {key}" for key, part in parts]


def _limits(pool: PoolSettings, space: Space) -> Iterator[str]:
    parts = list(zip(space.components(), unit_names(pool), strict=True))

    def both(seconds: float) -> str:
        amounts = [
            f"{seconds / part.seconds_per_unit:,.6g} {unit}"
            for part, unit in parts
            if part.seconds_per_unit
        ]
        return " = ".join([f"{seconds:,.6g} s", *filter(None, [" or ".join(amounts)])])

    if pool.max_distance is not None:
        yield f"max_distance: {both(pool.max_distance)}"
    limits = pool.max_difference or [pool.space.max_difference]
    for limit, (part, unit) in zip(limits, parts, strict=False):
        if limit is not None:
            yield f"max_difference: {limit:,.6g} {unit} = {part.seconds(limit):,.6g} s"
    for prefix, own in pool.clearing().items():
        if own.penalty is not None:
            yield f"{prefix}penalty: {both(own.penalty)}"
        if own.cancel_penalty:
            yield f"{prefix}cancel_penalty: {both(own.cancel_penalty)}"
        if own.earliest_clear is not None:
            yield f"{prefix}earliest_clear: nobody is cleared before {own.earliest_clear:g} s"
        if own.max_wait is not None:
            yield f"{prefix}max_wait: nobody waits longer than {own.max_wait:g} s"
        if pool.sides:
            yield f"{prefix}a second of waiting costs {own.wait_weight:g} s"


def _has_never_pairs(format: Format) -> bool:
    """Whether its file marks pairs as never to meet that no limit on distance keeps apart."""
    return NeverMeet(None, format.space).is_needed_within(format.radius)


def _never_pairs(pool: PoolSettings, format: Format) -> Iterator[str]:
    if warning := never_warning(pool, format):
        yield warning
    is_kept = any(isinstance(rule, NeverMeet) for rule in format.rules)
    if is_kept and not all(side.penalty for side in pool.clearing().values()):
        yield "with no penalty, a request waits until someone comes whom it may meet; set penalty"


def _features(pool: PoolSettings) -> Iterator[str]:
    yield from describe_seats(pool)
    if pool.max_imbalance is not None:
        yield f"max_imbalance: two teams' means differ by at most {pool.max_imbalance:g} units"
    if pool.party_advantage:
        yield f"party_advantage: a player counts {pool.party_advantage:g} units more per friend"
    for rule, setting in pool.rules().items():
        if rule.summary:
            yield f"{rule.key}: {rule.summary.format(setting)}"
    own = [rule.field.name for rule in pool.rules() if rule.field is not None]
    if fields := [name for name in own if name not in ("choices", "roles")]:  # told of apart
        yield f"requests may carry {listed(fields)}"
    if pool.strict:
        yield "strict: a record with an unknown field is rejected"
    if pool.acknowledge:
        yield "acknowledge: each request that has to wait gets an accepted event"
    for prefix, side in pool.clearing().items():
        if side.drain:
            yield f"{prefix}drain: new requests are rejected"
    if pool.paused:
        yield "paused: nobody is matched, and only max_wait or a cancel ends a wait"


def _choices(pool: PoolSettings) -> Iterator[str]:
    for name, choice in (pool.choices or {}).items():
        scale, most = choice.seconds_per_unit, choice.max_value
        need = "optional, and left out it accepts anything" if choice.optional else "required"
        price = f"a unit over a player's best costs {scale:g} s" if scale else "options are free"
        limit = "" if most is None else f"; options over {most:,.12g} are dropped"
        yield f"choices.{name}: {need}; {price}{limit}"


def _advice(pool: PoolSettings) -> Iterator[str]:
    if "policy" not in pool.model_fields_set and pool.policy == "stilt-walker":
        yield 'policy = "guarded" costs about a third less on most traffic and needs no tuning'
    yield from advise_on_seats(pool)
    for key, why in pool.idle_keys().items():
        yield f"{key} has no effect {why}"
