"""What Prometheus would read of a `Watched` partition."""

from prometheus_client.parser import text_string_to_metric_families

from streaming_matcher.monitoring.prometheus import families


def text_of(home):
    return "".join(piece for family in families(home.metrics) for piece in family)


def series(home, name, *labels):
    return {
        tuple(sample.labels[label] for label in labels): sample.value
        for family in text_string_to_metric_families(text_of(home))
        for sample in family.samples
        if sample.name == f"matcher_{name}"
    }
