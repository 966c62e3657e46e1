"""Finds the rules in this folder, so that no list of them has to be kept."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Final

from streaming_matcher import rules
from streaming_matcher.model.rule import Rule

for _module in iter_modules(rules.__path__, f"{rules.__name__}."):
    import_module(_module.name)

RULES: Final[list[type[Rule[Any]]]] = sorted(Rule.__subclasses__(), key=lambda r: r.__module__)
RULE_FIELDS: Final = {rule.field.name: rule.field for rule in RULES if rule.field is not None}


def fields_in_form(form: str) -> tuple[str, ...]:
    return tuple(name for name, field in RULE_FIELDS.items() if field.form == form)
