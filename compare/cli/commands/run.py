"""`compare run`."""

import sys
from pathlib import Path
from typing import Any

import click

from ....cases import load_case
from ...api import DEFAULT_SOLVERS, RUN_SECONDS, SEEDS, run
from ...report.folder import FILE_NAMES, write_folder
from ...report.view import ScheduleView
from ...results.comparison import Comparison
from ...results.verdict import START
from ..console import Exit, note, say_json, uninterrupted
from ..destination import Destination
from ..display import check_gaps, exit_code, say_comparison
from ..options import max_gap_option, solving_options, start_option
from ..progress import LiveProgress
from ..timing import overhead


@click.command("run")
@click.argument("source", metavar="CASE")
@click.option(
    "--solvers",
    default=",".join(DEFAULT_SOLVERS),
    show_default=True,
    help="Also aco-eas, aco-mmas, greedy, anneal, or module:name.",
)
@click.option("--seeds", type=int, default=SEEDS, show_default=True, help="Runs of each heuristic.")
@click.option(
    "--independent",
    is_flag=True,
    help="Run each exact solver to its own end, with no help from any other.",
)
@start_option
@max_gap_option("Exit 1 unless every heuristic's best is certified within this gap.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write results, schedules and report.html.",
)
@solving_options(RUN_SECONDS)
def command(
    source: str,
    start: Path | None,
    max_gap: float | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run the solvers on a case, and say how far the colony is from the optimum."""
    case = load_case(source)
    schedules: list[Path] = []
    if start:
        schedules.append(start)
    if out:
        Destination(out, source, schedules).check_folder(FILE_NAMES)
    own_seconds = overhead(case, shows_schedule=False, writes_files=out is not None)
    with LiveProgress() as progress:
        comparison = run(case, start=start, progress=progress, overhead=own_seconds, **options)
    try:
        if as_json:
            say_json(comparison.to_dict())
        else:
            say_comparison(comparison)
    finally:  # a closed pipe must not cost the user the files
        if out:
            with uninterrupted():
                view = ScheduleView(case, comparison.schedule)
                report = write_folder(comparison, view, out, schedules)
                note(f"Wrote {report}, with the results and schedules beside it.")

    code = exit_code(comparison)
    if code == Exit.DONE and max_gap is not None:
        code = check_gaps(_gaps_to_check(comparison), max_gap)
    sys.exit(code)


def _gaps_to_check(comparison: Comparison) -> dict[str, float | None]:
    """Each heuristic's gap or, if none ran, that of the best schedule."""
    gaps = {
        summary.solver: summary.gap
        for summary in comparison.summaries
        if not summary.exact and summary.solver != START
    }
    return gaps or {"the best schedule": comparison.gap}
