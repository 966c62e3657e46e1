import tomllib

import pytest

from streaming_matcher.config.description import describe
from streaming_matcher.config.loading import validate
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.errors import ConfigError


def described(keys, penalty="penalty = 30"):
    settings = validate(tomllib.loads(f'[pools.p]\nspace.kind = "line"\n{penalty}\n{keys}'))
    lines = describe("p", settings.pools["p"], build_pools(settings)["p"].format).splitlines()
    return [line.strip() for line in lines]


def many(count):
    return "\n".join(f"choices.c{number} = {{}}" for number in range(count))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (many(9), "p.choices: a pool has at most 8 choices, not 9"),
        *(
            (f"choices = {value}", "p.choices: must have a table for each choice, as in choices.m")
            for value in ("{}", "true", "['map']")
        ),
        *(
            (f"choices.map = {value}", "choices.map: must be a table .*; requests name the options")
            for value in ("true", "['dunes']", "{ options = ['dunes'] }")
        ),
        ("choices.map.max = 1", "choices.map: unknown key 'max'; .* 'max_value'"),
        ("choices.geo.max_value = -1", "choices.geo.max_value: .*greater than or equal to 0"),
        ("choices.map.seconds_per_unit = true", "seconds_per_unit: must be a number"),
        ("choices.map.optional = 'maybe'", "choices.map.optional: .*boolean"),
        ("choices.'' = {}", "p.choices: a name has 1 to 200 characters, not 0"),
        (many(1) + "\npolicy = 'stilt-walker'", "cannot run a pool with choices; use guarded"),
        ("choice_growth = 0", "choice_growth: .*greater than 0"),
    ],
)
def test_a_mistake_names_its_cause(keys, message):
    with pytest.raises(ConfigError, match=message):
        described(keys)


def test_they_need_a_penalty_on_each_side():
    with pytest.raises(ConfigError, match="p: choices needs a penalty"):
        described(many(1), penalty="")
    with pytest.raises(ConfigError, match="side 'y': choices needs a penalty"):
        described(many(1), penalty="sides = { x = { penalty = 9 }, y = {} }")


@pytest.mark.parametrize(("shape", "policy"), [("", "guarded"), ("team_size = 2", "adaptive")])
def test_they_count_as_a_rule_when_the_policy_is_absent(shape, policy):
    assert described(f"{many(8)}\n{shape}")[0].startswith(f"pool 'p': {policy},")


def test_check_describes_each():
    host = "choices.host = { seconds_per_unit = 0.3, max_value = 150 }"
    assert described(f"{host}\nchoices.map = {{ optional = true, seconds_per_unit = 0 }}")[2:] == [
        "choices.host: required; a unit over a player's best costs 0.3 s; "
        "options over 150 are dropped",
        "choices.map: optional, and left out it accepts anything; options are free",
    ]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ("policy = 'window'\nchoices.map = {}", None),
        ("policy = 'window'", "without choices"),
        ("policy = 'window'\nchoices.map.seconds_per_unit = 0", "where no option has a price"),
        ("choices.map = {}", "on this policy"),
    ],
)
def test_the_windows_keys_for_choices_are_idle_elsewhere(keys, why):
    lines = described(f"choice_start = 1\nchoice_growth = 2\n{keys}")
    expected = [f"choice_{key} has no effect {why}" for key in ("growth", "start") if why]
    assert [line for line in lines if "no effect" in line] == expected
