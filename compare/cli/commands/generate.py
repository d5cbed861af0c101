"""`compare generate`."""

from pathlib import Path

import click

from ....cases import write_case
from ....cases.generator import generate_case
from ..console import say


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
def command(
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
