import tracemalloc
from random import Random

from streaming_matcher.monitoring.option_counts import GONE_AFTER, MOST_NAMED, OTHERS, OptionCounts


class Scraped:
    """It checks at each match that no counter goes down, and that the match is counted once."""

    def __init__(self):
        self.options, self.now, self.seen = OptionCounts(), 0.0, {}

    def match(self, option, after=0.01):
        self.now += after
        self.options.age(self.now)
        label = self.options.add(option, 1, self.now)
        counts = self.options.counts()
        assert label in (option, OTHERS) and len(counts) <= MOST_NAMED + 1
        assert counts[label] == self.seen.get(label, 0) + 1
        self.seen[label] = counts[label]


def test_hosts_keep_their_names_and_counts_through_a_flood_of_codes():
    scraped = Scraped()
    for host in "fra", "fra", "rare":
        scraped.match(host)
    for code in range(5000):
        scraped.match(f"code-{code}", after=0.5)
    counts = scraped.options.counts()
    assert (counts["fra"], counts["rare"], counts[OTHERS]) == (2, 1, 5000 - (MOST_NAMED - 2))


def test_a_host_that_opens_during_a_flood_gets_a_name_though_it_is_rare():
    scraped = Scraped()
    for code in range(6000):
        scraped.match("fra" if code % 200 == 199 else f"code-{code}")
    assert scraped.options.counts()["fra"] == 30 - 2


def test_a_common_newcomer_displaces_the_rarest_which_may_come_back_where_it_left_off():
    scraped = Scraped()
    for number in range(MOST_NAMED):
        for _ in range(2 if number == 7 else 5):
            scraped.match(f"host-{number}")
    for _ in range(5):
        assert "new" not in scraped.options.counts()
        scraped.match("new")
    assert {"new", "host-7"} & scraped.options.counts().keys() == {"new"}
    for _ in range(11):
        scraped.match("host-7")
    assert scraped.options.counts()["host-7"] == 2 + 1


def test_builds_that_were_common_make_way_before_they_count_as_gone():
    scraped = Scraped()
    for number in range(30 * MOST_NAMED):
        scraped.match(f"old-{number % MOST_NAMED}")
    scraped.match("new", after=GONE_AFTER - 60)
    scraped.match("new")
    assert scraped.options.counts()["new"] == 1


def test_an_option_that_has_gone_gives_up_its_name_and_adds_nothing_to_the_others():
    scraped = Scraped()
    assert scraped.options.counts() == {}
    scraped.match("1.4")
    scraped.match("1.5", after=GONE_AFTER - 1)
    assert scraped.options.counts() == {"1.4": 1, "1.5": 1, OTHERS: 0}
    scraped.match("1.5", after=2)
    assert scraped.options.counts() == {"1.5": 2, OTHERS: 0}


def test_too_many_equally_common_options_seldom_change_places():
    scraped, random = Scraped(), Random(1)
    for _ in range(8000):
        scraped.match(f"map-{random.randrange(2 * MOST_NAMED)}")
    settled = set(scraped.options.counts())
    for _ in range(4000):
        scraped.match(f"map-{random.randrange(2 * MOST_NAMED)}")
    assert set(scraped.options.counts()) == settled


def test_its_memory_does_not_grow_with_options_that_have_come_and_gone():
    options = OptionCounts()
    tracemalloc.start()
    try:
        for code in range(20_000):
            if code % 50 == 0:
                options.age(20.0 * code)
            options.add(f"{code:0256}", 1 + (code % 9 == 0), 20.0 * code)
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert most < 300_000
