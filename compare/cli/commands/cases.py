"""The commands that give a case to begin with: `cases`, `new` and `generate`."""

import shlex
from datetime import date
from pathlib import Path

import click
from rich.table import Table

from ....cases import load_case, write_case
from ....cases.generator import generate_case, starter_case
from ....cases.loading import bundled_cases, load_bundled
from ..console import console, say


@click.command("cases")
def cases_command() -> None:
    """List the bundled cases."""
    table = Table(box=None, pad_edge=False)
    table.add_column("case", no_wrap=True)
    table.add_column("units", justify="right")
    table.add_column("periods", justify="right")
    table.add_column("objective")
    table.add_column("title")
    for case in map(load_bundled, bundled_cases()):
        units, periods = str(len(case.units)), str(case.periods)
        table.add_row(case.name, units, periods, case.objective_name, case.title)
    console().print(table)


@click.command("new")
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--from", "source", metavar="CASE", help="Copy this case instead of a small example.")
def new_command(path: Path, source: str | None) -> None:
    """Write a case to start from, as a folder or an .xlsx workbook.

    It has every table and column, the unused ones empty. Nothing is overwritten.
    """
    case = starter_case(date.today().year + 1)
    if source is not None:
        case = load_case(source)
    write_case(case, path, blanks=True)
    next_step = f"compare solve {shlex.quote(str(path))}"
    say(f"Wrote {path}. Put in your own units and load, then run: {next_step}")


@click.command("generate")
@click.argument("path", type=click.Path(path_type=Path), required=False)
@click.option("--units", type=int, default=100, show_default=True)
@click.option(
    "--periods", type=int, default=365, show_default=True, help="The periods that make up one year."
)
@click.option(
    "--tightness", type=float, default=0.5, show_default=True, help="From 0 (loose) to 1 (tight)."
)
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--years",
    type=int,
    help="Plan this many years, with recurring work, ratings, costs and hourly load.",
)
@click.option("--weather", type=int, help="The number of weather years of such a plan.")
@click.option("--out", type=click.Path(path_type=Path), help="Another way to give PATH.")
def generate_command(
    path: Path | None,
    units: int,
    periods: int,
    tightness: float,
    seed: int,
    years: int | None,
    weather: int | None,
    out: Path | None,
) -> None:
    """Write a random fleet that has a schedule, to a folder or an .xlsx workbook."""
    if path and out:
        raise click.UsageError("give PATH or --out, not both")
    case = generate_case(units, periods, tightness, seed, years=years, weather=weather)
    path = path or out or Path(case.name)
    write_case(case, path)
    say(f"Wrote {path}. {case.title}.")
