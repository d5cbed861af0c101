"""What `solve` and `replan` have in common: one solve, shown and then written."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...cases.atomic import uninterrupted
from ...cases.writing import render_schedule
from ...models import Case
from ..api import Solution, solve_in_full
from ..report.folder import FILE_NAMES, write_folder
from ..report.page import comparison_report
from ..report.view import ScheduleView
from ..report.workbook import schedule_sheets
from ..results.comparison import Comparison
from ..results.storage import render_json
from .console import Exit, note, say, say_json, say_prose
from .destination import Destination
from .display import check_gaps, exit_code, say_aim, say_title, say_verdict, solver_remarks
from .progress import LiveProgress
from .schedule_display import (
    MOST_LISTED,
    consequences_json,
    say_consequences,
    say_gantt,
    say_violations,
)
from .timing import overhead

SUFFIXES = (".csv", ".xlsx", ".txt", ".json", ".html")


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    """The options of `solve` and `replan`, under the names that click gives them."""

    solver: str
    seed: int
    max_gap: float | None
    best_effort: bool
    out: Path | None
    time_limit: float | None
    threads: int | None
    parameters: dict[str, str]
    as_json: bool
    start: Path | None = None


def solve_and_show(case: Case, source: str, schedules: list[Path], options: SolveOptions) -> Exit:
    """Solve a case, print the outcome, and write it to `--out`.

    Args:
        case: The problem.
        source: The CASE argument that it was read from.
        schedules: The files of the schedules that the command reads.
        options: What the user asked for.
    """
    destination = None
    if options.out:
        destination = Destination(options.out, source, schedules)
        destination.check(SUFFIXES, FILE_NAMES)
    with LiveProgress() as progress:
        solution = solve_in_full(
            case,
            options.solver,
            seed=options.seed,
            time_limit=options.time_limit,
            threads=options.threads,
            parameters=options.parameters,
            start=options.start,
            max_gap=options.max_gap,
            best_effort=options.best_effort,
            progress=progress,
            overhead=overhead(case, shows_schedule=True, writes_files=destination is not None),
        )
    comparison = solution.comparison
    view = ScheduleView(case, solution.result.schedule)
    try:
        if options.as_json:
            say_json(_document(solution, view))
        else:
            _say_solution(comparison, view)
    finally:  # a closed pipe must not cost the user the files
        if destination:
            with uninterrupted():
                _write(destination, solution, view)

    code = exit_code(comparison)
    if code == Exit.DONE and options.max_gap is not None:
        return check_gaps({"the schedule": comparison.gap}, options.max_gap)
    return code


def _say_solution(comparison: Comparison, view: ScheduleView) -> None:
    say_title(view.case)
    if view.schedule is not None:
        # On a large fleet the risk takes seconds, which is too long to wait after Ctrl-C.
        say_consequences(view, with_risk=not comparison.interrupted)
        say_violations("Broken rules:", view.violations, most=MOST_LISTED)
        say()
        say_gantt(view)
        say()
    say_aim(view.case)
    # With a proof, it matters no more which solver declined the case or found nothing.
    is_settled = comparison.status in ("optimal", "infeasible")
    remarkable = [each for each in comparison.results if each.status == "error" or not is_settled]
    for remark in solver_remarks(remarkable):
        say_prose(remark)
    say_verdict(comparison)


def _document(solution: Solution, view: ScheduleView) -> dict[str, Any]:
    """The JSON of one solve."""
    comparison = solution.comparison
    return {
        **solution.result.to_dict(),
        "case": view.case.name,
        "verdict": comparison.verdict,
        "why_not": list(comparison.why_not),
        "ways_out": list(comparison.ways_out),
        "no_way_out": comparison.no_way_out,
        **consequences_json(view, with_risk=not comparison.interrupted),
    }


def _write(destination: Destination, solution: Solution, view: ScheduleView) -> None:
    if not destination.suffix:
        report = write_folder(solution.comparison, view, destination.path, destination.schedules)
        note(f"Wrote {report}, with the results beside it.")
    elif destination.suffix == ".json":
        destination.write(render_json(_document(solution, view)))
    elif destination.suffix == ".html":
        destination.write(comparison_report(solution.comparison, view))
    elif view.schedule is not None:
        sheets = schedule_sheets(view)
        suffix = destination.suffix
        destination.write(render_schedule(view.case, view.schedule, suffix, sheets=sheets))
    elif destination.path.exists():
        note(f"There is no schedule, so {destination.path} still holds an earlier one.")
    else:
        note(f"There is no schedule, so {destination.path} was not written.")
