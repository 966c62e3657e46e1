"""Writes commands.md from the commands' own help. `make commands` runs it."""

from collections.abc import Iterable, Iterator
from inspect import cleandoc
from itertools import groupby
from pathlib import Path

from typer.main import get_command

from streaming_matcher.cli.app import app

PAGE = Path(__file__).with_suffix(".md")
PROGRAM = "streaming-matcher"


def page() -> str:
    return "\n\n".join(_blocks()) + "\n"


def _blocks() -> Iterator[str]:
    program = get_command(app)
    yield "# Commands"
    yield "<!-- `make commands` writes this page, from the help in streaming_matcher/cli/. -->"
    yield f"`{PROGRAM} COMMAND --help` prints what this page says of a command."
    for panel, commands in groupby(program.commands.values(), lambda each: each.rich_help_panel):
        yield f"**{panel}**"
        yield "\n".join(
            f"- [`{each.name}`](#{each.name}): {each.help.splitlines()[0]}" for each in commands
        )
    yield "## What holds for every command"
    yield cleandoc(program.help).partition("\n\n")[2]
    yield _table("without a command", program.params)

    first_with = {}  # a table that several commands share stands once
    for name, command in program.commands.items():
        yield f"## {name}"
        yield f"```text\n{_usage(command)}\n```"
        yield cleandoc(command.help)
        for panel, parameters in groupby(command.params, lambda each: each.rich_help_panel):
            table = _table(panel or "option", parameters)
            if panel and (first := first_with.setdefault(table, name)) != name:
                yield f"The options for {panel.lower()} are those of [`{first}`](#{first})."
            else:
                yield table
        if command.epilog:
            yield command.epilog


def _usage(command) -> str:
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    names = [each.metavar if each.required else f"[{each.metavar}]" for each in arguments]
    return " ".join([PROGRAM, command.name, "[OPTIONS]", *names])


def _table(heading: str, parameters: Iterable) -> str:
    rows = [[heading.lower(), "default", "meaning"], ["---"] * 3]
    rows += [[f"`{_spelling(each)}`", _default(each), _meaning(each)] for each in parameters]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows
    )


def _spelling(parameter) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar
    flags = sorted(parameter.opts, key=len) + parameter.secondary_opts
    return f"{', '.join(flags)} {parameter.metavar}".strip()


def _default(parameter) -> str:
    if isinstance(parameter.show_default, str):
        return f"`{parameter.show_default}`"
    if parameter.default is None or parameter.default is False:
        return ""
    return f"`{parameter.opts[0] if parameter.default is True else parameter.default}`"


def _meaning(parameter) -> str:
    sentences = [parameter.help]
    least, most = parameter.min, parameter.max
    if most is not None:
        sentences.append(f"From {_number(least)} to {_number(most)}.")
    elif least is not None:
        sentences.append(f"At least {_number(least)}.")
    if parameter.envvar:
        sentences.append(f"The variable `{parameter.envvar}` sets it too.")
    return " ".join(sentences)


def _number(value: float) -> str:
    return f"{value:,f}".rstrip("0").rstrip(".")


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
