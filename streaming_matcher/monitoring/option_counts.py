"""Matches by the option of one choice. Clients make options up, so only some are named.

Invariants:
- Each match is counted once: under its option if that is named then, or else under `OTHERS`.
- Memory is bounded, whatever options come and go.
"""

from typing import Final

OTHERS: Final = ""  # No option's name is empty.

# All by judgement. docs/monitoring.md states the first two.
MOST_NAMED: Final = 64  # as many as one request may have
GONE_AFTER: Final = 3600.0  # seconds with no match
_HALF_LIFE: Final = 600.0  # seconds, of a match's say in who is named
_MOST_CANDIDATES: Final = 1024
_MOST_RETIRED: Final = 4 * MOST_NAMED


class _Named:
    def __init__(self, matches: int, weight: float, now: float) -> None:
        self.matches = matches
        self.weight = weight  # its recent matches
        self.last_match = now


class OptionCounts:
    def __init__(self) -> None:
        self._named: dict[str, _Named] = {}
        self._others = 0
        # The weights of unnamed options, by Misra and Gries. Keyed by hash, as a name can be long.
        self._candidates: dict[int, float] = {}
        # The counts of the last to lose their names, so that a quick return is no step down.
        self._retired: dict[int, int] = {}
        self._faded_at = 0.0

    def add(self, option: str, matches: int, now: float) -> str:
        """Returns what they are counted under. `age` must have been told the time."""
        named = self._named.get(option) or self._try_to_name(option, matches, now)
        if named is None:
            self._others += matches
            return OTHERS
        named.matches += matches
        named.weight += matches
        named.last_match = now
        return option

    def age(self, now: float) -> None:
        for option in [o for o, n in self._named.items() if n.last_match + GONE_AFTER <= now]:
            self._retire(option)
        if now >= self._faded_at + _HALF_LIFE:
            share = 0.5 ** ((now - self._faded_at) / _HALF_LIFE)
            self._faded_at = now
            for named in self._named.values():
                named.weight *= share
            self._candidates = {key: share * weight for key, weight in self._candidates.items()}

    def counts(self) -> dict[str, int]:
        """Empty until the first match."""
        counts = {option: named.matches for option, named in self._named.items()}
        if counts or self._others or self._retired:
            counts[OTHERS] = self._others
        return counts

    def _try_to_name(self, option: str, matches: int, now: float) -> _Named | None:
        key = hash(option)
        earlier = self._candidates.pop(key, 0.0)
        if len(self._named) >= MOST_NAMED and not self._displace_for(earlier + matches):
            self._note_candidate(key, earlier + matches)
            return None
        named = self._named[option] = _Named(self._retired.pop(key, 0), earlier, now)
        return named

    def _displace_for(self, weight: float) -> bool:
        """It takes twice the weight, so that equally common options do not keep changing places."""
        if weight <= 1:  # an option that is used once displaces none
            return False
        least, rarest = min([(named.weight, option) for option, named in self._named.items()])
        if weight <= 2 * least:
            return False
        self._retire(rarest)
        return True

    def _note_candidate(self, key: int, weight: float) -> None:
        self._candidates[key] = weight
        if len(self._candidates) > _MOST_CANDIDATES:
            cut = sorted(self._candidates.values())[_MOST_CANDIDATES // 2]
            self._candidates = {k: w - cut for k, w in self._candidates.items() if w > cut}

    def _retire(self, option: str) -> None:
        self._retired[hash(option)] = self._named.pop(option).matches
        if len(self._retired) > _MOST_RETIRED:
            del self._retired[next(iter(self._retired))]
