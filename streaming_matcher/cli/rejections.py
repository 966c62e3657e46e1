"""Why a trace's rows are rejected, summed up."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from streaming_matcher.config.pool_builder import formats_of
from streaming_matcher.errors import ConfigError
from streaming_matcher.files.traces.rows import Row
from streaming_matcher.messages.requests import RequestDecoder
from streaming_matcher.model.refusal import Refusal
from streaming_matcher.pools.blueprint import Blueprint

_PARTICULARS = re.compile(r"""(?<!\w)('.*?('|\.\.\.)|".*?("|\.\.\.))|[\[{].*|-?\d[\d.e+-]*""")
_MOST_KINDS = 1000
_MOST_SHOWN = 5


class Rejections:
    """Messages that differ only in their values are one cause."""

    def __init__(self) -> None:
        self.count = 0
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, line: object, message: str) -> None:
        self.count += 1
        kind = _PARTICULARS.sub("", message)
        if kind in self._counts or len(self._counts) < _MOST_KINDS:
            self._counts[kind] += 1
            self._examples.setdefault(kind, f"line {line}: {message}")

    def causes(self) -> str:
        shown = self._counts.most_common(_MOST_SHOWN)
        lines = [f"\n  {count:,} like {self._examples[kind]}" for kind, count in shown]
        if others := self.count - sum(count for _, count in shown):
            lines.append(f"\n  {others:,} for other causes")
        return "".join(lines)

    def fail_if_all_of(self, rows: int, verb: str = "was") -> None:
        if 0 < rows <= self.count:
            raise ConfigError(f"every row {verb} rejected:{self.causes()}")


def foreseen_rejections(
    rows: Iterable[Row], blueprints: Mapping[str, Blueprint], is_quiet: bool = True
) -> Rejections:
    """With no `blueprints`, only the faults that need no pool to be seen."""
    decoder = RequestDecoder(formats_of(blueprints), is_quiet=is_quiet)
    rejections = Rejections()
    for row in rows:
        if row.fault or (row.is_bad and not blueprints):
            rejections.add(row.line, row.fault or "not a JSON object")
        elif blueprints:
            try:
                decoder.decode(row.record(row.timestamp), row.timestamp)
            except Refusal as refusal:
                rejections.add(row.line, str(refusal))
    return rejections
