"""The body that `dev` and the OpenAPI document suggest."""

import pytest

from streaming_matcher.config.loading import load_settings, validate
from streaming_matcher.config.pool_builder import build_pools, formats_of
from streaming_matcher.gateway.bodies import Bodies
from streaming_matcher.gateway.samples import sample_body
from streaming_matcher.messages.codec import encode
from tests.support.manual import EXAMPLES

PLANE = {"space": {"kind": "euclidean", "dimensions": 3}, "strict": True}
SETTINGS = {path.name: load_settings(path, {}) for path in EXAMPLES.glob("*.toml")}
SETTINGS["plane"] = validate({"pools": {"plane": PLANE}})


@pytest.mark.parametrize("name", sorted(SETTINGS))
def test_each_pool_accepts_its_sample(name):
    formats = formats_of(build_pools(SETTINGS[name]))
    for pool, format in formats.items():
        record, warnings = Bodies(formats).record_of(pool, "x", encode(sample_body(format)))
        assert b'"id":"x"' in record and warnings == []
