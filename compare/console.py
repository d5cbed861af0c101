"""Writing to the terminal: results to standard output, everything else to standard error."""

import json
from enum import IntEnum
from typing import Any

import click
from rich.console import Console

from ..models.text import printable


class Exit(IntEnum):
    DONE = 0
    NOT_MET = 1  # no schedule found, a rule broken or --max-gap missed
    BAD_INPUT = 2
    INFEASIBLE = 3
    CONTRADICTION = 4
    INTERRUPTED = 130


def console(*, stderr: bool = False) -> Console:
    """A console that never reads a user's text as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    terminal = console()
    # Piped text keeps each sentence on one line, for grep.
    terminal.print(printable(text), soft_wrap=not terminal.is_terminal)


def note(text: str) -> None:
    console(stderr=True).print(printable(text), soft_wrap=True)


def say_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))
