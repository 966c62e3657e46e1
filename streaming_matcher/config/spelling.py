"""Settings as lines of TOML, for people to read or paste."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import orjson

from streaming_matcher.config.pool_settings import PoolSettings


def keys_of(pool: PoolSettings) -> dict[str, Any]:
    """The keys that were set, and the policy in any case."""
    keys = pool.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return keys | {"policy": pool.policy}


def table_of(pool: str, keys: Mapping[str, Any]) -> str:
    lines = [f"[pools.{spelt_key(pool)}]"]
    for key, value in keys.items():
        if key in ("sides", "choices"):  # too long for one line
            lines += [f"{key}.{line}" for line in assignments(value)]
        else:
            lines += assignments({key: value})
    return "\n".join(lines)


def assignments(keys: Mapping[str, Any]) -> list[str]:
    return [f"{spelt_key(key)} = {_toml(value)}" for key, value in keys.items()]


def plain(number: float) -> str:
    """All its digits, with no exponent."""
    return f"{Decimal(repr(float(number))).normalize():f}"


def spelt_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: object) -> str:
    """JSON spells a string, a whole number, a boolean and a list as TOML does."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(assignments(value))} }}" if value else "{}"
    return plain(value) if isinstance(value, float) else orjson.dumps(value).decode()
