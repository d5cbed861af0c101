"""The `compare` command. Each subcommand is a module of `commands`, imported only when it is needed."""

import importlib
import io
import sys
import warnings
from typing import Any

import click

from ...models import InputError
from ...models.text import near_match
from .console import Exit, note

COMMANDS = (
    "run",
    "solve",
    "check",
    "replan",
    "cases",
    "new",
    "import",
    "generate",
    "export",
    "study",
    "reproduce",
    "bench",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            raise click.UsageError(
                f"unknown command '{cmd_name}'. {near_match(cmd_name, COMMANDS)}", ctx
            )
        module = "import_" if cmd_name == "import" else cmd_name
        command: click.Command = importlib.import_module(f".commands.{module}", __package__).command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(f"note: {message}")
                return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                note(f"error: {problem}")
            ctx.exit(Exit.BAD_INPUT)
        except KeyboardInterrupt:
            note("Interrupted.")
            ctx.exit(Exit.INTERRUPTED)


@click.group(
    cls=_Commands, name="compare", context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="ppmso")
def cli() -> None:
    """Schedule power plant maintenance, and prove how good the schedule is.

    CASE is a bundled name (see `compare cases`), a folder or an .xlsx workbook. Start with `compare run 22unit`.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace"
            )  # a name in any script must not crash a narrow code page
    cli()
