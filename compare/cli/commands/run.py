"""`compare run`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ....cases import load_case
from ....cases.atomic import uninterrupted
from ....models import InputError
from ...api import BASELINE, CONFIRM_SECONDS, DEFAULT_SOLVERS, RUN_SECONDS, SEEDS, run
from ...report.folder import FILE_NAMES, write_folder
from ...report.view import ScheduleView
from ...results.comparison import Comparison
from ...results.verdict import START
from ..console import Exit, note, say, say_json, say_prose
from ..destination import Destination
from ..display import check_gaps, exit_code, say_aim, say_comparison, say_title
from ..options import max_gap_option, solving_options, start_option
from ..progress import LiveProgress
from ..timing import overhead


@click.command("run")
@click.argument("source", metavar="CASE")
@click.option(
    "--solvers",
    help="Also aco-eas, greedy, anneal, or module:name.  "
    f"[default: {','.join((BASELINE, *DEFAULT_SOLVERS))}]",
)
@click.option("--seeds", type=int, default=SEEDS, show_default=True, help="Runs of each heuristic.")
@click.option(
    "--independent",
    is_flag=True,
    help="Run each exact solver to its own end, with no help from any other.",
)
@click.option(
    "--confirm",
    type=float,
    default=CONFIRM_SECONDS,
    metavar="SECONDS",
    help="After the first proof, how long mip and cp may go on to proofs of their own.  "
    f"[default: {CONFIRM_SECONDS:g}]",
)
@start_option
@max_gap_option("Exit 1 unless every heuristic's best is certified within this share of its score.")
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
    has_heading = False

    def say_heading() -> None:
        nonlocal has_heading
        if not has_heading:
            has_heading = True
            say_title(case)
            say_aim(case)
            say()

    def announce(verdict: str) -> None:
        if as_json:
            note(verdict)
        else:
            with suppress(InputError):  # output that fails is reported once the files are written
                say_heading()
                say_prose(verdict)
                say()
        seconds = options["confirm"]
        note(f"Confirming without dp, for at most {seconds:g} s. Ctrl-C keeps what there is.")

    with LiveProgress(announce) as progress:
        comparison = run(case, start=start, progress=progress, overhead=own_seconds, **options)
    try:
        if as_json:
            say_json(comparison.to_dict())
        else:
            say_heading()
            say_comparison(comparison)
    finally:  # a closed pipe must not cost the user the files
        if out:
            with uninterrupted():
                view = ScheduleView(case, comparison.schedule)
                report = write_folder(comparison, view, out, schedules)
                note(f"Wrote {report}, with the results and schedules beside it.")

    for contradiction in comparison.contradictions:
        note(f"error: the results disagree, so do not rely on them: {contradiction}")
    code = exit_code(comparison)
    if code == Exit.DONE and max_gap is not None:
        unasked = [START] if options["solvers"] else [START, BASELINE]
        code = check_gaps(_gaps_to_check(comparison, unasked), max_gap)
    sys.exit(code)


def _gaps_to_check(comparison: Comparison, unasked: list[str]) -> dict[str, float | None]:
    """The gap of each heuristic that was asked for or, with none, that of the best schedule."""
    gaps = {
        summary.solver: summary.gap
        for summary in comparison.summaries
        if not summary.exact and summary.solver not in unasked
    }
    return gaps or {"the best schedule": comparison.gap}
