import gc
import math
from random import Random

import pytest

from streaming_matcher.spaces.euclidean import Euclidean
from streaming_matcher.spaces.index import Place
from streaming_matcher.spaces.line import Line
from streaming_matcher.spaces.product import Product
from tests.support.spaces import SPACES, finite, ring_distances


def regions_and_ratings(regions):
    """Whole numbers, so that many are equally near, and some just at the radius."""
    return (
        Product({"region": finite(ring_distances(regions)), "rating": Line(0.1)}),
        lambda r: {"region": r.randrange(regions), "rating": r.randrange(500)},
    )


KINDS = SPACES | {"few regions": regions_and_ratings(7), "many regions": regions_and_ratings(70)}


@pytest.mark.parametrize("kind", KINDS)
def test_nearest_agrees_with_a_scan_as_entries_come_and_go(kind):
    (space, draw), random = KINDS[kind], Random(1)
    index, held = space.index(), []
    for step in range(7000):
        point = space.parse(draw(random))
        if held and random.random() < (0.1 if step < 3000 else 0.85):
            index.remove(held.pop(random.randrange(len(held))))
        else:
            held.append(Place(point))
            index.add(held[-1])
        if step % 50 == 0:
            probe = random.choice([Place(point), *held[-1:]])
            count, radius = random.choice([1, 5, 700]), random.choice([0, 3, math.inf])
            scan = sorted(space.distance(probe.point, e.point) for e in held if e is not probe)
            found = index.nearest(probe, count, radius)
            assert [e.distance for e in found] == [d for d in scan if d <= radius][:count]
            assert len(set(found)) == len(found) and set(found) <= set(held)


@pytest.mark.slow
def test_sorted_arrivals_do_not_make_a_search_scan():
    index = Euclidean([1.0, 1.0]).index()
    places = [Place((float(number), 0.0)) for number in range(20_000)]
    for place in places:
        index.add(place)
    for place in places[:12_320] + places[12_370:]:
        place.point = None  # to measure a distance to it would raise
    assert index.nearest(Place((12_345.2, 0.0)), 1, math.inf) == [places[12_345]]


def test_rebalancing_leaves_nothing_for_the_garbage_collector():
    index = Euclidean([1.0, 1.0]).index()
    places = [Place((float(number), 0.0)) for number in range(3000)]
    gc.collect()
    gc.disable()
    try:
        for place in places:
            index.add(place)
        for place in places:
            index.remove(place)
        assert gc.collect() == 0
    finally:
        gc.enable()
