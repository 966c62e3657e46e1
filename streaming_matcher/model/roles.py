"""The roles that a player accepts, and the cheapest way to give each of several players one."""

import math
from typing import Final

from streaming_matcher.model.request import Member

FIELD: Final = "roles"
ANY_TEAM: Final = -1
_NOBODY: Final = -1
# Of the numbers in a sum. By judgement: a gain under this is rounding, and could go round forever.
_TOLERANCE: Final = 1e-12


class Repertoire:
    """One player's price for each of the pool's roles, which is infinite for one they refuse."""

    __slots__ = ("dearest", "is_indifferent", "least", "mask", "prices", "roles")

    def __init__(self, prices: list[float]) -> None:
        self.prices = prices
        self.roles = [role for role, price in enumerate(prices) if price != math.inf]
        self.mask = sum([1 << role for role in self.roles])
        self.least = min(prices)
        self.dearest = max([0.0, *[prices[role] for role in self.roles]])
        self.is_indifferent = self.least == max(prices)

    def __reduce__(self) -> tuple[object, ...]:
        return Repertoire, (self.prices,)

    def cheapest_with(self, tariffs: list[float]) -> float:
        least = math.inf
        for role in self.roles:
            least = min(least, self.prices[role] + tariffs[role])
        return least

    def first_choice(self) -> int | None:
        """The cheapest role, or None where several tie."""
        return self.prices.index(self.least) if self.prices.count(self.least) == 1 else None


def only_role(role: int, roles: int) -> Repertoire:
    return Repertoire([0.0 if each == role else math.inf for each in range(roles)])


def repertoire_of(member: Member, otherwise: Repertoire) -> Repertoire:
    own: Repertoire | None = None if member.values is None else member.values.get(FIELD)
    return otherwise if own is None else own


class Casting:
    """Players in seats, at the least total price. One who is added may move the others about.

    A *slot* is one role on one team, numbered team by team. Each addition follows the cheapest
    chain of moves that ends at a free seat, which keeps the whole optimal. At a tie nobody moves.
    """

    def __init__(self, room: list[int], tariffs: list[float]) -> None:
        """`room` is the free seats of each slot. A role's tariff counts on top of its prices."""
        self.room = list(room)
        self.slots: list[int] = []  # of each player
        self._tariffs = tariffs
        self._roles = len(tariffs)
        self._players: list[Repertoire] = []
        self._teams: list[int] = []  # to which each is bound
        # For each slot: the price of one more seat, who would move for it, and where to.
        self._exits: list[float] = []
        self._movers: list[int] = []
        self._moves: list[int] = []
        self._easiest: list[int] = []  # for each role, the slot with the cheapest exit

    def price(self) -> float:
        """The players' total price, without tariffs."""
        total = 0.0
        for at, player in enumerate(self._players):
            total += player.prices[self.slots[at] % self._roles]
        return total

    def price_with_tariffs(self) -> float:
        total = self.price()
        for slot in self.slots:
            total += self._tariffs[slot % self._roles]
        return total

    def role_of(self, player: int) -> int:
        return self.slots[player] % self._roles

    def team_of(self, player: int) -> int:
        return self.slots[player] // self._roles

    def quote(self, player: Repertoire) -> float:
        """What adding them to any team would add, tariffs and all. Infinite if they cannot be."""
        slot = _NOBODY if self._exits else self._free_favourite(player, ANY_TEAM)
        if slot != _NOBODY:
            return player.cheapest_with(self._tariffs)
        self._find_exits()
        least = math.inf
        for role in player.roles:
            least = min(least, player.prices[role] + self._exits[self._easiest[role]])
        return least

    def add(self, player: Repertoire, team: int) -> bool:
        """Seats the player. Returns False, and changes nothing, if no moves can make room."""
        slot = self._free_favourite(player, team)
        if slot == _NOBODY:
            self._find_exits()
            slot = self._cheapest_slot(player, team)
            if slot == _NOBODY:
                return False
        self._players.append(player)
        self._teams.append(team)
        self.slots.append(slot)
        has_moved = not self.room[slot]
        while not self.room[slot]:
            mover, slot = self._movers[slot], self._moves[slot]
            self.slots[mover] = slot
        self.room[slot] -= 1
        if has_moved or not self.room[slot]:
            self._exits = []
        return True

    def go_back_to(self, slots: list[int]) -> None:
        """Undoes additions, back to an earlier copy of its `slots`."""
        for slot in self.slots:
            self.room[slot] += 1
        for slot in slots:
            self.room[slot] -= 1
        del self._players[len(slots) :], self._teams[len(slots) :]
        self.slots, self._exits = list(slots), []

    def _free_favourite(self, player: Repertoire, team: int) -> int:
        best, least = _NOBODY, math.inf
        for role in player.roles:
            price = player.prices[role] + self._tariffs[role]
            if price < least or (price == least and best == _NOBODY):
                best, least = self._free_slot(role, team), price
        return best

    def _free_slot(self, role: int, team: int) -> int:
        """Looks from the last team down, which leaves the first ones free for parties."""
        if team != ANY_TEAM:
            return team * self._roles + role if self.room[team * self._roles + role] else _NOBODY
        slot = len(self.room) - self._roles + role
        while slot >= 0 and not self.room[slot]:
            slot -= self._roles
        return max(slot, _NOBODY)

    def _cheapest_slot(self, player: Repertoire, team: int) -> int:
        best, least = _NOBODY, math.inf
        for role in player.roles:
            slot = self._easiest[role] if team == ANY_TEAM else team * self._roles + role
            price = player.prices[role] + self._exits[slot]
            if price < least or (price == least and self.room[slot]):
                best, least = slot, price
        return best

    def _find_exits(self) -> None:
        """Prices one more seat in each slot, by Bellman and Ford's method."""
        if self._exits:
            return
        self._exits = [math.inf] * len(self.room)
        self._movers, self._moves = [_NOBODY] * len(self.room), [_NOBODY] * len(self.room)
        self._easiest = list(range(self._roles))
        for slot, room in enumerate(self.room):
            if room:
                self._set_exit(slot, self._tariffs[slot % self._roles])
        while self._find_cheaper_exits():
            pass

    def _find_cheaper_exits(self) -> bool:
        has_found = False
        for at, player in enumerate(self._players):
            own, team = self.slots[at], self._teams[at]
            if self.room[own]:
                continue
            paid = player.prices[own % self._roles]
            for role in player.roles:
                slot = self._easiest[role] if team == ANY_TEAM else team * self._roles + role
                price = self._exits[slot] + (player.prices[role] - paid)
                if price + _TOLERANCE * (1 + abs(price) + player.dearest) < self._exits[own]:
                    self._set_exit(own, price)
                    self._movers[own], self._moves[own], has_found = at, slot, True
        return has_found

    def _set_exit(self, slot: int, price: float) -> None:
        role = slot % self._roles
        if price < self._exits[self._easiest[role]]:
            self._easiest[role] = slot
        self._exits[slot] = price
