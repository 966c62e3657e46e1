from prometheus_client.parser import text_string_to_metric_families

from streaming_matcher.monitoring import exposition
from streaming_matcher.monitoring.histogram import Histogram

AWKWARD = 'a "pool"\\n,\n} 1 é'


def samples(text):
    families = text_string_to_metric_families("".join(text))
    return [(s.name, s.labels, s.value) for family in families for s in family.samples]


def test_a_label_stays_text_and_an_unknown_value_has_no_series():
    text = exposition.gauge("x", "Help.", ("pool",), {(AWKWARD,): 2, ("other",): None})
    assert samples(text) == [("matcher_x", {"pool": AWKWARD}, 2)]


def test_a_histogram_is_of_one_moment_however_slowly_it_is_read():
    waits = Histogram([1.0])
    waits.observe(0.5)
    waits.observe(3)
    text = exposition.histogram("x", "Help.", ("pool",), {(AWKWARD,): waits})
    waits.observe(0.5)
    assert [(name, labels.get("le"), value) for name, labels, value in samples(text)] == [
        ("matcher_x_bucket", "1.0", 1),
        ("matcher_x_bucket", "+Inf", 2),
        ("matcher_x_count", None, 2),
        ("matcher_x_sum", None, 3.5),
    ]
