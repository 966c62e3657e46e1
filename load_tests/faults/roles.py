"""What the fault suite's untidy clients send for roles."""


def add_roles(request, seats, random):
    """A few name an unknown role, or are a party that no team could seat, and must be rejected."""
    if random.random() < 0.85:
        request["roles"] = _roles(seats, random)
    if random.random() < 0.01:
        request["roles"] = "bard"
    for member in request.get("party", ()):
        if random.random() < 0.7:
            member["roles"] = _roles(seats, random)


def _roles(seats, random):
    """In any of the three forms. The cheapest need not be free."""
    liked = list(dict.fromkeys(random.choices(list(seats), list(seats.values()), k=3)))
    prices = random.choice(((0, 0.3, 1), (0.1, 0.5, 0.5)))
    priced = dict(zip(liked, prices, strict=False))
    return random.choice((liked[0], liked, priced, priced, priced))
