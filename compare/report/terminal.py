"""A Gantt chart in plain text."""

import math
from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size

from ...models import Case, Schedule
from ...models.text import counted
from ..results.figures import amount, moment, one_line
from .charts import period_axis
from .gantt import Lane, Span, by_start, fleet_blackouts, lanes_of, largest, task_rows
from .view import ScheduleView

_LEAST_TRACK = 10
_LEAST_NAME = 10
_MOST_CELLS_A_PERIOD = 4
_MOST_LENGTHS_LETTERS = 9


class _Mark(NamedTuple):
    """How one kind of span is drawn and named in the key."""

    words: str
    block: str
    ascii: str


_MARKS = {
    "outage": _Mark("out", "█", "#"),
    "partial": _Mark("partial", "▄", "="),
    "shortened": _Mark("shortened", "▒", "%"),
    "fixed": _Mark("fixed", "▓", "F"),
    "started": _Mark("started", "░", "S"),
    "moved": _Mark("moved", "■", "M"),
    "broken": _Mark("breaks a rule", "!", "!"),
    "previous": _Mark("was", "o", "o"),
    "requested": _Mark("requested", "r", "r"),
    "window": _Mark("window", "·", "."),
    "blackout": _Mark("no outages", "x", "x"),
    "absent": _Mark("not in service", "/", "/"),
}


class _Label(NamedTuple):
    """A label of the ruler, and the cell at which it begins."""

    cell: int
    text: str

    @property
    def end(self) -> int:
        return self.cell + len(self.text)


def terminal_gantt(
    case: Case, schedule: Schedule, width: int = 80, *, encoding: str = "utf-8", most_rows: int = 40
) -> str:
    """Draw each task's MW, start, length and bar as text. Recurring work has one line.

    Args:
        case: The problem.
        schedule: A schedule of it, which may break rules.
        width: The most terminal cells that a line may take.
        encoding: What the text will be written in. Without block characters, the bars are ASCII.
        most_rows: Past this many lines the largest are drawn, and the rest are counted.

    Returns:
        The lines of the chart and of its key.

    Raises:
        InputError: If the schedule lacks a task or leaves the horizon.
    """
    return draw_gantt(ScheduleView(case, schedule), width, encoding, most_rows)


def draw_gantt(view: ScheduleView, width: int, encoding: str, most_rows: int = 40) -> str:
    """`terminal_gantt` for a schedule whose figures are already at hand."""
    every_row = lanes_of(task_rows(view))
    rows = by_start(largest(every_row, most_rows))
    lines = ["No maintenance is due."]
    if every_row:
        lines = _chart(view.case, every_row, rows, width, encoding)
    return "\n".join(set_cell_size(line, max(width, 0)).rstrip() for line in lines)


def _chart(
    case: Case, every_row: list[Lane], rows: list[Lane], width: int, encoding: str
) -> list[str]:
    """The heading, a line for each of `rows`, a count of the others, and the key."""
    names = ["unit", *(_encodable(one_line(row.name), encoding) for row in rows)]
    longest_name = max(map(cell_len, names))
    figures = _figures(case, rows, with_megawatts=case.has_load)
    if width - len(figures[0]) - 1 <= min(longest_name, _LEAST_NAME) + _LEAST_TRACK:
        figures = _figures(case, rows, with_megawatts=False)

    free = width - len(figures[0]) - 1
    for_names = max(_LEAST_NAME, free // 2, free - case.periods - 1)
    name_width = max(1, min(longest_name, free, for_names))
    cells = _track_cells(case.periods, free - name_width - 1)

    marks = _marks_for(encoding)
    blackouts = fleet_blackouts(case)
    tracks = [_ruler(case, cells)]
    kinds_drawn: set[str] = set()
    for row in rows:
        kinds = _track(case, row, blackouts, cells)
        kinds_drawn.update(kinds)
        tracks.append("".join(marks.get(kind, " ") for kind in kinds))

    lines = [
        f"{_fit(name, name_width)} {row_figures} {track}"
        for name, row_figures, track in zip(names, figures, tracks, strict=True)
    ]
    if len(rows) < len(every_row):
        lines += _wrap(_count_undrawn(every_row, rows).split(), " ", width)
    key = [f"{marks[kind]} {_MARKS[kind].words}" for kind in _MARKS if kind in kinds_drawn]
    if key and cells < case.periods:
        key.append(_scale(case, cells))
    return lines + _wrap(key, "  ", width)


def _marks_for(encoding: str) -> dict[str, str]:
    """The character of each kind of span."""
    blocks = "".join(mark.block for mark in _MARKS.values())
    if _encodable(blocks, encoding) == blocks:
        return {kind: mark.block for kind, mark in _MARKS.items()}
    return {kind: mark.ascii for kind, mark in _MARKS.items()}


def _figures(case: Case, rows: Sequence[Lane], with_megawatts: bool) -> list[str]:
    """The columns of figures, as one aligned text for the heading and one for each row."""
    starts, lengths = ["start"], [f"{case.period_noun}s"]
    for row in rows:
        starts.append(moment(case, row.placed[0].periods.start) if row.placed else "deferred")
        lengths.append(_lengths(row))
    columns = [starts, lengths]
    if with_megawatts:
        columns.insert(0, ["MW", *(amount(row.megawatts) for row in rows)])
    return [" ".join(cells) for cells in zip(*map(_right_aligned, columns), strict=True)]


def _lengths(lane: Lane) -> str:
    """Such as "3" or "2+2+6"; for many occurrences "10x2", or "26 in all" if they differ."""
    lengths = [len(row.periods) for row in lane.rows]
    if not lane.placed:
        return "-"
    if len(each := "+".join(map(str, lengths))) <= _MOST_LENGTHS_LETTERS:
        return each
    if len(set(lengths)) == 1:
        return f"{len(lengths)}x{lengths[0]}"
    return f"{sum(lengths)} in all"


def _right_aligned(column: list[str]) -> list[str]:
    width = max(map(len, column))
    return [cell.rjust(width) for cell in column]


def _track_cells(periods: int, free: int) -> int:
    """The track's width: whole cells for each period if they fit, so equal outages look equal."""
    if free >= periods:
        return periods * min(free // periods, _MOST_CELLS_A_PERIOD)
    if free >= _LEAST_TRACK:
        return free
    return 0


def _track(case: Case, lane: Lane, blackouts: list[Span], cells: int) -> list[str]:
    """The kind of each cell. A span takes every cell that it touches, so none vanishes."""
    spans = [
        Span("partial", span.periods) if span == row.bar and row.partial else span
        for span, row in lane.marks
    ]
    track = [""] * cells
    windows = sum(span.kind == "window" for span in spans)  # they come first
    for kind, periods in [*spans[:windows], *blackouts, *spans[windows:]]:
        first = (periods.start - 1) * cells // case.periods
        stop = math.ceil((periods.stop - 1) * cells / case.periods)
        # A previous plan may lie outside the horizon.
        for cell in range(max(first, 0), min(stop, cells)):
            track[cell] = kind
    return track


def _ruler(case: Case, cells: int) -> str:
    """Every label of the time axis, or every second or third one if they would touch."""
    axis = period_axis(case)
    labels = []
    for position, text in axis.ticks:
        if not axis.dated:  # a period's number stands at its first cell, as a date does
            position -= 0.5
        labels.append(_Label(int(axis.share(position) * cells + 1e-9), text))
    for stride in count(1):
        shown = [label for label in labels[::stride] if label.end <= cells]
        if all(label.end < following.cell for label, following in pairwise(shown)):
            break
    ruler = ""
    for label in shown:
        ruler = ruler.ljust(label.cell) + label.text
    return ruler


def _scale(case: Case, cells: int) -> str:
    """Such as "(a column is 7.3 days)"."""
    periods = round(case.periods / cells, 1)
    if periods == 1:
        return f"(a column is 1 {case.period_noun})"
    return f"(a column is {amount(periods)} {case.period_noun}s)"


def _count_undrawn(every_row: Sequence[Lane], drawn: Sequence[Lane]) -> str:
    """Such as "and 50 more tasks of up to 120 MW, 2 deferred"."""
    drawn_names = {row.task.name for lane in drawn for row in lane.rows}
    rest = [row for lane in every_row for row in lane.rows if row.task.name not in drawn_names]
    text = f"and {counted(len(rest), 'more task')}"
    most_out = max(row.megawatts for row in rest)
    if most_out:
        text += f" of up to {amount(most_out)} MW"
    deferred = sum(row.deferred for row in rest)
    if deferred:
        text += f", {deferred:,} deferred"
    return text


def _encodable(text: str, encoding: str) -> str:
    """The text with an escape for each letter that the encoding lacks."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _fit(name: str, width: int) -> str:
    """Pad a name, or cut out its middle: the units of a station differ at the end."""
    if cell_len(name) > width > 5:
        reversed_tail = chop_cells(name[::-1], (width - 2) // 2)[0]
        tail = reversed_tail[::-1]
        head = set_cell_size(name, width - 2 - cell_len(tail)).rstrip()
        name = f"{head}..{tail}"
    return set_cell_size(name, width)


def _wrap(items: Sequence[str], gap: str, width: int) -> list[str]:
    """Join the items into lines, never breaking one."""
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1] + gap + item) <= width:
            lines[-1] += gap + item
        else:
            lines.append(item)
    return lines
