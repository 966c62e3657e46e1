"""What may befall a `Home`, after which it must know all that it knew."""

from dataclasses import replace

from streaming_matcher.service.changelog.clock_shift import shift_times
from streaming_matcher.service.changelog.records import Snapshot, fill_snapshot
from streaming_matcher.service.routes import Routes


def restart(home):
    home.restart()


def reload(home):
    home.reload(growth=2)


def meet_a_bug(home):
    home.partition._recover(home.partition._hosts.by_name["p"], RuntimeError("planted"), home.now)


def lose_the_changelog(home):
    routes, home.changelog = home.routes, {}
    layout = replace(routes.layout, topic_ids={routes.settings.changelog_topic: "new"})
    home.routes = Routes(routes.settings, layout, routes.blueprints)
    home.renew()
    home.settle()
    home.restart()


def set_the_clock(home, seconds=5000):
    list(fill_snapshot(snapshot := Snapshot(), dict(home.changelog), ""))
    home.changelog |= {k: v for batch in shift_times(snapshot, seconds, 1) for k, v, _ in batch}
    home.now += seconds
    home.restart()


def set_the_clock_back(home):
    set_the_clock(home, -5000)


def remove_the_pool(home):
    home.reload("other")
    home.settle()
    home.restart()
    home.now += 10
    home.settle()
    home.reload()


HARMLESS = [restart, reload, meet_a_bug, lose_the_changelog, set_the_clock, set_the_clock_back]
ALL = [*HARMLESS, remove_the_pool]
