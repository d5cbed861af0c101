"""The commands that run solvers on one case: `run`, `solve`, `replan` and `tradeoff`."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import click

from ....cases.output import uninterrupted
from ....cases.writing import SCHEDULE_SUFFIXES, check_dated, render_schedule
from ....models import Case, InputError
from ....models.text import counted
from ...api import (
    BASELINE,
    CONFIRM_SECONDS,
    DEFAULT_SOLVERS,
    POINTS,
    RUN_SECONDS,
    SEEDS,
    SOLVE_SECONDS,
    TRADEOFF_SECONDS,
    Solution,
    as_replan,
    open_case,
    run,
    solve_in_full,
    tradeoff,
)
from ...report.page import FILE_NAMES, comparison_report, schedule_sheets, write_folder
from ...report.plots import JSON_NAME, plan_name, save_tradeoff
from ...report.view import ScheduleView
from ...results.comparison import Comparison, render_json
from ...results.tradeoff import Tradeoff
from ...results.verdict import START
from ..console import Exit, Invocation, note, say, say_json, say_prose
from ..display import (
    LiveProgress,
    check_gaps,
    exit_code,
    say_aim,
    say_comparison,
    say_table,
    say_title,
    say_verdict,
    solver_remarks,
)
from ..options import (
    Destination,
    max_gap_option,
    one_schedule_options,
    running_options,
    solving_options,
    start_option,
)
from ..schedule_display import (
    MOST_LISTED,
    consequences_json,
    say_consequences,
    say_gantt,
    say_violations,
)

CONFIRMING = "Confirming without dp, for at most {:g} s. Ctrl-C keeps what there is."
SUFFIXES = (*SCHEDULE_SUFFIXES, ".html")

# Rough costs of the output. The solvers' own margin covers an output that is quick.
_TEXT_SECONDS_A_TASK = 0.0003
_FILES_SECONDS_A_TASK = 0.0005
_RISK_WITH_OUTAGES = 3  # times as long as the risk with no maintenance
_QUICK_SECONDS = 0.4

_FILES_SECONDS = 2.0  # most of it for loading matplotlib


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
def run_command(
    source: str,
    objective: str | None,
    start: Path | None,
    max_gap: float | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run the solvers on a case, and say how far the colony is from the optimum."""
    case = open_case(source, objective)
    schedules: list[Path] = []
    if start:
        schedules.append(start)
    if out:
        Destination(out, source, schedules).check_folder(FILE_NAMES)
    own_seconds = _overhead(case, shows_schedule=False, writes_files=out is not None)
    announced: list[str] = []

    def announce(verdict: str) -> None:
        announced.append(verdict)
        _say_first_verdict(case, verdict, as_json=as_json)
        note(CONFIRMING.format(options["confirm"]))

    with LiveProgress(announce) as progress:
        comparison = run(case, start=start, progress=progress, overhead=own_seconds, **options)
    try:
        if as_json:
            say_json(comparison.to_dict())
        else:
            if announced:
                say()
            else:
                _say_heading(case)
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


def _say_heading(case: Case) -> None:
    say_title(case)
    say_aim(case)
    say()


def _say_first_verdict(case: Case, verdict: str, *, as_json: bool) -> None:
    if as_json:
        note(verdict)
        return
    with suppress(InputError):  # output that fails is reported once the files are written
        _say_heading(case)
        say_prose(verdict)


def _gaps_to_check(comparison: Comparison, unasked: list[str]) -> dict[str, float | None]:
    """The gap of each heuristic that was asked for or, with none, that of the best schedule."""
    gaps = {
        summary.solver: summary.gap
        for summary in comparison.summaries
        if not summary.exact and summary.solver not in unasked
    }
    return gaps or {"the best schedule": comparison.gap}


@click.command("solve")
@click.argument("source", metavar="CASE")
@start_option
@one_schedule_options
@solving_options(SOLVE_SECONDS)
def solve_command(source: str, objective: str | None, **given: Any) -> None:
    """Find one schedule, with its certified gap."""
    options = SolveOptions(**given)
    schedules: list[Path] = []
    if options.start:
        schedules.append(options.start)
    sys.exit(_solve_and_show(open_case(source, objective), source, schedules, options))


@click.command("replan")
@click.argument("source", metavar="CASE")
@click.argument("schedule", type=click.Path(path_type=Path))
@click.option(
    "--now",
    required=True,
    metavar="PERIOD",
    help="The first period still open to change, or a date such as 2027-03-15.",
)
@one_schedule_options
@solving_options(SOLVE_SECONDS)
def replan_command(
    source: str, schedule: Path, now: str, objective: str | None, **given: Any
) -> None:
    """Mend a schedule after its case has changed, moving as few tasks as possible."""
    case = as_replan(open_case(source, objective), schedule, _period_or_date(now.strip()))
    sys.exit(_solve_and_show(case, source, [schedule], SolveOptions(**given)))


def _period_or_date(text: str) -> int | date:
    try:
        if "-" in text.removeprefix("-"):
            return date.fromisoformat(text)
        return int(text)
    except ValueError:
        raise InputError(
            f"--now takes a period's number or a date such as 2027-03-15, not '{text}'"
        ) from None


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


def _solve_and_show(case: Case, source: str, schedules: list[Path], options: SolveOptions) -> Exit:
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
        check_dated(case, destination.suffix)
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
            overhead=_overhead(case, shows_schedule=True, writes_files=destination is not None),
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
        "objective_error": comparison.best_error,
        "verdict": comparison.verdict,
        "why_not": list(comparison.why_not),
        "ways_out": list(comparison.ways_out),
        "no_way_out": comparison.no_way_out,
        "unmet_caps": [cap._asdict() for cap in comparison.unmet_caps],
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


def _overhead(case: Case, *, shows_schedule: bool, writes_files: bool) -> float:
    """The seconds that the command has used so far, and those that its output will need."""
    output = 0.0
    if shows_schedule or writes_files:
        output += _TEXT_SECONDS_A_TASK * len(case.tasks) + _risk_seconds(case)
    if writes_files:
        output += _FILES_SECONDS_A_TASK * len(case.tasks)
    invocation = click.get_current_context().ensure_object(Invocation)
    return time.monotonic() - invocation.began + max(0.0, output - _QUICK_SECONDS)


def _risk_seconds(case: Case) -> float:
    """How long a schedule's risk will take, judged by the risk with no maintenance.

    The output needs that one too, and the case keeps it.
    """
    began = time.process_time()
    if ScheduleView(case, None).risk is None:
        return 0.0
    times = 1 if case.links else _RISK_WITH_OUTAGES  # a sample takes no longer with units out
    return times * (time.process_time() - began)


@click.command("tradeoff")
@click.argument("source", metavar="CASE")
@click.option(
    "--between",
    nargs=2,
    required=True,
    metavar="A B",
    help="Two objectives, such as production_cost eue.",
)
@click.option("--points", type=int, default=POINTS, show_default=True, help="The most plans.")
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Write each plan, the table and the plot.",
)
@running_options(TRADEOFF_SECONDS)
def tradeoff_command(
    source: str, between: tuple[str, str], out: Path | None, as_json: bool, **options: Any
) -> None:
    """Find the plans between the best of one measure and the best of another."""
    if out:
        Destination(out, source).check_folder([JSON_NAME, plan_name(1)])
    began = click.get_current_context().ensure_object(Invocation).began
    overhead = time.monotonic() - began + (_FILES_SECONDS if out else 0.0)

    def show_progress(so_far: Tradeoff) -> None:
        plans = counted(len(so_far.points), "plan")
        note(f"{time.monotonic() - began:.0f} s: {plans} so far; Ctrl-C keeps what there is")

    found = tradeoff(source, between, progress=show_progress, overhead=overhead, **options)
    for error in found.errors:
        note(f"error in {error}")
    try:
        if as_json:
            say_json(found.to_dict())
        else:
            _say_tradeoff(found)
    finally:  # a closed pipe must not cost the user the files
        if out:
            with uninterrupted():
                save_tradeoff(found, out)
            note(f"Wrote {out / JSON_NAME}{_beside_it(found, source, out)}")
    sys.exit(_tradeoff_exit_code(found))


def _say_tradeoff(found: Tradeoff) -> None:
    say_title(found.case)
    say()
    if found.failure:
        say_verdict(found.failure)
        return
    say_table(*found.table())
    say()
    say_prose(found.verdict)


def _beside_it(found: Tradeoff, source: str, out: Path) -> str:
    if not found.points:
        return "."
    return f", with the plot and each plan. To open one: compare edit {source} {out / plan_name(1)}"


def _tradeoff_exit_code(found: Tradeoff) -> Exit:
    if found.failure:
        return exit_code(found.failure)
    if found.contradictions:
        return Exit.CONTRADICTION
    return Exit.INTERRUPTED if found.interrupted else Exit.DONE
