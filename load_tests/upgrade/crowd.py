"""The fault suite's pools and clients, less all that release 0.1.0 does not know."""

from load_tests.faults.traffic import POOLS, Clients

_NAMES = (
    *("guarded", "stilt-walker", "adaptive", "immediate", "greedy", "window", "batch"),
    *("patient", "roads", "regions", "rules", "rides", "2v2", "5v5", "2v2v2"),
)
_LATER_KEYS = ("cancel_penalty", "party_advantage", "max_imbalance")


def _without_later_keys(table):
    return {
        key: _without_later_keys(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if key not in _LATER_KEYS
    }


EARLY_POOLS = {name: _without_later_keys(POOLS[name]) for name in _NAMES}


class EarlyCrowd:
    """Like the fault suite's `Crowd`."""

    def __init__(self, random):
        self.pools, self.games = EARLY_POOLS, {}
        self._clients = Clients(EARLY_POOLS, random)

    def draw(self, now):
        """The release ignores two of the fields, which the auditor would hold against it."""
        [request] = self._clients.draw(now)
        request.pop("queued_since", None)
        for member in request.get("party", ()):
            member.pop("avoid", None)
        return [(now, request)]
