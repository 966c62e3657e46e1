from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_builder import build_pools, spaces_of
from streaming_matcher.files.traces.reading import read_trace
from streaming_matcher.files.traces.rows import TraceOptions
from streaming_matcher.workloads.recorded import scenarios_from
from tests.support.machine import public_data


def scenario_of(trace, config):
    settings = load_settings(config, {})
    rules = build_pools(settings)
    rows = read_trace(trace, spaces_of(rules), TraceOptions())
    [scenario] = scenarios_from(rows, settings.pools, rules).values()
    return scenario


def public_trace(name):
    return scenario_of(public_data(f"{name}.csv"), public_data(f"{name}.toml"))
