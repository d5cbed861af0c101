"""Drawing the Gantt chart with matplotlib."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .axis import period_axis
from .canvas import add_legend, new_figure, shorten, style_axes
from .gantt import GanttRow, by_start, fleet_blackouts, legend, task_rows
from .lettering import literal
from .palette import GANTT, MUTED, RED
from .view import ScheduleView

MOST_NAMES = 100  # past this the figure stops growing, and names a sample of its rows
ROW_INCHES = 0.21

# The order of drawing, in which matplotlib's grid is at 1.5.
_BAR_LAYER = 2
_LAYERS = {"window": 0.1, "blackout": 0.2, "broken": 2.5, "previous": 3, "requested": 3, "now": 4}
_LINE_SWATCH_POINTS = {"partial": 3.5, "now": 1.5}


def gantt_figure(view: ScheduleView) -> Figure:
    """A row for each task, in order of start."""
    case = view.case
    rows = by_start(task_rows(view))
    stride = 1  # one row in this many is named
    if len(rows) > MOST_NAMES:
        stride = math.ceil(2 * len(rows) / MOST_NAMES)

    figure = new_figure(case, 2 + ROW_INCHES * max(4, len(rows) / stride))
    axes = figure.add_subplot()
    style_axes(axes, period_axis(case))
    axes.grid(False, axis="y")
    axes.set_axisbelow("line")
    axes.tick_params(labeltop=len(rows) > 30)
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)

    _name_rows(axes, rows, stride)
    if case.has_load:
        _show_sizes(axes, rows, stride)
    _draw_spans(axes, rows, crowded=stride > 1)
    for blackout in fleet_blackouts(case):
        left, right = _edges(blackout.periods)
        axes.axvspan(left, right, zorder=_LAYERS["blackout"], **_paint("blackout"))
    if case.replan:
        axes.axvline(case.replan.now - 0.5, color=RED, linewidth=1.5, zorder=_LAYERS["now"])
    kinds = legend(case, rows)
    if kinds:
        add_legend(figure, [(GANTT[kind].label, _swatch(kind)) for kind in kinds])
    return figure


def _name_rows(axes: Axes, rows: Sequence[GanttRow], stride: int) -> None:
    """Write the names on the left."""
    names = [shorten(row.name) for row in rows[::stride]]
    axes.set_yticks(range(0, len(rows), stride), names, **literal(*names, size=8))
    if stride > 1:
        label = f"{len(rows):,} tasks in order of start; one in {stride} is named"
        axes.set_ylabel(label, **literal(colour=MUTED))


def _show_sizes(axes: Axes, rows: Sequence[GanttRow], stride: int) -> None:
    """Write the MW on the right, where a right-to-left name cannot reorder their digits."""
    labels = []
    for row in rows[::stride]:
        label = f"{row.size} MW"
        if row.deferred:
            label += ", deferred"
        labels.append(label)
    sizes = axes.secondary_yaxis("right")
    sizes.set_ticks(range(0, len(rows), stride), labels)
    sizes.tick_params(length=0, pad=6, labelsize=8, labelcolor=MUTED)
    sizes.spines["right"].set_visible(False)


def _draw_spans(axes: Axes, rows: Sequence[GanttRow], crowded: bool) -> None:
    """Draw one collection for each kind, which stays fast with thousands of tasks."""
    boxes = defaultdict(list)
    for position, row in enumerate(rows):
        for kind, periods in row.spans:
            left, right = _edges(periods)
            half_height = _height(row, kind, crowded) / 2
            top, bottom = position - half_height, position + half_height
            boxes[kind].append([(left, top), (right, top), (right, bottom), (left, bottom)])
    for kind, corners in boxes.items():
        paint = _paint(kind)
        if crowded and not GANTT[kind].outlined:
            paint["linewidth"] = 0.3  # a row may be thinner than a pixel
        layer = _LAYERS.get(kind, _BAR_LAYER)
        collection = PolyCollection(corners, label=kind, zorder=layer, **paint)
        axes.add_collection(collection, autolim=False)


def _edges(periods: range) -> tuple[float, float]:
    """Where the periods begin and end on the time axis."""
    return periods.start - 0.5, periods.stop - 0.5


def _height(row: GanttRow, kind: str, crowded: bool) -> float:
    """The share of its row that a span fills."""
    if crowded:
        return 1
    if kind in ("window", "blackout"):
        return 0.84
    if row.partial:
        return 0.28
    return 0.64


def _paint(kind: str) -> dict[str, Any]:
    """The properties of a patch of this kind."""
    look = GANTT[kind]
    if look.outlined:
        return {"facecolor": "none", "edgecolor": look.colour, "linewidth": 1, "linestyle": "--"}
    return {"facecolor": look.colour, "edgecolor": look.colour, "linewidth": 0}


def _swatch(kind: str) -> Artist:
    """What stands for a kind in the legend."""
    if kind in _LINE_SWATCH_POINTS:
        return Line2D([], [], color=GANTT[kind].colour, linewidth=_LINE_SWATCH_POINTS[kind])
    return Patch(**_paint(kind))
