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
from .gantt import Row, by_start, fleet_blackouts, legend, task_rows
from .lettering import literal
from .palette import GANTT, MUTED, OUTLINED, RED
from .plan import Plan

MOST_NAMES = 100  # past this the figure stops growing, and names a sample of its rows
ROW_INCHES = 0.21
_LAYERS = {"window": 0.1, "blackout": 0.2, "previous": 3}  # the grid is at 1.5 and the bars at 2


def gantt_figure(plan: Plan) -> Figure:
    case, rows = plan.case, by_start(task_rows(plan))
    stride = 1 if len(rows) <= MOST_NAMES else math.ceil(2 * len(rows) / MOST_NAMES)
    figure = new_figure(case, 2 + ROW_INCHES * max(4, len(rows) / stride))
    axes = figure.add_subplot()
    style_axes(axes, period_axis(case))
    axes.grid(False, axis="y")
    axes.set_axisbelow("line")
    axes.tick_params(labeltop=len(rows) > 30)
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)

    _name_rows(axes, rows, stride)
    _draw_spans(axes, rows, crowded=stride > 1)
    for _, periods in fleet_blackouts(case):
        axes.axvspan(
            periods.start - 0.5,
            periods.stop - 0.5,
            zorder=_LAYERS["blackout"],
            **_paint("blackout"),
        )
    if case.replan:
        axes.axvline(case.replan.now - 0.5, color=RED, linewidth=1.5, zorder=4)
    if kinds := legend(case, rows):
        add_legend(figure, [(GANTT[kind][0], _swatch(kind)) for kind in kinds])
    return figure


def _name_rows(axes: Axes, rows: Sequence[Row], stride: int) -> None:
    """Names on the left and MW on the right: in one label, a right-to-left name would reorder the figures."""
    positions, named = range(0, len(rows), stride), rows[::stride]
    names = [shorten(row.name) for row in named]
    axes.set_yticks(positions, names, **literal(*names, size=8))
    sizes = axes.secondary_yaxis("right")
    sizes.set_ticks(positions, [f"{row.size} MW" + ", deferred" * row.deferred for row in named])
    sizes.tick_params(length=0, pad=6, labelsize=8, labelcolor=MUTED)
    sizes.spines["right"].set_visible(False)
    if stride > 1:
        axes.set_ylabel(
            f"{len(rows):,} tasks in order of start; one in {stride} is named",
            **literal(colour=MUTED),
        )


def _draw_spans(axes: Axes, rows: Sequence[Row], crowded: bool) -> None:
    """One collection for each kind, which stays fast with thousands of tasks."""
    boxes = defaultdict(list)
    for position, row in enumerate(rows):
        for kind, periods in [*row.backdrop, *filter(None, [row.bar])]:
            half = (
                0.5
                if crowded
                else 0.42
                if kind in ("window", "blackout")
                else 0.14
                if row.partial
                else 0.32
            )
            left, right, top, bottom = (
                periods.start - 0.5,
                periods.stop - 0.5,
                position - half,
                position + half,
            )
            boxes[kind].append([(left, top), (right, top), (right, bottom), (left, bottom)])
    for kind, corners in boxes.items():
        paint = _paint(kind)
        if crowded and kind not in OUTLINED:
            paint["linewidth"] = 0.3  # a row may be thinner than a pixel
        axes.add_collection(
            PolyCollection(corners, label=kind, zorder=_LAYERS.get(kind, 2), **paint), autolim=False
        )


def _paint(kind: str) -> dict[str, Any]:
    colour = GANTT[kind][1]
    if kind in OUTLINED:
        return {"facecolor": "none", "edgecolor": colour, "linewidth": 1, "linestyle": "--"}
    return {"facecolor": colour, "edgecolor": colour, "linewidth": 0}


def _swatch(kind: str) -> Artist:
    if kind in ("partial", "now"):
        return Line2D([], [], color=GANTT[kind][1], linewidth=3.5 if kind == "partial" else 1.5)
    return Patch(**_paint(kind))
