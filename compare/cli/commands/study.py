"""The commands that make many runs: `study` and `reproduce`."""

import sys
from pathlib import Path

import click

from ...study import run_study
from ...study.reproduction import (
    SEEDS,
    local_search_effects,
    reproduced_rows,
    reproduction_plan,
    write_reproduction,
)
from ...study.results import FIGURE_FORMATS
from ..console import Exit, say
from ..study_display import exit_code, print_reproduction, print_study, running_options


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
def study_command(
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


@click.command("reproduce")
@click.option(
    "--seeds",
    type=click.IntRange(1, 10_000),
    default=SEEDS,
    show_default=True,
    help="Runs of each row.",
)
@click.option(
    "--cases", metavar="A,B", default="", help="Some of the paper's four cases.  [default: all]"
)
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(path_type=Path),
    default="reproduction",
    show_default=True,
    help="Where the runs are stored, and resumed from.",
)
@running_options
def reproduce_command(
    seeds: int, cases: str, out: Path, jobs: int | None, scheduler: str | None, retry_failed: bool
) -> None:
    """Run Tables 4-12 of Foong et al. (2007), and print our figures beside theirs."""
    plan = reproduction_plan(cases.replace(",", " ").split(), seeds)
    results = run_study(
        plan,
        out,
        jobs=jobs,
        scheduler=scheduler,
        retry_failed=retry_failed,
        progress=True,
        figures=["png"],
    )
    rows = reproduced_rows(results)
    effects = local_search_effects(rows)
    write_reproduction(out, rows, effects)
    print_reproduction(rows, effects)

    code = exit_code(results)
    failed = sum(row.failed for row in results.summary_rows)
    if failed:
        say(
            f"{failed:,} of the {len(results):,} runs failed, and the figures leave them out. "
            "runs.csv says why, and --retry-failed repeats them."
        )
        if code == Exit.DONE:
            code = Exit.NOT_MET
    say(f"The runs and these tables are in {out}.")
    sys.exit(code)
