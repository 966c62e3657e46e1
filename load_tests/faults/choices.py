"""The choices of the fault suite's pools, and what its untidy clients send for them."""

CHOICES = {
    "host": {"seconds_per_unit": 0.01, "max_value": 70},
    "map": {"seconds_per_unit": 0.1},
    "build": {},
    "device": {"optional": True},
}
_HOSTS = {"lon": 0, "ams": 15, "fra": 30, "waw": 70, "nyc": -90}  # on a line, in ms
_MAPS = ("dunes", "docks", "forest", "mine")


def add_choices(request, random):
    """A few requests leave one out, reach no host or are at odds, and must be rejected."""
    place = random.gauss(15, 40)
    shared = request["choices"] = {
        "host": _pings(place, random),
        "map": _maps(random),
        "build": random.choices((41, "41", "42-beta"), (10, 9, 1))[0],
    }
    if random.random() < 0.2:
        shared["device"] = random.choice(("pad", "mouse", ["pad", "mouse"], None))
    if random.random() < 0.01:
        del shared[random.choice(list(shared))]
    for member in request.get("party", ()):
        own = {"host": _pings(random.gauss(place, 15), random), "map": _maps(random)}
        own["device"] = "pad"
        if own := {name: options for name, options in own.items() if random.random() < 0.25}:
            member["choices"] = own


def _pings(place, random):
    """Some are whole, so that they tie and fall on `max_value`."""
    digits = random.choice((None, 1))
    return {host: round(10 + abs(place - at), digits) for host, at in _HOSTS.items()}


def _maps(random):
    maps = random.sample(_MAPS, random.randint(2, 4))
    return maps if random.random() < 0.7 else {name: rank for rank, name in enumerate(maps, 1)}
