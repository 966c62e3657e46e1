"""A request's or a member's block list. Nobody on it is in the same match, on either team."""

from typing import Final

from streaming_matcher.errors import as_json
from streaming_matcher.model.refusal import Refusal, identifier
from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Field, Rule

MOST_AVOIDED: Final = 1000  # By judgement: over any real block list. docs/messages.md states it.
_BYTES_A_NAME: Final = 150  # Measured: from 95 in a long list to 215 in a short one.


class Avoid(Rule[frozenset[str]]):
    key = "request_limits"
    field = Field("avoid", "list", is_per_member=True, forgives_members=True)

    def read(self, sent: object) -> frozenset[str]:
        if not isinstance(sent, list):
            raise Refusal("malformed", f"avoid must be a list of players, not {as_json(sent)}")
        if len(sent) > MOST_AVOIDED:
            raise Refusal(
                "too_large", f"avoid has {len(sent)} players; the limit is {MOST_AVOIDED}"
            )
        return frozenset([identifier(player, "a player in avoid") for player in sent])

    def combine(self, shared: frozenset[str], own: frozenset[str]) -> frozenset[str]:
        return shared | own

    def may_share(self, a: Member, b: Member) -> bool:
        return not (self._shuns(a, b) or self._shuns(b, a))

    def bytes_of(self, member: Member) -> int:
        return _BYTES_A_NAME * len(self.value_of(member) or ())

    def _shuns(self, member: Member, other: Member) -> bool:
        avoided = self.value_of(member)
        return avoided is not None and other.player in avoided
