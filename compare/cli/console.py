"""Writing to the terminal: results to standard output, and everything else to standard error."""

import io
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import click

from ...models import InputError
from ...models.text import printable
from ..results.comparison import render_json

if TYPE_CHECKING:
    from rich.console import Console

WIDTH = 80
JSON_PRINTED = "ppmso.json_printed"  # a key of click's `Context.meta`


class Exit(IntEnum):
    """The exit codes."""

    DONE = 0
    NOT_MET = 1  # no schedule found, a rule broken or --max-gap missed
    BAD_INPUT = 2  # or output that cannot be written
    INFEASIBLE = 3
    CONTRADICTION = 4
    INTERRUPTED = 130


@dataclass(frozen=True)
class Invocation:
    """One use of the command line.

    Attributes:
        began: When it began, by `time.monotonic`.
    """

    began: float = field(default_factory=time.monotonic)


def seconds_so_far() -> float:
    """How long the present command has run."""
    return time.monotonic() - click.get_current_context().ensure_object(Invocation).began


class _Redirected(io.FileIO):
    """A standard stream that leads to a file or a pipe, where a write can fail.

    Attributes:
        complains: Whether a failure raises. It is no OSError, which click and rich would turn
            into a silent exit with a code of their own.
    """

    complains = True

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # A reader such as `head` closes the pipe once it has seen enough.
            if self.complains and not isinstance(error, BrokenPipeError):
                raise InputError(f"cannot write to standard output: {error.strerror}") from error
            return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Make a failed write an InputError on standard output, and harmless on standard error."""
    redirected = []
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # it was closed, so a write to it must fail
            stream = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w", closefd=False)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        # A name in any script must not crash a narrow code page.
        stream.reconfigure(errors="backslashreplace")
        if isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
            raw = _Redirected(stream.fileno(), "w", closefd=False)
            raw.complains = name == "stdout"
            redirected.append(raw)
            buffer = io.BufferedWriter(raw)
            stream = io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)
            setattr(sys, name, stream)
    try:
        yield
    finally:
        for raw in redirected:
            raw.complains = False  # Python flushes once more as it exits


def console(*, stderr: bool = False) -> "Console":
    """A rich console that never reads a user's text as markup."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(text: str = "") -> None:
    """Print one item. It is wrapped on a terminal, and stays on one line in a pipe, for grep."""
    if sys.stdout.isatty():
        say_prose(text, shutil.get_terminal_size().columns)
    else:
        print(printable(text), flush=True)


def say_prose(text: str, width: int = WIDTH) -> None:
    """Print a sentence that stands beside a table, and keeps to its width."""
    lines = textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    print("\n".join(lines), flush=True)


def say_list(heading: str, items: Iterable[str]) -> None:
    """Print items under a heading, or nothing if there are none."""
    lines = [f"- {item}" for item in items]
    if lines:
        say(heading)
    for line in lines:
        say(line)


def say_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int | Sequence[int] = 1,
    width: int | None = WIDTH,
    ruled: bool = False,
) -> None:
    """Print a table. Only the first column folds, so a figure is never cut.

    Args:
        headers: The heading of each column.
        rows: The cells.
        text_columns: The positions of the columns that are aligned to the left, or how many of the
            first are.
        width: The most characters in a line. With None, it is the terminal's width.
        ruled: Whether a line parts the headings from the rows.
    """
    from rich import box
    from rich.table import Table

    table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold")
    if ruled:
        table.box, table.show_edge, table.collapse_padding = box.SIMPLE_HEAD, False, True
    left = range(text_columns) if isinstance(text_columns, int) else text_columns
    for index, header in enumerate(headers):
        table.add_column(
            header, justify="left" if index in left else "right", overflow="fold", no_wrap=index > 0
        )
    for row in rows:
        table.add_row(*map(printable, row))
    terminal = console()
    terminal.width = width or terminal.width
    terminal.print(table, crop=False)


def note(text: str) -> None:
    """Print to standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def say_json(document: Any) -> None:
    """Print the one JSON document of a command."""
    click.echo(render_json(document), nl=False)
    context = click.get_current_context(silent=True)
    if context:
        context.meta[JSON_PRINTED] = True
