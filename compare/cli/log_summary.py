"""The summary that ends the import of an outage log: its rows, and the MW out over time."""

import difflib
import re
import sys
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from ...cases.importing.log_merge import TYPED_EARLIER, Merge
from ...cases.importing.outages import LogImport
from ...cases.notes import option, quoted
from ...cases.reading.log_columns import Standing
from ...cases.reading.log_outages import WAITING, LogReport, rows_text
from ...models import Case
from ...models.text import counted, listing, number
from .console import say, say_list, say_prose
from .import_summary import plot

_MOST_NAMES = 40


def show_log_summary(imported: LogImport, log: Path, out: Path) -> None:
    """Print what a planner should check of a log that has been taken in."""
    case, report, merge, _ = imported
    columns = [f"{what} from {quoted(title)}" for what, title in report.columns.items()]
    say_prose(f"Read {counted(report.rows, 'row')} of {log}: {listing(columns, most=10)}.")
    if not {"MW lost", "MW remaining"} & set(report.columns):
        say("No column of MW is read, so each outage takes its whole unit.")
    say_list("Left out:", _dropped(report))
    say_list("Names that are not the fleet's:", _unknown(report, case))
    say_list("To check:", _remarks(report))

    requests = sum(each.standing is Standing.REQUEST for each in report.outages)
    made = counted(len(report.outages) - requests, "known outage")
    if requests:
        made += f" and {counted(requests, 'request')}"
    if report.joined:
        made += f", once {counted(report.joined, 'row')} had been joined to an earlier one"
    say(f"The log has {made}.")
    say_list(f"In {out}:", _changes(merge))
    if not imported.has_changed:
        say("No task has changed.")
    if requests and case.objective != "requests":
        say('Requested dates count only under objective = "requests", or --objective requests.')
    _show_megawatts(case, {each.cells["task"] for each in merge.logged})


def _dropped(report: LogReport) -> Iterator[str]:
    for reason, lines in sorted(report.dropped.items(), key=lambda each: -len(each[1])):
        remedy = "; --requests takes them as requests" if reason == WAITING else ""
        yield f"{len(lines):,} {reason} ({rows_text(lines)}){remedy}"


def _unknown(report: LogReport, case: Case) -> Iterator[str]:
    by_folded = {name.casefold(): name for name in case.asset_by_name}
    for name, rows in report.unknown.most_common(_MOST_NAMES):
        close = difflib.get_close_matches(name.casefold(), by_folded)
        close = [each for each in close if _numbers(each) in ([], _numbers(name))][:1]
        text = f"{quoted(name)} ({counted(rows, 'row')})"
        for unit in map(by_folded.__getitem__, close):
            text += f"; if it is {unit}, add {option('--name', name, unit)}"
        yield text
    rest = [quoted(name) for name, _ in report.unknown.most_common()[_MOST_NAMES:]]
    if rest:
        yield f"with fewer rows, {listing(rest, most=200)}"
    if report.unknown:
        yield '--name "NAME=UNIT" matches a name, and --name "NAME=" leaves it out for good'


def _numbers(name: str) -> list[str]:
    return re.findall(r"[1-9]\d*", name)


def _remarks(report: LogReport) -> Iterator[str]:
    if report.renamed:
        pairs = [f"{quoted(name)} as {unit}" for name, unit in report.renamed.items()]
        yield f"read {listing(pairs, most=12)}"
    for what, lines in report.remarks.items():
        yield f"{len(lines):,} {what} ({rows_text(lines)})"
    if report.overlaps:
        times = f"a unit's partial outages overlap {counted(report.overlaps, 'time')}"
        if report.adds_overlaps:
            yield f"{times}, and each sum is an outage of its own"
        else:
            yield f"{times}, and the worst counts; if they add up, add --overlaps add"


def _changes(merge: Merge) -> Iterator[str]:
    groups = {
        "added": merge.added,
        "revised": merge.revised,
        "withdrawn": merge.withdrawn,
        "withdrawn, as this log does not have them (--keep-earlier keeps such)": merge.absent,
        "kept from an earlier log": merge.kept,
        "not put back, as you deleted them and the log has not changed them": merge.deleted,
        f"with something that you typed moved to the column '{TYPED_EARLIER}'": merge.overruled,
        "withdrawn but left with a duration of 0, for what you typed there": merge.idle,
    }
    for what, names in groups.items():
        if names:
            yield f"{len(names):,} {what}: {listing(names, most=6)}"
    if merge.unchanged:
        yield f"{len(merge.unchanged):,} unchanged"


def _show_megawatts(case: Case, logged: set[str]) -> None:
    """Plot the MW of the logged known outages."""
    units = {unit.name for unit in case.units}
    worst: dict[tuple[str, int], Fraction] = {}
    for task in case.tasks:
        if task.name in logged and task.fixed_start and task.unit in units:
            for period in range(task.fixed_start, task.fixed_start + task.duration):
                mw = task.takes(case.rating_mw(task.unit, period))
                worst[task.unit, period] = max(mw, worst.get((task.unit, period), mw))
    out = [0.0] * case.periods
    for (_, period), mw in worst.items():
        out[period - 1] += float(mw)
    if not any(out):
        return
    peak, noun = out.index(max(out)) + 1, case.period_noun
    say()
    say_prose(
        f"The logged outages take {number(sum(out) / len(out), 1)} MW on average, and at most "
        f"{number(max(out), 1)} MW, in {case.name_periods([peak])}. Each covers every {noun} "
        "that it touches."
    )
    for line in plot(case, out, sys.stdout.encoding or "ascii"):
        say(line)
    say()
