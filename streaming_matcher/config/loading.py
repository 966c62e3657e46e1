"""Settings from a file, the environment and flags, each over the one before."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from streaming_matcher.config.settings import Settings
from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.text import read_text

_PREFIX = "STREAMING_MATCHER_"
_KINDS = ("line", "euclidean", "geo", "matrix", "graph", "product")
_OF_OWN_NAMES = ("parts", "sides", "choices", "roles")  # tables whose keys the user chooses


def load_settings(
    path: Path | None, environment: Mapping[str, str], flags: Mapping[str, object] = {}
) -> Settings:
    """`flags` has dotted keys, and None for a flag that was not given."""
    values = read_toml(path) if path else {}
    # Kubernetes sets STREAMING_MATCHER_PORT and the like, which have no double underscore.
    names = sorted(name for name in environment if name.startswith(_PREFIX) and "__" in name)
    for name in names:
        _assign(values, name.removeprefix(_PREFIX).lower().split("__"), environment[name])
    for key, value in flags.items():
        if value is not None:
            _assign(values, key.split("."), value)
    try:
        return validate(values, path)
    except ConfigError as error:
        overrides = [*names, *(f"a flag for {key}" for key in flags if flags[key] is not None)]
        note = f"\nAlso in effect: {', '.join(overrides)}" if overrides else ""
        raise ConfigError(f"{error}{note}") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid TOML: {error}") from None


def validate(values: Mapping[str, Any], path: Path | None = None) -> Settings:
    try:
        return Settings.model_validate(values, context={"folder": path.parent if path else ""})
    except ValidationError as error:
        problems = "\n  ".join(dict.fromkeys(_describe(details) for details in error.errors()))
        raise ConfigError(
            f"bad configuration{f' in {path}' if path else ''}:\n  {problems}"
        ) from None


def _assign(table: dict[str, Any], keys: list[str], value: object) -> None:
    # The environment can spell neither a pool name's case nor its hyphens.
    known = {key.lower().replace("-", "_"): key for key in table}
    key = known.get(keys[0], keys[0])
    if len(keys) == 1:
        table[key] = value
        return
    if not isinstance(table.get(key), dict):
        table[key] = {}
    _assign(table[key], keys[1:], value)


def _may_be_secret(keys: list[str]) -> bool:
    return any(word in key for key in keys for word in ("password", "secret", "sasl_oauth"))


def _describe(error: ErrorDetails) -> str:
    location = error["loc"]
    # pydantic puts the space's kind, and the names of a union's members, among the keys.
    keys = [
        str(key)
        for index, key in enumerate(location)
        if not (index > 2 and key in _KINDS and location[index - 1] not in _OF_OWN_NAMES)
        and "[" not in str(key)
    ]
    message = error["msg"].removeprefix("Value error, ")
    if error["type"].startswith("union_tag"):
        keys.append("kind")
        message = "must be one of " + ", ".join(_KINDS[:-1] if "parts" in keys else _KINDS)
        if "tag" in error.get("ctx", {}):
            message += f", not {quoted(error['ctx']['tag'])}"
    elif keys[:1] == ["pools"] and error["type"].startswith("string_too"):
        keys, message = keys[:-1], f"a name has 1 to 200 characters, not {len(error['input'])}"
    elif error["type"] == "missing":
        message = "is required"
    elif error["type"] in ("model_type", "dict_type", "model_attributes_type"):
        message = "must be a table"
    elif error["type"] != "value_error" and not _may_be_secret(keys):
        message += f", not {quoted(error['input'])}"
    return f"{'.'.join(keys)}: {message}" if keys else message
