"""A request's own `max_wait`, which can only shorten that of its pool or its side."""

from streaming_matcher.model.refusal import amount
from streaming_matcher.model.request import Member
from streaming_matcher.model.rule import Field, Rule
from streaming_matcher.model.terms import Terms


class OwnMaxWait(Rule[float]):
    key = "request_limits"
    field = Field("max_wait", "number")

    def read(self, sent: object) -> float:
        return amount(sent, "max_wait")

    def tighten(self, terms: Terms, member: Member) -> Terms:
        own = self.value_of(member)
        return terms.but(max_wait=own) if own is not None and own < terms.max_wait else terms
