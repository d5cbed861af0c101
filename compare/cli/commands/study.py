"""`compare study`."""

from pathlib import Path
from typing import Any

import click

from ...study import run_study
from ..console import say
from ..study_display import exit_code, print_study
from ..study_options import where_to_run


@click.command("study")
@click.argument("file", metavar="FILE.toml", type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    required=True,
    help="The study's folder.",
)
@where_to_run
def command(file: Path, out: Path, **where: Any) -> None:
    """Run solvers over cases, seeds and a grid of parameters, and give the statistics.

    Each run is stored in DIR as it ends. The same command resumes, and runs only what is new or has changed.

    \b
    cases = ["21unit", "22unit"]
    solvers = ["aco-eas", "aco-mmas"]
    seeds = 10
    [grid]
    rho = [0.4, 0.9]
    """
    results = run_study(file, out, progress=True, **where)
    print_study(results)
    say(f"The runs, the summary, the tests and the plots are in {out}.")
    raise SystemExit(exit_code(results))
