"""Prometheus's text format.

prometheus_client makes an object of each sample, and took 0.9 s for a thousand pools.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import accumulate

from streaming_matcher.monitoring.histogram import Histogram

Labels = tuple[str, ...]
Text = Iterator[str]  # a little at a time


def counter(name: str, help: str, labels: Labels, values: Mapping[Labels, float]) -> Text:
    return _family("counter", f"matcher_{name}_total", help, labels, values, _pairs)


def passing_counter(name: str, help: str, labels: Labels, values: Mapping[Labels, float]) -> Text:
    """For labels that come and go, which must not pile up in the cache."""
    return _family("counter", f"matcher_{name}_total", help, labels, values, _pairs.__wrapped__)


def gauge(name: str, help: str, labels: Labels, values: Mapping[Labels, float | None]) -> Text:
    return _family("gauge", f"matcher_{name}", help, labels, values, _pairs)


def histogram(name: str, help: str, labels: Labels, of: Mapping[Labels, Histogram]) -> Text:
    """Like the others, it takes the values now, however late its text is read."""
    name = f"matcher_{name}"
    taken = [(key, each.bounds, tuple(each.counts), each.total) for key, each in of.items()]

    def text() -> Text:
        yield _heading("histogram", name, help)
        for key, bounds, counts, total in taken:
            pairs = _pairs(labels, key)
            rest = f",{pairs}}} " if pairs else "} "
            buckets = zip(_bucket_starts(name, tuple(bounds)), accumulate(counts), strict=True)
            yield "".join([f"{start}{rest}{count}.0\n" for start, count in buckets])
            yield _sample(f"{name}_count", pairs, sum(counts)) + _sample(
                f"{name}_sum", pairs, total
            )

    return text()


def _family(
    kind: str,
    name: str,
    help: str,
    labels: Labels,
    values: Mapping[Labels, float | None],
    pairs: Callable[[Labels, Labels], str],
) -> Text:
    yield _heading(kind, name, help)
    for key, value in values.items():
        if value is not None:
            yield _sample(name, pairs(labels, key), value)


def _heading(kind: str, name: str, help: str) -> str:
    return f"# HELP {name} {help}\n# TYPE {name} {kind}\n"


def _sample(name: str, pairs: str, value: float) -> str:
    return f"{name}{{{pairs}}} {float(value)}\n" if pairs else f"{name} {float(value)}\n"


@lru_cache(maxsize=2**15)
def _pairs(labels: Labels, values: Labels) -> str:
    escaped = (v.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"") for v in values)
    return ",".join(f'{label}="{v}"' for label, v in sorted(zip(labels, escaped, strict=True)))


@lru_cache
def _bucket_starts(name: str, bounds: tuple[float, ...]) -> list[str]:
    return [f'{name}_bucket{{le="{bound}"' for bound in (*bounds, "+Inf")]
