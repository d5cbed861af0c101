"""`compare diff`."""

from pathlib import Path
from typing import Any

import click

from ....models import Case, Outage
from ...api import open_case
from ...desk import diff
from ...report.changes import Change, Diff, change_table, effect_table
from ...report.page import diff_report
from ...results.best_effort import violations_json
from ..console import say, say_json
from ..display import say_title
from ..options import Destination, json_option, objective_option
from ..schedule_display import MOST_LISTED, say_text_table, say_violations

PAGE = "diff.html"


@click.command("diff")
@click.argument("source", metavar="CASE")
@click.argument("old", metavar="OLD", type=click.Path(path_type=Path))
@click.argument("new", metavar="NEW", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Write a page with both Gantt charts overlaid, to an .html file or a folder.",
)
@objective_option
@json_option
def command(
    source: str, old: Path, new: Path, out: Path | None, objective: str | None, as_json: bool
) -> None:
    """Say what changed between two plans, and what that does to the reserve, risk and cost."""
    case = open_case(source, objective)
    destination = Destination(out, source, [old, new]) if out else None
    if destination:
        destination.check([".html"], [PAGE])
    found = diff(case, old, new)
    if as_json:
        say_json(_document(found))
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


def _document(found: Diff) -> dict[str, Any]:
    document: dict[str, Any] = {"case": found.case.name}
    for kind in ("moved", "cut", "added", "removed"):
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
