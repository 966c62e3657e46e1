"""Cancels by player in a pool of a group, for the requests that they have overtaken.

One that names the group cannot have the key of each of its pools, so it takes another way.
"""

from collections import OrderedDict
from typing import Final

from streaming_matcher.model.request import Origin, Request
from streaming_matcher.model.sizes import text_bytes

Sent = tuple[str, int, float]  # the player, and the cancel's partition and Kafka timestamp

_BYTES_A_CANCEL: Final = 400  # without the name's characters; above the 290 to 320 measured


class PlayerCancels:
    """Keeps each player's latest cancel for a `window`."""

    def __init__(self, window: float) -> None:
        self.window = window
        self.bytes = 0
        self.by_player: OrderedDict[str, tuple[float, Sent]] = OrderedDict()  # the latest last
        self.unsaved: list[Sent] = []

    def note(self, player: str, origin: Origin, now: float) -> None:
        sent = player, origin[0], min(origin[2], now)
        if player not in self.by_player or self.by_player[player][1][2] <= sent[2]:
            self.put(sent, now)
            self.unsaved.append(sent)

    def put(self, sent: Sent, time: float) -> None:
        if self.by_player.pop(sent[0], None) is None:
            self.bytes += _bytes_of(sent[0])
        self.by_player[sent[0]] = time, sent

    def has_overtaken(self, request: Request, now: float) -> bool:
        """Records of one partition keep their order, whatever their timestamps."""
        partition, _, stamp = request.origin
        for player in request.claims():
            if player in self.by_player:
                time, sent = self.by_player[player]
                if sent[1] != partition and sent[2] > stamp and now < time + self.window:
                    return True
        return False

    def forget_one(self, now: float) -> bool:
        """Returns whether one had expired."""
        if not self.bytes or now < next(iter(self.by_player.values()))[0] + self.window:
            return False
        self.bytes -= _bytes_of(self.by_player.popitem(last=False)[0])
        return True


def _bytes_of(player: str) -> int:
    return _BYTES_A_CANCEL + text_bytes(player)
