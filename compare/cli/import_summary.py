"""The summary that ends an import: what a planner can check at a glance."""

import sys
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

from ...cases.load_series.zones import FAR_BELOW
from ...models import Case
from ...models.text import counted, listing, number
from .console import WIDTH, note, say, say_prose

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
    for line in load_plot(case, sys.stdout.encoding or "ascii"):
        say(line)
    say()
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


def load_plot(case: Case, encoding: str) -> list[str]:
    """Bars of the periods' peaks from 0 up, under a line at the fleet's capacity."""
    return plot(case, [float(peak) for peak in case.load_mw], encoding, float(case.capacity_mw))


def plot(case: Case, megawatts: Sequence[float], encoding: str, capacity: float = 0) -> list[str]:
    """A bar for each period from 0 up, under a line at any `capacity`."""
    peaks = _fitted(megawatts, WIDTH - 24)
    top = max(capacity, *peaks)
    marks = _EIGHTHS
    if _EIGHTHS.encode(encoding, "ignore").decode(encoding) != _EIGHTHS:
        marks = _ASCII_EIGHTHS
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
