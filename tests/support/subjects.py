from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_builder import build_pools, spaces_of
from streaming_matcher.evaluation.traces import subjects_from
from streaming_matcher.wire.trace import read_trace
from streaming_matcher.wire.trace_rows import TraceOptions
from tests.support.machine import public_data


def subject_of(trace, config):
    settings = load_settings(config, {})
    rules = build_pools(settings)
    rows = read_trace(trace, spaces_of(rules), TraceOptions())
    [subject] = subjects_from(rows, settings.pools, rules).values()
    return subject


def public_trace(name):
    return subject_of(public_data(f"{name}.csv"), public_data(f"{name}.toml"))
