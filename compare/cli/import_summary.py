"""The summary that ends an import: what a planner can check at a glance."""

import difflib
import re
import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

from ...cases.importing.options import FAR_BELOW
from ...cases.importing.stored_tasks import TYPED_EARLIER, Merge
from ...cases.notes import option, quoted
from ...cases.reading.log_columns import Standing
from ...cases.reading.log_outages import WAITING, LogReport, rows_text
from ...models import Case
from ...models.text import counted, listing, number
from .console import WIDTH, note, say, say_list, say_prose

_PLOT_ROWS = 5
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_ASCII_EIGHTHS = "   ..::##"


def show_summary(case: Case, load_origin: str, out: Path) -> None:
    """Print the fleet, the dates, where the load came from and its plot; warn of an odd peak."""
    peak = max(case.load_mw)
    peak_period = case.load_mw.index(peak) + 1
    horizon = counted(case.periods, case.period_noun)
    if case.start_date:
        horizon += f" from {case.start_date} to {case.last_day(case.periods)}"
    say(
        f"Wrote {out}: {counted(len(case.units), 'unit')} of {number(case.capacity_mw, 1)} MW in "
        f"all, {counted(len(case.tasks), 'task')}, {horizon}, peak load {number(peak, 1)} MW."
    )
    say_prose(f"The load is {load_origin}.")
    capacity = sum(case.rating_mw(unit.name, peak_period) for unit in case.units)
    if not capacity:
        return
    share = float(peak / capacity)
    then = " then" if capacity != case.capacity_mw else ""
    say(
        f"Its peak, in {case.period_noun} {peak_period}, is {share:.0%} of the fleet's "
        f"capacity{then}."
    )
    for sentence in (*_fleet_facts(case), *_weather_facts(case)):
        say_prose(sentence)
    for line in _area_table(case):
        say(line)
    say()
    _show_plot(case, list(map(float, case.load_mw)), float(case.capacity_mw))
    if share > 1:
        note(
            "warning: the peak load is above the fleet's capacity, so no schedule can meet it. "
            "Check that the load is this fleet's alone, that no total was added to its parts, and "
            "that no units are missing."
        )
    elif share < FAR_BELOW:
        note(
            "warning: the peak load is far below the fleet's capacity. Check that the load is the "
            "whole system's, that the fleet has no units from elsewhere, and that both are in MW "
            "(--load-unit and --capacity-unit say otherwise)."
        )


def _fleet_facts(case: Case) -> Iterator[str]:
    """How the capacity changes through the plan, and how much of it is storage."""
    varying = [unit for unit in case.units if unit.name in case.varying_ratings]
    if varying:
        steady = case.capacity_mw - sum(unit.capacity_mw for unit in varying)
        ratings = zip(*(case.varying_ratings[unit.name] for unit in varying), strict=True)
        totals = [steady + sum(each) for each in ratings]
        services = [case.service(unit.name) for unit in varying]
        counts = {
            "rated by season": len({rating.unit for rating in case.ratings}),
            "entering service": sum(each.start > 1 for each in services),
            "retiring": sum(each.stop <= case.periods for each in services),
        }
        causes = listing([f"{counted(n, 'unit')} {what}" for what, n in counts.items() if n])
        yield f"With {causes}, it has {number(min(totals), 1)} to {number(max(totals), 1)} MW."
    stores = [unit for unit in case.units if unit.is_store]
    if stores:
        mw = number(sum(unit.capacity_mw for unit in stores), 1)
        mwh = number(sum(unit.energy_mwh or 0 for unit in stores), 1)
        yield f"The fleet has {counted(len(stores), 'store')} of {mw} MW and {mwh} MWh in all."


def _weather_facts(case: Case) -> Iterator[str]:
    """The mildest and the hardest weather year, which show a load that has grown."""
    if case.chronology is None or len(case.weather) < 2:
        return
    net = case.chronology.net_load()
    by_period = (each.reshape(len(case.weather), -1).max(axis=1) for each in net.arrays)
    highest = map(max, zip(*by_period, strict=True))
    peaks = sorted(zip(highest, case.weather, strict=True))
    low, high = (
        f"{number(int(peak) * net.step, 1)} MW in {name}" for peak, name in peaks[:: len(peaks) - 1]
    )
    yield f"The peaks of the {len(peaks)} weather years run from {low} to {high}."


def _area_table(case: Case) -> list[str]:
    """For each linked area, its units, its peak load and what its links can bring in."""
    if not case.links:
        return []
    imports = {area.name: Fraction(0) for area in case.areas}
    for link in case.links:
        forwards, back = link.limits(link.capacity_mw)
        imports[link.to_area] += forwards
        imports[link.from_area] += back
    width = max(map(len, ["area", *imports]))
    lines = ["", f"{counted(len(case.links), 'link')} between {len(imports)} areas, in MW:"]
    lines.append(f"  {'area':{width}}  {'capacity':>10}  {'peak load':>10}  {'can import':>10}")
    for area in case.areas:
        figures = case.area_capacity_mw(area), max(area.load_mw), imports[area.name]
        cells = "  ".join(f"{number(mw, 0):>10}" for mw in figures)
        lines.append(f"  {area.name:{width}}  {cells}")
    return lines


def _show_plot(case: Case, megawatts: Sequence[float], capacity: float = 0) -> None:
    for line in [*plot(case, megawatts, sys.stdout.encoding or "ascii", capacity), ""]:
        say(line)


def plot(case: Case, megawatts: Sequence[float], encoding: str, capacity: float = 0) -> list[str]:
    """A bar for each period from 0 up, under a line at any `capacity`."""
    peaks = _fitted(megawatts, WIDTH - 24)
    top = max(capacity, *peaks)
    has_blocks = _EIGHTHS.encode(encoding, "ignore").decode(encoding) == _EIGHTHS
    marks = _EIGHTHS if has_blocks else _ASCII_EIGHTHS
    capacity_row = min(_PLOT_ROWS - 1, int(capacity / top * _PLOT_ROWS))
    labels = {_PLOT_ROWS - 1: f"{top:,.0f} MW", 0: "0"}
    margin = max(map(len, labels.values()))

    lines = []
    for row in reversed(range(_PLOT_ROWS)):
        heights = [round((peak / top * _PLOT_ROWS - row) * 8) for peak in peaks]
        bars = "".join(marks[min(8, max(0, eighths))] for eighths in heights)
        if capacity and row == capacity_row:
            bars = bars.replace(" ", "-") + " capacity"
        lines.append(f"{labels.get(row, ''):>{margin}} |{bars}".rstrip())
    first = str(case.first_day(1) or f"{case.period_noun} 1")
    last = str(case.last_day(case.periods) or case.periods)
    lines.append(f"{'':{margin}}  {first} {last:>{max(0, len(peaks) - len(first) - 1)}}")
    return lines


def _fitted(peaks: Sequence[float], width: int) -> list[float]:
    """One value for each character: a period is repeated, or the highest of several is taken."""
    if len(peaks) <= width:
        return [peak for peak in peaks for _ in range(width // len(peaks))]
    edges = [len(peaks) * cell // width for cell in range(width + 1)]
    return [max(peaks[edges[cell] : edges[cell + 1]]) for cell in range(width)]


# The summary of an outage log: its rows, and the MW out over time.

_MOST_NAMES = 40


def show_log_summary(case: Case, report: LogReport, merge: Merge, log: Path, out: Path) -> None:
    """Print what a planner should check of a log that has been taken in."""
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
    if not merge.rows:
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
    if rest := [quoted(name) for name, _ in report.unknown.most_common()[_MOST_NAMES:]]:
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
    _show_plot(case, out)
