"""Holds those who wait by role too, so that a crowd in one role never hides the one who is needed.

Games are held apart from players, by the roles that they have open.
"""

from operator import attrgetter
from typing import Final

from streaming_matcher.model.referee import Referee
from streaming_matcher.model.request import Request
from streaming_matcher.model.roles import Casting
from streaming_matcher.policies.partners import partners_in
from streaming_matcher.policies.seniority import MOST_LEEWAY, SENIORITY_WEIGHT, Turn, by_seniority
from streaming_matcher.policies.shelves import ANY, Shelf, Stand
from streaming_matcher.policies.teams.sizes import PartnersBySize
from streaming_matcher.policies.ticket import Partners, T, Ticket, thins_out

Key = tuple[int, int]  # of a bench: a role, and a kind of request

# The kinds. A game's is the most open seats on one of its teams, up to `_WIDEST`.
_WIDEST: Final = 8  # By judgement: few parties are larger.
_KEEN: Final = 0  # Derived: solo players, for a first choice.
_WILLING: Final = -1  # Derived: solo players, for a later choice.
_PARTIES: Final = -2  # Derived.
_EVERY_ROLE: Final = -1  # Derived: in place of a role, for those to whom all are the same.
_SPARES: Final = 1  # Players of each role, beyond its seats, that a lobby picks from. Flat.
_GAMES: Final = 6  # On each bench, that a player is offered to. By judgement: it bounds the work.
_GAMES_FOR_ROLES: Final = 30  # The same for a party, whose roles fit few games. By judgement.

_by_distance = attrgetter("distance")


class Benches(PartnersBySize[T]):
    def __init__(self, referee: Referee) -> None:
        super().__init__(referee)
        self.accepting = [0] * len(self._seats.role_seats)  # the players who wait, for each role
        self._benches: dict[Key, Shelf[T]] = {}
        self._games: dict[Key, Shelf[T]] = {}
        self._leeway = MOST_LEEWAY * referee.format.terms.penalty

    def add(self, ticket: T) -> None:
        request = ticket.request
        if request.backfill is None:
            super().add(ticket)
            self._count_roles(request, self.accepting, 1)
        benches = self._benches if request.backfill is None else self._games
        for key in self._keys_of(request):
            if key not in benches:
                make_index = (
                    self._new_index if request.backfill is None else self._new_ordered_index
                )
                benches[key] = Shelf(0, ANY, 0.0, make_index)
            benches[key].add(ticket)

    def remove(self, ticket: T) -> None:
        request = ticket.request
        if request.backfill is None:
            super().remove(ticket)
            self._count_roles(request, self.accepting, -1)
        benches = self._benches if request.backfill is None else self._games
        for key in self._keys_of(request):
            benches[key].remove(ticket)
            if not benches[key].tickets:
                del benches[key]

    def could_seat(self, ticket: T) -> bool:
        request, seats, accepting = ticket.request, self._seats, self.accepting
        if request.backfill is not None:
            return self.are_enough(request, accepting, self.players, 0)
        players = self.players
        if not ticket.is_indexed:
            accepting, players = list(accepting), players + request.size
            self._count_roles(request, accepting, 1)
        if not self.are_enough(request, accepting, players, seats.min_players):
            return False
        return seats.may_be_short or super().could_seat(ticket)

    def are_enough(self, seed: Request, accepting: list[int], players: int, least: int) -> bool:
        """Whether these counts could seat a new match of `least`, or one player in a game."""
        wanted, seated = self._seats.open_by_role(seed.backfill), 0
        for role, count in enumerate(accepting):
            seated += min(count, wanted[role])
        return min(seated, players) >= (least if seed.backfill is None else 1)

    def are_enough_among(self, seed: T, others: list[T], least: int) -> bool:
        accepting, players = [0] * len(self.accepting), 0
        for ticket in others if seed.request.backfill is not None else [seed, *others]:
            self._count_roles(ticket.request, accepting, 1)
            players += ticket.request.size
        return self.are_enough(seed.request, accepting, players, least)

    def nearest(self, probe: T, count: int, radius: float) -> list[T]:
        """The nearest, topped up with enough for each role and with seniors whom a crowd hides."""
        request = probe.request
        near = super().nearest(probe, count, radius)
        if self._may_have_cut_short(near, count) and len(near) + 1 < self.count():
            near = self._topped_up(probe, near, radius)
        if any(near[at - 1].distance == near[at].distance for at in range(1, len(near))):
            near.sort(key=lambda each: (each.distance, by_seniority(each.request)))
        if request.backfill is None:
            return near
        return [each for each in near if request.backfill.barred.isdisjoint(each.request.players())]

    def nearest_at_any_price(self, probe: T, count: int, radius: float) -> list[T]:
        found = super().nearest_at_any_price(probe, count, radius)
        for bench in self._games.values() if probe.request.backfill is None else ():
            found += _owners(bench.index().nearest_at_any_price(Stand(probe), 1, radius))
        allowed = [t for t in found if self._referee.keep_the_rules(probe.request, t.request)]
        return sorted(allowed, key=_by_distance)[:count]

    def games_for(self, probe: T, radius: float) -> list[T]:
        """The nearest with seats for it, and any seniors behind them. The most senior first."""
        request = probe.request
        if not self._games or request.backfill is not None:
            return []
        found: list[T] = []
        mask, size = self._seats.repertoire_of(request.members[0]).mask, request.size
        count = _GAMES if size == 1 or not self._seats.roles else _GAMES_FOR_ROLES
        for (role, width), bench in self._games.items():
            if mask >> role & 1 and width >= min(size, _WIDEST):
                found += self._nearest_on(bench, probe, count, radius, True)
        fitting = [game for game in dict.fromkeys(found) if size == 1 or self._fits(request, game)]
        return sorted(fitting, key=lambda game: by_seniority(game.request))

    def rivals_for(self, probe: T, role: int, count: int, radius: float) -> list[T]:
        """Others near it who accept this role, up to about `count`. A party is no solo's rival."""
        keys = _keys_for(role)
        return self._first_on(keys[:-1] if probe.request.size == 1 else keys, probe, count, radius)

    def scarce_role(self, least: int) -> int | None:
        """One that a match of `least` needs, and that has under half its share of the players."""
        wanted, role = self._seats.open_by_role(None), 0
        for each, count in enumerate(self.accepting):
            if count * wanted[role] < self.accepting[role] * wanted[each]:
                role = each
        is_scarce = 2 * self.accepting[role] * self._seats.players < wanted[role] * self.players
        return role if is_scarce and wanted[role] > self._seats.players - least else None

    def players_for(self, role: int, request: Request) -> int:
        return sum([self._seats.repertoire_of(each).mask >> role & 1 for each in request.members])

    def lacks(self, role: int, probe: T, least: int, radius: float) -> bool:
        """Whether too few near it accept a role. For a scarce one, this spares a search."""
        needed = self._seats.open_by_role(None)[role] - (self._seats.players - least)
        needed -= self.players_for(role, probe.request)
        found = self._first_on(_keys_for(role), probe, needed, radius)
        return sum([each.request.size for each in found]) < needed

    def _first_on(self, keys: list[Key], probe: T, enough: int, radius: float) -> list[T]:
        found: list[T] = []
        for key in keys:
            if len(found) < enough and key in self._benches:
                near = self._benches[key].index().nearest(Stand(probe), enough + 1, radius)
                found += [stand.owner for stand in near if stand.owner is not probe]
        return found

    def _fits(self, party: Request, game: T) -> bool:
        """Whether the game's open roles could seat the party, whatever their teams."""
        seats = self._seats
        casting = Casting(seats.open_by_role(game.request.backfill), seats.any_role.prices)
        return all(casting.add(seats.repertoire_of(member), 0) for member in party.members)

    def _may_have_cut_short(self, near: list[T], count: int) -> bool:
        found = [0] * self._seats.team_size
        for ticket in near:
            size = ticket.request.size
            found[size - 1] += 1
            if found[size - 1] >= count // size:
                return True
        return False

    def _topped_up(self, probe: T, near: list[T], radius: float) -> list[T]:
        solos = [each for each in near if each.request.size == 1]
        is_crowd = _is_a_crowd((solos or near)[len(solos or near) // 2 :])
        keen = [0] * len(self.accepting)
        for ticket in solos if not is_crowd else []:
            own = self._seats.repertoire_of(ticket.request.members[0])
            for role in own.roles:
                keen[role] += own.prices[role] == own.least
        more: list[T] = []
        wanted = self._seats.open_by_role(probe.request.backfill)
        for role, seats in enumerate(wanted):
            if seats and keen[role] < seats + _SPARES:
                found = self._on_bench((role, _KEEN), probe, seats + _SPARES, radius, is_crowd)
                for kind in (_WILLING, _PARTIES):
                    if len(found) < seats + _SPARES or is_crowd:
                        found += self._on_bench((role, kind), probe, seats, radius, is_crowd)
                more += found
        if more or is_crowd or not keen[0]:
            more += self._on_bench((_EVERY_ROLE, _KEEN), probe, sum(wanted), radius, is_crowd)
        return sorted(dict.fromkeys(near + more), key=_by_distance) if more else near

    def _on_bench(self, key: Key, probe: T, count: int, radius: float, is_crowd: bool) -> list[T]:
        bench = self._benches.get(key)
        return [] if bench is None else self._nearest_on(bench, probe, count, radius, is_crowd)

    def _nearest_on(
        self, bench: Shelf[T], probe: T, count: int, radius: float, is_crowd: bool
    ) -> list[T]:
        """In a crowd, also as many of those whose seniority makes up for their distance."""
        index, stand, count = bench.index(), Stand(probe), count + (probe in bench.tickets)
        near = index.nearest(stand, count, radius)
        is_tied = len(near) > 1 and near[-2].distance == near[-1].distance
        if (is_crowd or is_tied) and len(near) == count < len(bench.tickets):
            newest, last = max([each.request for each in near], key=by_seniority), near[-1].distance
            turn = Turn(newest, last, SENIORITY_WEIGHT, min(last + self._leeway, radius))
            near += index.in_turn(stand, turn, count)
        owners: list[T] = _owners(near)
        return [each for each in owners if each is not probe]

    def _keys_of(self, request: Request) -> list[Key]:
        seats, game = self._seats, request.backfill
        if game is not None:
            width = min(seats.team_size - min(game.sizes), _WIDEST)
            return [(role, width) for role, count in enumerate(seats.open_by_role(game)) if count]
        if request.size > 1:
            roles = {role for each in request.members for role in seats.repertoire_of(each).roles}
            return [(role, _PARTIES) for role in sorted(roles)]
        own = seats.repertoire_of(request.members[0])
        if own.is_indifferent:
            return [(_EVERY_ROLE, _KEEN)]
        return [(role, _KEEN if own.prices[role] == own.least else _WILLING) for role in own.roles]

    def _count_roles(self, request: Request, accepting: list[int], change: int) -> None:
        for member in request.members:
            for role in self._seats.repertoire_of(member).roles:
                accepting[role] += change

    def _new_index(self) -> Partners[Stand]:
        return partners_in(self._referee, is_plain=not self._referee.format.pair_rules)

    def _new_ordered_index(self) -> Partners[Stand]:
        return partners_in(self._referee, is_plain=False)


def _keys_for(role: int) -> list[Key]:
    return [(role, _KEEN), (role, _WILLING), (_EVERY_ROLE, _KEEN), (role, _PARTIES)]


def _owners(stands: list[Stand]) -> list[T]:
    for stand in stands:
        owner: Ticket = stand.owner
        owner.distance, owner.toll = stand.distance, stand.toll
    return [stand.owner for stand in stands]


def _is_a_crowd(near: list[T]) -> bool:
    """Whether they are so near each other that seniority could outweigh it."""
    if len(near) < 2:
        return False
    return not thins_out(near, Turn(near[0].request, near[0].distance, SENIORITY_WEIGHT, 0.0))
