"""Typer's help, without the marks that mean nothing to a user."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_its_type(super().get_help_option(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]


class Group(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_its_type(super().get_help_option(ctx))


def _without_its_type(flag: Any) -> Any:
    flag.metavar = ""
    return flag
