"""`compare new`."""

import shlex
from datetime import date
from pathlib import Path

import click

from ....cases import load_case, write_case
from ....cases.generator import starter_case
from ..console import say


@click.command("new")
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--from", "source", metavar="CASE", help="Copy this case instead of a small example.")
def command(path: Path, source: str | None) -> None:
    """Write a case to start from, as a folder or an .xlsx workbook.

    It has every table and column, the unused ones empty. Nothing is overwritten.
    """
    case = starter_case(date.today().year + 1)
    if source is not None:
        case = load_case(source)
    write_case(case, path, blanks=True)
    next_step = f"compare solve {shlex.quote(str(path))}"
    say(f"Wrote {path}. Put in your own units and load, then run: {next_step}")
