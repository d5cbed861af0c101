"""The summary that ends an import: what a planner can check at a glance."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ...cases.load_series.zones import FAR_BELOW
from ...models import Case
from ...models.text import counted, number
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
    if not case.capacity_mw:
        return
    share = float(peak / case.capacity_mw)
    say(f"Its peak, in {case.period_noun} {peak_period}, is {share:.0%} of the fleet's capacity.")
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


def load_plot(case: Case, encoding: str) -> list[str]:
    """Bars of the periods' peaks from 0 up, under a line at the fleet's capacity."""
    capacity = float(case.capacity_mw)
    peaks = _fitted([float(peak) for peak in case.load_mw], WIDTH - 24)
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
        if row == capacity_row:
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
