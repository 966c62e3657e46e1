import sys
from random import Random

import pytest

from streaming_matcher.timers.deadlines import NEVER, Timed, Timers


@pytest.mark.parametrize("seed", range(5))
def test_timers_agree_with_a_scan_as_deadlines_are_set_moved_and_dropped(seed):
    random, timers, items, now = Random(seed), Timers(), [Timed() for _ in range(300)], 0.0
    for step in range(6000):
        is_filling = step % 2000 < 1000
        if random.random() < (0.9 if is_filling else 0.1):
            due = random.choice([NEVER, now + random.randrange(50), now + 50 * random.random()])
            timers.set(random.choice(items), due)
            continue
        dues = {item: item.due for item in items}
        earliest, now = min(dues.values()), now + (0.0 if is_filling else 0.1)
        assert timers.earliest() == earliest
        fired = timers.pop_due(now)
        assert fired is None if earliest > now else (dues[fired], fired.due) == (earliest, NEVER)


def test_a_deadline_that_keeps_moving_leaves_few_entries():
    timers, item = Timers(), Timed()
    for due in range(10_000, 0, -1):
        timers.set(item, float(due))
    assert sys.getrefcount(item) < 100


def test_the_room_of_a_burst_is_given_back_while_some_still_wait():
    timers = Timers()
    for due in range(10_000):
        timers.set(Timed(), float(due))
    while timers.pop_due(9_990.0):
        pass
    assert timers.earliest() == 9_991 and len(timers._heap._items) < 150


def test_dismantling_lets_go_of_one_item_in_each_step_even_if_all_are_stale():
    timers, items = Timers(), [Timed() for _ in range(300)]
    for due in range(300):
        timers.set(items[due], float(due))
    for due in range(300):
        items[due].due = NEVER
    before = sum(map(sys.getrefcount, items))
    let_go = [before - sum(map(sys.getrefcount, items)) for _ in timers.dismantle()]
    assert let_go == list(range(1, 301)) and timers.earliest() == NEVER
