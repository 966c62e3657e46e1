"""What a rule is. Each method has a neutral default, so a rule is as long as what it does.

A rule must give the same answer for (a, b) as for (b, a), and is never asked about two members of
one party. It holds under every policy but the stilt-walker, and in the hindsight optimum. A search
passes those whom it forbids one by one, so a rule that forbids most of a long queue is slow.

`read` may use `identifier` and `amount` from refusal.py. A field's `form` says how a trace's reader
tidies it: a "name" as it does `player`, a "number" as `max_wait`, a "list" as `avoid`, an "object"
as `choices`, and "options" as `roles`. The field is stored in version 2 of the changelog, and a
release that lacks the rule skips it. Events repeat it only where a party's member gave it.
"""

import math
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from streaming_matcher.model.choice import Choices
from streaming_matcher.model.opponents import RecentOpponents
from streaming_matcher.model.request import Member, Request
from streaming_matcher.model.terms import Terms
from streaming_matcher.spaces.base import Space

Value = TypeVar("Value")


class Field(NamedTuple):
    """A field of a request. The decoder, the changelog and every reader of traces follow it."""

    name: str
    # How a trace's reader tidies it.
    form: Literal["name", "number", "list", "object", "options"] = "name"
    is_per_member: bool = False  # a party's member may give their own
    forgives_members: bool = False  # their own, if it cannot be read, is only an unknown field


class Rule(Generic[Value]):
    """`Value` is what it makes of its field, or None if it has none. It keeps no state."""

    key: ClassVar[str] = ""  # of a pool; any value but false turns on each rule that has it
    field: ClassVar[Field | None] = None
    summary: ClassVar[str] = ""  # its line in `check`, where {} stands for the key's value
    needs_penalty: ClassVar[bool] = True  # as it can leave a request with nobody, for good
    is_a_radius: ClassVar[bool] = False  # it says no more than that, so any policy can keep it
    is_pairwise: ClassVar[bool] = True  # it binds any two members, and not a match as a whole

    def __init__(self, setting: Any, space: Space) -> None:
        self.setting = setting  # the key's value
        self.space = space
        self.radius = math.inf  # no search need look farther
        self.remembers_for = 0.0  # seconds, in which a match's opponents stay known
        self.remembers_last = 0  # matches of each player, whose opponents stay known
        self.choices: Choices = {}  # on which a whole match must agree; see `settle`
        self.is_idle = False  # whether it forbids nothing at this setting
        self._field_name = "" if self.field is None else self.field.name

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles it for the solver's process. A compiled class has no default."""
        return type(self), (self.setting, self.space)

    def read(self, sent: object) -> Value:
        """Makes the value from its field's JSON, which is not null. Raises Refusal."""
        raise NotImplementedError(f"the rule {self.key} has a field, so it needs `read`")

    def strays_in(self, sent: object) -> list[str]:
        """The keys of its field that `read` has passed over, which count as unknown fields."""
        return []

    def combine(self, shared: Value, own: Value) -> Value:
        """What holds for a member who has given their own value, beside the request's."""
        return own

    def take(self, sent: object, member: Member, request: Request) -> None:
        """For the decoder: reads its field, as one of a request's members has sent it."""
        value, shared = self.read(sent), self.value_of(member)
        if shared is not None:
            value = self.combine(shared, value)
        member.values = (member.values or {}) | {self._field_name: value}
        request.terms = self.tighten(request.terms, member)
        request.record_bytes += self.bytes_of(member)

    def settle(self, request: Request) -> None:
        """Is called once all of a request's members have been read, with or without the field.

        A rule that has `choices` sets the request's `wishes` here. Raises Refusal.
        """

    def value_of(self, member: Member) -> Value | None:
        """What `read` gave for this member, or None if the field was left out."""
        return None if member.values is None else member.values.get(self._field_name)

    def may_share(self, a: Member, b: Member) -> bool:
        """Whether two members of different requests may be in one match."""
        return True

    def may_oppose(self, a: Member, b: Member, past: RecentOpponents) -> bool:
        """Whether two who may share a match may also be on different teams of it."""
        return True

    def tighten(self, terms: Terms, member: Member) -> Terms:
        """The terms of a request, now that this member of it has sent the field."""
        return terms

    def max_differences(self, member: Member) -> list[float]:
        """Limits that `may_share` keeps, in seconds for each part of the space, or none.

        With them a search can pass over a whole crowd at once.
        """
        return []

    def bytes_of(self, member: Member) -> int:
        """What the member's value takes in memory, where that is much more than its JSON."""
        return 0


Rules = tuple[Rule[Any], ...]
