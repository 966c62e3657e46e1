"""A random pool with seats, on a partition that is restarted and reloaded while games go on."""

from random import Random

from tests.support.home import NOW, Home
from tests.support.seats import World


class RoughMatcher:
    """Stands in for a `Matcher`, and checks that no upset changes what is known of games."""

    def __init__(self, pool, seed):
        self.home, self._random = Home(**pool), Random(seed)

    def submit(self, record, now):
        home, luck = self.home, self._random.random()
        events = self.advance(now)
        known, before = self._games(), len(home.events)
        if luck < 0.1:
            home.restart()
        elif luck < 0.15:
            home.reload(seed=self._random.randrange(2**30))
        assert self._games() == known
        home.fetch(record | {"timestamp": home.now})
        return events + home.events[before:]

    def advance(self, now):
        home, before = self.home, len(self.home.events)
        while (due := home.partition.timers_due_at()) <= NOW + now:
            home.now = max(home.now, due)
            home.settle()
        home.now = NOW + now
        return home.events[before:]

    def flush(self, now):
        return self.advance(now + 100_000)

    def _games(self):
        pool = self.home.partition.engine.pools["p"]
        games = pool.queue.games
        live = {
            n: (g.time, g.playing, g.left, g.matched, g.is_new)
            for n, g in games.by_name.items()
            if self.home.now < g.time + games.window
        }
        backfills = {id: each.backfill for id, each in pool.waiting.items() if each.backfill}
        return live, {id: (b.game, b.after, b.barred, b.room) for id, b in backfills.items()}


def rough_world(seed, steps):
    world = World(seed)
    world.queue.matcher = RoughMatcher(world.queue.pool, seed)
    world.run(steps)
    return world
