"""The commands that run solvers on one case: `run`, `solve`, `replan` and `tradeoff`."""

import sys
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import click

from ....cases.output import uninterrupted
from ....cases.writing import SCHEDULE_SUFFIXES, check_dated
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
from ...registry import HYBRID
from ...report.page import (
    FILE_NAMES,
    TRADEOFF_JSON,
    comparison_report,
    plan_name,
    save_tradeoff,
    schedule_file,
    write_folder,
)
from ...report.view import ScheduleView
from ...results.comparison import START, Comparison, render_json
from ...results.tradeoff import Tradeoff
from ..console import Exit, note, say, say_json, say_prose, say_table, seconds_so_far
from ..display import (
    LiveProgress,
    check_gaps,
    exit_code,
    say_aim,
    say_comparison,
    say_title,
    say_verdict,
    solver_remarks,
)
from ..options import (
    PATH,
    Destination,
    case_argument,
    combine,
    max_gap_option,
    objective_option,
    out_option,
    running_options,
    seed_option,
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


_one_schedule_options = combine(
    click.option(
        "--solver",
        default=HYBRID,
        metavar="NAME",
        help="aco, dp, mip, cp, aco-eas, aco-mmas, greedy, anneal or module:name.  "
        "[default: the first four together]",
    ),
    seed_option,
    max_gap_option("Stop as soon as the certified gap is this small; exit 1 if it never is."),
    click.option(
        "--best-effort",
        is_flag=True,
        help="With no valid schedule, give the one that breaks least, and exit 1.",
    ),
    out_option(
        "A folder for all the results, or one .csv, .xlsx, .txt, .json, .ics, .xml or .html file."
    ),
    objective_option,
    running_options(SOLVE_SECONDS),
)


@click.command("run")
@case_argument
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
@out_option("Write results, schedules and report.html.", metavar="DIR")
@objective_option
@running_options(RUN_SECONDS)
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
    schedules = [start] if start else []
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
        asked = [each for each in comparison.summaries if each.solver not in unasked]
        code = check_gaps(comparison, [each for each in asked if not each.exact], max_gap)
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


@click.command("solve")
@case_argument
@start_option
@_one_schedule_options
def solve_command(source: str, objective: str | None, **options: Any) -> None:
    """Find one schedule, with its certified gap."""
    schedules = [options["start"]] if options["start"] else []
    sys.exit(_solve_and_show(open_case(source, objective), source, schedules, **options))


@click.command("replan")
@case_argument
@click.argument("schedule", type=PATH)
@click.option(
    "--now",
    required=True,
    metavar="PERIOD",
    help="The first period still open to change, or a date such as 2027-03-15.",
)
@_one_schedule_options
def replan_command(
    source: str, schedule: Path, now: str, objective: str | None, **options: Any
) -> None:
    """Mend a schedule after its case has changed, moving as few tasks as possible."""
    case = as_replan(open_case(source, objective), schedule, _period_or_date(now.strip()))
    sys.exit(_solve_and_show(case, source, [schedule], **options))


def _period_or_date(text: str) -> int | date:
    try:
        if "-" in text.removeprefix("-"):
            return date.fromisoformat(text)
        return int(text)
    except ValueError:
        raise InputError(
            f"--now takes a period's number or a date such as 2027-03-15, not '{text}'"
        ) from None


def _solve_and_show(
    case: Case, source: str, schedules: list[Path], out: Path | None, as_json: bool, **options: Any
) -> Exit:
    """Solve a case, print the outcome, and write it to `--out`.

    Args:
        case: The problem.
        source: The CASE argument that it was read from.
        schedules: The files of the schedules that the command reads.
        out: Where to write, if anywhere.
        as_json: Whether to print JSON.
        options: The arguments of `solve`.
    """
    destination = Destination(out, source, schedules) if out else None
    if destination:
        destination.check(SUFFIXES, FILE_NAMES)
        check_dated(case, destination.suffix)
    overhead = _overhead(case, shows_schedule=True, writes_files=destination is not None)
    with LiveProgress(shows_declined=options["solver"] != HYBRID) as progress:
        solution = solve_in_full(case, progress=progress, overhead=overhead, **options)
    comparison = solution.comparison
    view = ScheduleView(case, solution.result.schedule)
    try:
        if as_json:
            say_json(_document(solution, view))
        else:
            _say_solution(comparison, view, is_named=options["solver"] != HYBRID)
    finally:  # a closed pipe must not cost the user the files
        if destination:
            with uninterrupted():
                _write(destination, solution, view)

    code = exit_code(comparison)
    if code == Exit.DONE and options["max_gap"] is not None:
        return check_gaps(comparison, [], options["max_gap"])
    return code


def _say_solution(comparison: Comparison, view: ScheduleView, *, is_named: bool) -> None:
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
    if view.schedule is not None and not is_named:  # a solver that does not apply is no news then
        remarkable = [each for each in remarkable if each.ending != "declined"]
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
        destination.write(schedule_file(view, destination.suffix))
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
    return seconds_so_far() + max(0.0, output - _QUICK_SECONDS)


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
@case_argument
@click.option(
    "--between",
    nargs=2,
    required=True,
    metavar="A B",
    help="Two objectives, such as production_cost eue.",
)
@click.option("--points", type=int, default=POINTS, show_default=True, help="The most plans.")
@seed_option
@out_option("Write each plan, the table and the plot.", metavar="DIR")
@running_options(TRADEOFF_SECONDS)
def tradeoff_command(
    source: str, between: tuple[str, str], out: Path | None, as_json: bool, **options: Any
) -> None:
    """Find the plans between the best of one measure and the best of another."""
    if out:
        Destination(out, source).check_folder([TRADEOFF_JSON, plan_name(1)])
    overhead = seconds_so_far() + (_FILES_SECONDS if out else 0.0)

    def show_progress(so_far: Tradeoff) -> None:
        plans = counted(len(so_far.points), "plan")
        note(f"{seconds_so_far():.0f} s: {plans} so far; Ctrl-C keeps what there is")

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
            note(f"Wrote {out / TRADEOFF_JSON}{_beside_it(found, source, out)}")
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
