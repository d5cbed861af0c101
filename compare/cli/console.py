"""Writing to the terminal: results to standard output, everything else to standard error."""

import json
import textwrap
from enum import IntEnum
from typing import Any

import click
from rich.console import Console

from ...models.text import printable

WIDTH = 80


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
    # Piped text keeps each item on one line, for grep.
    terminal.print(printable(text), soft_wrap=not terminal.is_terminal)


def say_prose(text: str) -> None:
    """A sentence that stands beside a table, and keeps to its width."""
    for line in textwrap.wrap(
        printable(text), WIDTH, break_long_words=False, break_on_hyphens=False
    ):
        say(line)


def note(text: str) -> None:
    console(stderr=True).print(printable(text), soft_wrap=True)


def say_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))
