"""`compare check`."""

import sys
from pathlib import Path
from typing import Any

import click

from ....cases import read_schedule
from ....cases.writing import SCHEDULE_SUFFIXES, check_dated
from ....models import Evaluation
from ...api import check, open_case
from ...report.page import REPORT, render_checked
from ...report.summary import check_sentence
from ...report.view import ScheduleView
from ...results.best_effort import violations_json
from ...results.figures import broken_rules, figure, with_error
from ..console import Exit, note, say, say_json
from ..display import say_aim, say_title
from ..options import Destination, json_option, objective_option
from ..schedule_display import consequences_json, say_consequences, say_risk_table, say_violations

_OBJECTIVE_DIGITS = 12  # enough to compare with another checker


@click.command("check")
@click.argument("source", metavar="CASE")
@click.argument("path", metavar="SCHEDULE", type=click.Path(path_type=Path))
@click.option(
    "--periods",
    is_flag=True,
    help="Also list each period's risk, if the units have forced outage rates.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Write the report, with the broken rules marked, to an .html file or a folder; or the "
    "schedule to a .csv, .xlsx, .txt, .json, .ics (calendar) or .xml (Microsoft Project) file.",
)
@objective_option
@json_option
def command(
    source: str, path: Path, periods: bool, out: Path | None, objective: str | None, as_json: bool
) -> None:
    """Score anyone's schedule (.csv, .xlsx, .txt or .json), and name each rule that it breaks."""
    case = open_case(source, objective)
    schedule = read_schedule(case, path)
    destination = None
    if out:
        destination = Destination(out, source, [path])
        destination.check([*SCHEDULE_SUFFIXES, ".html"], [REPORT])
        check_dated(case, destination.suffix)

    score = check(case, schedule)
    view = ScheduleView(case, None)
    if score.objective is not None:
        view = ScheduleView(case, schedule, score)
    if as_json:
        say_json(_document(view, score))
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
        value, error = float(score.objective), view.objective_error
        say(f"Objective: {with_error(value, error) if error else figure(value, _OBJECTIVE_DIGITS)}")
    say_consequences(view)
    if periods:
        say_risk_table(view)
    if score.feasible:
        say(check_sentence(score))
    say_violations(f"The schedule has {broken_rules(score.violations)}:", score.violations)


def _document(view: ScheduleView, score: Evaluation) -> dict[str, Any]:
    """The JSON of a check."""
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
