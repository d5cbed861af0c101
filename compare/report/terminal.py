"""A Gantt chart in plain text."""

import math
from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size

from ...models import Case, Schedule
from ...models.text import counted
from .axis import period_axis
from .gantt import Row, Span, by_start, fleet_blackouts, largest, task_rows
from .plan import Plan
from .wording import amount, moment, one_line

# For each thing drawn: its words in the key, its character, and its character in ASCII.
_MARKS = {
    "outage": ("out", "█", "#"),
    "partial": ("partial", "▄", "="),
    "shortened": ("shortened", "▒", "%"),
    "fixed": ("fixed", "▓", "F"),
    "started": ("started", "░", "S"),
    "moved": ("moved", "■", "M"),
    "previous": ("was", "o", "o"),
    "window": ("window", "·", "."),
    "blackout": ("blackout", "x", "x"),
}
_LEAST_TRACK = 10
_LEAST_NAME = 10
_MOST_CELLS_A_PERIOD = 4


class _Column(NamedTuple):
    heading: str
    cells: list[str]

    @property
    def width(self) -> int:
        return max(map(cell_len, [self.heading, *self.cells]))


def terminal_gantt(
    case: Case, schedule: Schedule, width: int = 80, *, encoding: str = "utf-8", most_rows: int = 40
) -> str:
    """Each task's start, length and bar, in lines of at most `width` terminal cells.

    The text can be written in `encoding`; where that has no block characters, the bars are ASCII.
    Past `most_rows` tasks the largest are drawn, and the rest are counted.
    """
    every = task_rows(Plan(case, schedule))
    rows = by_start(largest(every, most_rows))
    blocks = "".join(block for _, block, _ in _MARKS.values())
    plain = _encodable(blocks, encoding) != blocks
    marks = {kind: letter if plain else block for kind, (_, block, letter) in _MARKS.items()}

    names = _Column("unit", [_encodable(one_line(row.name), encoding) for row in rows])
    figures = _figures(case, rows)
    if (
        width - sum(column.width + 1 for column in figures)
        <= min(names.width, _LEAST_NAME) + _LEAST_TRACK
    ):
        del figures[0]  # the start and the length matter more than the MW
    room = width - sum(column.width + 1 for column in figures)
    name_width = max(
        1, min(names.width, room, max(_LEAST_NAME, room // 2, room - case.periods - 1))
    )
    cells = _track_cells(case.periods, room - name_width - 1)

    shared = fleet_blackouts(case)
    kinds = [_track(row, shared, cells) for row in rows]
    tracks = [
        _ruler(case, cells),
        *("".join(marks.get(kind, " ") for kind in track) for track in kinds),
    ]
    columns = [
        [_fit(name, name_width) for name in (names.heading, *names.cells)],
        *(
            [cell.rjust(column.width) for cell in (column.heading, *column.cells)]
            for column in figures
        ),
        tracks,
    ]
    lines = (
        [" ".join(parts) for parts in zip(*columns, strict=True)]
        if every
        else ["No maintenance is due."]
    )
    if len(rows) < len(every):
        lines += _wrap(_rest(every, rows).split(), " ", width)
    key = [
        f"{marks[kind]} {_MARKS[kind][0]}"
        for kind in _MARKS
        if any(kind in track for track in kinds)
    ]
    if key and cells < case.periods:
        span = round(case.periods / cells, 1)
        key.append(f"(a column is {amount(span)} {case.period_noun}{'s' * (span != 1)})")
    lines += _wrap(key, "  ", width)
    return "\n".join(set_cell_size(line, max(width, 0)).rstrip() for line in lines)


def _figures(case: Case, rows: Sequence[Row]) -> list[_Column]:
    return [
        _Column("MW", [amount(row.megawatts) for row in rows]),
        _Column(
            "start", [moment(case, row.bar.periods[0]) if row.bar else "deferred" for row in rows]
        ),
        _Column(
            f"{case.period_noun}s", [str(len(row.bar.periods)) if row.bar else "-" for row in rows]
        ),
    ]


def _track_cells(periods: int, room: int) -> int:
    """Whole cells for each period where they fit, so that equal outages look equal."""
    if room >= periods:
        return periods * min(room // periods, _MOST_CELLS_A_PERIOD)
    return room if room >= _LEAST_TRACK else 0


def _track(row: Row, shared: list[Span], cells: int) -> list[str]:
    """The kind of each cell. A span takes every cell that it touches, so a short outage never vanishes."""
    spans = [*row.backdrop[:1], *shared, *row.backdrop[1:]]
    if row.bar:
        spans.append(Span("partial", row.bar.periods) if row.partial else row.bar)
    track, periods = [""] * cells, row.case.periods
    for kind, taken in spans:
        first, stop = (taken[0] - 1) * cells // periods, math.ceil(taken[-1] * cells / periods)
        for cell in range(
            max(first, 0), min(stop, cells)
        ):  # a previous plan may lie outside the horizon
            track[cell] = kind
    return track


def _ruler(case: Case, cells: int) -> str:
    """Every label, or every second or third one if they would touch."""
    axis = period_axis(case)
    # A period's number stands at its first cell, as a date does.
    ticks = [
        (int(axis.share(value if axis.dated else value - 0.5) * cells + 1e-9), text)
        for value, text in axis.ticks
    ]
    for stride in count(1):
        shown = [(cell, text) for cell, text in ticks[::stride] if cell + len(text) <= cells]
        if all(cell + len(text) < following for (cell, text), (following, _) in pairwise(shown)):
            break
    ruler = ""
    for cell, text in shown:
        ruler = ruler.ljust(cell) + text
    return ruler


def _rest(every: Sequence[Row], drawn: Sequence[Row]) -> str:
    names = {row.task.name for row in drawn}
    rest = [row for row in every if row.task.name not in names]
    deferred = sum(row.deferred for row in rest)
    size = amount(max(row.megawatts for row in rest))
    return f"and {counted(len(rest), 'more task')} of up to {size} MW" + (
        f", {deferred:,} deferred" if deferred else ""
    )


def _encodable(text: str, encoding: str) -> str:
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _fit(name: str, width: int) -> str:
    """Pad a name, or cut out its middle: the units of a station differ at the end."""
    if cell_len(name) > width > 5:
        tail = chop_cells(name[::-1], (width - 2) // 2)[0][::-1]
        name = set_cell_size(name, width - 2 - cell_len(tail)).rstrip() + ".." + tail
    return set_cell_size(name, width)


def _wrap(items: Sequence[str], gap: str, width: int) -> list[str]:
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1] + gap + item) <= width:
            lines[-1] += gap + item
        else:
            lines.append(item)
    return lines
