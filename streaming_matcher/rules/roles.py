"""A team's seats have roles, and a player says which they accept, and at what price."""

import math
from collections.abc import Mapping
from typing import Final

from streaming_matcher.errors import as_json
from streaming_matcher.model.refusal import Refusal, amount, identifier
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.roles import FIELD, Casting, Repertoire, repertoire_of
from streaming_matcher.model.rule import Field, Rule
from streaming_matcher.spaces.base import Space

_BYTES_A_ROLE: Final = 300  # That a player accepts. By judgement, from the indexes that it is in.


class Roles(Rule[Repertoire]):
    key = "roles"
    field = Field(FIELD, "options", is_per_member=True)
    needs_penalty = False
    is_pairwise = False

    def __init__(self, seats: Mapping[str, int], space: Space) -> None:
        super().__init__(seats, space)
        self._numbers = {name: number for number, name in enumerate(seats)}
        self._seats = list(seats.values())
        self._any_role = Repertoire([0.0] * len(seats))

    def read(self, sent: object) -> Repertoire:
        prices = [math.inf] * len(self._seats)
        if isinstance(sent, dict):
            for name, price in sent.items():
                if price is not None:
                    role = self._number_of(name)  # first, as the next error repeats the name
                    prices[role] = amount(price, f"roles.{name}")
        else:
            for name in sent if isinstance(sent, list) else [sent]:
                prices[self._number_of(name)] = 0.0
        if min(prices) == math.inf:
            raise Refusal("malformed", "roles names no role; leave it out to accept any")
        return Repertoire(prices)

    def settle(self, request: Request) -> None:
        if request.backfill is not None or request.size == 1:
            return
        team = Casting(self._seats, self._any_role.prices)
        for at, member in enumerate(request.members):
            own = repertoire_of(member, self._any_role)
            # Without prices, nobody moves while a seat is free that the newcomer accepts.
            unpriced = Repertoire([price if price == math.inf else 0.0 for price in own.prices])
            if not team.add(unpriced, 0):
                who = f"member {at + 1}" if member.player is None else as_json(member.player)
                names = [name for name, number in self._numbers.items() if number in own.roles]
                seats = ", ".join([f"{count} {name}" for name, count in self.setting.items()])
                raise Refusal(
                    "malformed",
                    f"no team could seat this party: no seat as {' or '.join(names)} is left "
                    f"for {who}; a team has {seats}",
                )

    def bytes_of(self, member: Member) -> int:
        return _BYTES_A_ROLE * len(repertoire_of(member, self._any_role).roles)

    def _number_of(self, sent: object) -> int:
        number = self._numbers.get(sent if isinstance(sent, str) else identifier(sent, "a role"))
        if number is None:
            names = ", ".join(self._numbers)
            raise Refusal(
                "malformed", f"unknown role {as_json(sent)}; the pool's roles are {names}"
            )
        return number
