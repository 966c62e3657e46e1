"""Untidy game servers. They learn of their players from the events, lose some, and ask for more."""

from load_tests.rig.seats import shape

_MOST_GAMES = 5  # at once, in one pool
_MOST_ASKS = 12  # of one game, which then ends


class Game:
    def __init__(self, name, choices):
        self.name = name
        self.choices = choices
        self.roster, self.left = [], []
        self.after = None
        self.waiting = None  # the id of its latest backfill, until it hears of that
        self.outdated = None  # its roster and `after` before the last fill
        self.asks = 0


class Games:
    """Those of one pool."""

    def __init__(self, name, pool, random):
        self._name, self._pool, self._random = name, pool, random
        teams, team_size = shape(pool)
        self._seats = teams * team_size
        self._games = {}

    def read(self, event):
        if event["type"] == "match" and "game" not in event and len(self._games) < _MOST_GAMES:
            name = self._random.choice((event["id"], f"game of {event['id']}"))
            self._games[name] = Game(name, event.get("choices"))
            self._seat(self._games[name], event)
        elif game := self._games.get(event.get("game")):
            game.outdated = list(game.roster), game.after
            [game.after] = [each["id"] for each in event["requests"] if "game" in each]
            self._seat(game, event)
        ended = [each["id"] for each in event.get("requests", ())]
        ended += [event.get("request_id")] if event["type"] == "rejected" else []
        for game in self._games.values():
            game.waiting = None if game.waiting in ended else game.waiting

    def ask(self, id, now):
        """Returns a backfill and who has just left its game. Either may be None."""
        random = self._random
        game = random.choice([*self._games.values()] or [None])
        if game is None or (game.waiting and random.random() < 0.8):  # else it replaces that one
            return None, None
        leaver = None
        if len(game.roster) == self._seats or (len(game.roster) > 1 and random.random() < 0.5):
            leaver = game.roster.pop(random.randrange(len(game.roster)))["player"]
            game.left.append(leaver)
        roster, after, dice = list(game.roster), game.after, random.random()
        if dice < 0.2 and game.outdated:
            roster, after = game.outdated
        elif dice > 0.98:
            roster = random.choice(([], [roster[0] | {"player": f"x{n}"} for n in range(6)]))
        else:
            game.waiting = id
        backfill = {"type": "backfill", "id": id, "pool": self._name, "timestamp": now}
        backfill |= {"game": game.name, "roster": roster, "data": {"asks": game.asks}}
        left = list(game.left) if random.random() < 0.3 else None
        optional = {"after": after, "choices": game.choices, "left": left}
        game.asks += 1
        if game.asks == _MOST_ASKS:
            del self._games[game.name]
        return backfill | {key: value for key, value in optional.items() if value}, leaver

    def _seat(self, game, event):
        random = self._random
        for request in (each for each in event["requests"] if "game" not in each):
            for member in request.get("party", [request]):
                seat = {key: member[key] for key in ("player", "location", "role") if key in member}
                if self._pool.get("request_limits") and random.random() < 0.2:
                    number = int(member["player"][1:])
                    seat["avoid"] = [f"u{number + random.randint(-20, 20)}" for _ in range(10)]
                game.roster.append(seat | {"team": request["team"]})
