"""`compare study`: run a study's file, and print its summary."""

import sys
from pathlib import Path

import click

from ...study import run_study
from ...study.results import FIGURE_FORMATS
from ..console import say
from ..study_display import exit_code, print_study, running_options


@click.command("study")
@click.argument("file", metavar="FILE.toml", type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    required=True,
    help="The study's folder.",
)
@click.option(
    "--figures",
    metavar="A,B",
    default=",".join(FIGURE_FORMATS),
    show_default=True,
    help="The formats of the plots: png, pdf or svg.",
)
@running_options
def command(
    file: Path, out: Path, figures: str, jobs: int | None, scheduler: str | None, retry_failed: bool
) -> None:
    """Run solvers over cases, seeds and a grid of parameters, and give the statistics.

    Each run is stored in DIR as it ends. The same command resumes, and runs only what is new or
    has changed.

    \b
    cases = ["21unit", "22unit"]
    solvers = ["aco-eas", "aco-mmas"]
    seeds = 10
    [grid]
    rho = [0.4, 0.9]
    """
    results = run_study(
        file,
        out,
        jobs=jobs,
        scheduler=scheduler,
        retry_failed=retry_failed,
        progress=True,
        figures=figures,
    )
    print_study(results)
    say(f"The runs, the tests, the plots and a table for a paper are in {out}.")
    sys.exit(exit_code(results))
