"""The commands that look at a plan and solve nothing: `check`, `margin` and `diff`."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ....cases import read_schedule
from ....cases.tables.files import render_delimited
from ....cases.writing import SCHEDULE_SUFFIXES, check_dated
from ....models import Case, DeclinedError, Evaluation, InputError, Outage
from ....models.text import counted
from ...api import check, open_case
from ...report.changes import KINDS, Change, Diff, change_table, effect_table
from ...report.margins import Margin, margin_sentence
from ...report.page import REPORT, diff_report, render_checked
from ...report.summary import check_sentence
from ...report.tables import TextColumn, TextTable
from ...report.view import ScheduleView
from ...results.best_effort import violations_json
from ...results.figures import Notation, amount, broken_rules, stretch, with_error
from ..console import Exit, note, say, say_json, say_list, say_prose
from ..display import say_aim, say_title
from ..options import PATH, Destination, case_argument, json_option, objective_option, out_option
from ..schedule_display import (
    MOST_LISTED,
    consequences_json,
    say_consequences,
    say_risk_table,
    say_text_table,
    say_violations,
)

if TYPE_CHECKING:
    from ...editor.starts import Opening

_OBJECTIVE_DIGITS = 12  # enough to compare with another checker

PAGE = "diff.html"


@click.command("check")
@case_argument
@click.argument("path", metavar="SCHEDULE", type=PATH)
@click.option(
    "--periods",
    is_flag=True,
    help="Also list each period's risk, if the units have forced outage rates.",
)
@out_option(
    "Write the report, with the broken rules marked, to an .html file or a folder; or the "
    "schedule to a .csv, .xlsx, .txt, .json, .ics (calendar) or .xml (Microsoft Project) file."
)
@objective_option
@json_option
def check_command(
    source: str, path: Path, periods: bool, out: Path | None, objective: str | None, as_json: bool
) -> None:
    """Score anyone's schedule (.csv, .xlsx, .txt or .json), and name each rule that it breaks."""
    case = open_case(source, objective)
    schedule = read_schedule(case, path)
    destination = Destination(out, source, [path]) if out else None
    if destination:
        destination.check([*SCHEDULE_SUFFIXES, ".html"], [REPORT])
        check_dated(case, destination.suffix)

    score = check(case, schedule)
    view = ScheduleView(case, None)
    if score.objective is not None:
        view = ScheduleView(case, schedule, score)
    if as_json:
        say_json(_check_document(view, score))
    else:
        _say_check(view, score, periods)
    if destination and (view.schedule is not None or destination.suffix in ("", ".html")):
        destination.write(render_checked(view, score, destination.suffix), name_in_folder=REPORT)
    elif destination:
        note(f"The schedule does not fit the case, so {destination.path} was not written.")
    if not score.feasible:
        sys.exit(Exit.NOT_MET)


def _say_check(view: ScheduleView, score: Evaluation, periods: bool) -> None:
    say_title(view.case)
    say_aim(view.case)
    if score.objective is not None:
        say(f"Objective: {with_error(float(score.objective), score.error, _OBJECTIVE_DIGITS)}")
    say_consequences(view)
    if periods:
        say_risk_table(view)
    if score.feasible:
        say(check_sentence(score))
    say_violations(f"The schedule has {broken_rules(score.violations)}:", score.violations)


def _check_document(view: ScheduleView, score: Evaluation) -> dict[str, Any]:
    document = {
        "case": view.case.name,
        "feasible": score.feasible,
        "objective": None,
        "cut": None,
        "violations": violations_json(score.violations),
        "reserve_mw": [float(value) for value in score.reserve_mw],
        **consequences_json(view),
    }
    if score.objective is not None:
        document |= {"objective": float(score.objective), "cut": score.cut}
    return document


@click.command("margin")
@case_argument
@click.argument("path", metavar="SCHEDULE", type=PATH)
@click.option("--unit", metavar="NAME", help="List the starts that fit a new outage of this unit.")
@click.option("--duration", type=int, metavar="N", help="That outage's length, in periods.")
@click.option("--mw", type=float, metavar="MW", help="The MW that it takes.  [default: all]")
@click.option(
    "--needs",
    type=(str, float),
    multiple=True,
    metavar="RESOURCE AMOUNT",
    help="What it needs in each period, such as: crew 10. May be repeated.",
)
@out_option("Write the margins to a .csv file.")
@objective_option
@json_option
def margin_command(
    source: str,
    path: Path,
    unit: str | None,
    duration: int | None,
    mw: float | None,
    needs: Sequence[tuple[str, float]],
    out: Path | None,
    objective: str | None,
    as_json: bool,
) -> None:
    """Say how many MW could still go out in each period, or where a new outage would fit."""
    from ...desk import margins_of, openings

    if (unit is None) != (duration is None) or (unit is None and (mw is not None or needs)):
        raise click.UsageError("a new outage needs both --unit and --duration")
    case = open_case(source, objective)
    view = ScheduleView(case, read_schedule(case, path))
    destination = Destination(out, source, [path]) if out else None
    if destination:
        destination.check([".csv"], ["margin.csv"])
    if view.violations:
        note(f"note: the plan has {broken_rules(view.violations)}, which `compare check` names")

    starts = None
    if unit is not None and duration is not None:
        try:
            starts = openings(case, view.planned, unit, duration, outage_mw=mw, needs=dict(needs))
        except DeclinedError as error:
            raise InputError(f"the starts cannot be worked out: {error}") from error
    margins = []
    if starts is None or destination or (as_json and case.has_load):
        if case.links and case.caps:
            note("Assessing the risk several times for each area.")
        margins = margins_of(view)

    if as_json:
        say_json(_margins_document(case, margins, starts))
    else:
        say_title(case)
        if starts is None:
            say_prose(margin_sentence(view))
            say_text_table(_margin_table(case, margins))
        else:
            _say_starts(case, starts)
    if destination:
        rows = [_margin_json(case, each) for each in margins]
        table = [list(rows[0]), *(list(row.values()) for row in rows)]
        destination.write(render_delimited(table), name_in_folder="margin.csv")
    if starts is not None and starts[0].rules_broken:
        sys.exit(Exit.NOT_MET)


def _margin_table(case: Case, margins: Sequence[Margin]) -> TextTable:
    """A row for each period of the system, and then of each area."""
    order = {None: -1} | {area.name: position for position, area in enumerate(case.areas)}
    margins = sorted(margins, key=lambda each: order[each.area])
    areas = [each.area or "(system)" for each in margins] if case.areas else []
    days = [str(case.first_day(each.period) or "") for each in margins]
    return TextTable(
        [
            TextColumn("area", "name", areas),
            TextColumn(case.period_noun, "figure", [str(each.period) for each in margins]),
            TextColumn("begins", "fixed", days),
            TextColumn("MW", "figure", [amount(each.mw) for each in margins]),
            TextColumn("limited by", "prose", [each.reason for each in margins]),
        ]
    )


def _say_starts(case: Case, starts: Sequence["Opening"]) -> None:
    fitting = [each for each in starts if not each.rules_broken]
    outage = starts[0].outage
    work = f"{counted(outage.duration, case.period_noun)} on {outage.unit}"
    say(f"Starts that fit {work}, as the plan stands: {len(fitting):,} of {len(starts):,}.")
    if shown := fitting[:MOST_LISTED]:
        say_aim(case)
        notation = Notation(case, [each.objective for each in shown], None)
        columns = [
            TextColumn("start", "figure", [str(each.outage.start) for each in shown]),
            TextColumn("out", "stretch", [stretch(case, each.outage.periods) for each in shown]),
            TextColumn("objective", "figure", [notation.score(each.objective) for each in shown]),
        ]
        if case.has_load:
            margins = [amount(each.margin_mw) for each in shown]
            columns.append(TextColumn("system margin MW", "figure", margins))
        say_text_table(TextTable(columns))
        say()
    if rest := fitting[MOST_LISTED:]:
        say(f"The other {len(rest):,} are no better, and --json lists them.")
    reasons = Counter(rule for each in starts for rule in each.rules_broken)
    lines = [f"{rule}: {counted(count, 'start')}" for rule, count in reasons.most_common()]
    say_list("In the way:", lines[:MOST_LISTED])


def _margins_document(
    case: Case, margins: Sequence[Margin], starts: Sequence["Opening"] | None
) -> dict[str, Any]:
    document = {"case": case.name, "margin": [_margin_json(case, each) for each in margins]}
    if starts is None:
        return document
    fitting = [
        {
            "start": each.outage.start,
            "start_date": _day(case, each.outage.periods.start),
            "objective": each.objective,
            "margin_mw": float(each.margin_mw),
        }
        for each in starts
        if not each.rules_broken
    ]
    refused = [
        {"start": each.outage.start, "rules": each.rules_broken}
        for each in starts
        if each.rules_broken
    ]
    return document | {"starts": fitting, "refused": refused}


def _margin_json(case: Case, margin: Margin) -> dict[str, Any]:
    return {
        "period": margin.period,
        "date": _day(case, margin.period),
        "area": margin.area,
        "mw": float(margin.mw),
        "limit": margin.limit,
        "short_mw": float(margin.short_mw),
    }


def _day(case: Case, period: int) -> str | None:
    day = case.first_day(period)
    return str(day) if day else None


@click.command("diff")
@case_argument
@click.argument("old", metavar="OLD", type=PATH)
@click.argument("new", metavar="NEW", type=PATH)
@out_option("Write a page with both Gantt charts overlaid, to an .html file or a folder.")
@objective_option
@json_option
def diff_command(
    source: str, old: Path, new: Path, out: Path | None, objective: str | None, as_json: bool
) -> None:
    """Say what changed between two plans, and what that does to the reserve, risk and cost."""
    from ...desk import diff

    case = open_case(source, objective)
    destination = Destination(out, source, [old, new]) if out else None
    if destination:
        destination.check([".html"], [PAGE])
    found = diff(case, old, new)
    if as_json:
        say_json(_diff_document(found))
    else:
        _say_diff(found)
    if destination:
        destination.write(diff_report(found, old.name, new.name), name_in_folder=PAGE)


def _say_diff(found: Diff) -> None:
    say_title(found.case)
    say(found.summary)
    if found.changes:
        say_text_table(change_table(found.case, found.changes[:MOST_LISTED]))
    if rest := found.changes[MOST_LISTED:]:
        say(f"And {len(rest):,} more, which --out and --json list.")
    say_text_table(effect_table(found))
    say_violations("The new plan breaks:", found.after.violations, MOST_LISTED)


def _diff_document(found: Diff) -> dict[str, Any]:
    document: dict[str, Any] = {"case": found.case.name}
    for kind in KINDS:
        document[kind] = [_change_json(found.case, each) for each in getattr(found, kind)]
    for index, (name, view) in enumerate([("old", found.before), ("new", found.after)]):
        document[name] = {key: values[index] for key, values in found.figures.items()} | {
            "risk_error": view.risk and view.risk.error_dict(),
            "violations": violations_json(view.violations),
            "reserve_mw": list(map(float, view.reserves.by_area[0].left)),
        }
    return document


def _change_json(case: Case, change: Change) -> dict[str, Any]:
    row = {"task": change.task, "unit": change.unit, "change": change.summary}
    return row | {"old": _outage_json(case, change.old), "new": _outage_json(case, change.new)}


def _outage_json(case: Case, outage: Outage | None) -> dict[str, Any] | None:
    if outage is None:
        return None
    document: dict[str, Any] = {"start": outage.start, "duration": outage.duration}
    if outage.periods and case.first_day(1):
        document["start_date"] = str(case.first_day(outage.periods[0]))
        document["end_date"] = str(case.last_day(outage.periods[-1]))
    return document
