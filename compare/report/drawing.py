"""Drawing with matplotlib. The look is set on each figure, never in rcParams."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...models import Case
from ..results.figures import one_line, shorten
from .charts import Axis, Chart, Series, period_axis
from .gantt import GanttRow, Lane, by_start, fleet_blackouts, lanes_of, legend, task_rows
from .palette import GANTT, GRID, INK, MUTED, RED
from .view import ScheduleView

WIDTH = 10  # inches
LINE_LETTERS = 130  # about as many as fit across it in the legend

MOST_IN_ONE_COLUMN = 4
_MARGIN_INCHES = 1.3  # for the title and the legend
_PANEL_INCHES = 2.5
_LEAST_INCHES = 4.6
_LINE_STYLES = {
    "line": {"linestyle": "-"},
    "dashed": {"linestyle": "--"},
    "dot": {"marker": "o"},
}

MOST_NAMES = 100  # past this the figure stops growing, and names a sample of its rows
ROW_INCHES = 0.21

# The order of drawing, in which matplotlib's grid is at 1.5.
_BAR_LAYER = 2
_LAYERS = {"window": 0.1, "blackout": 0.2, "absent": 0.3}
_LAYERS |= {"broken": 2.5, "previous": 3, "requested": 3, "now": 4}
_LINE_SWATCH_POINTS = {"partial": 3.5, "now": 1.5}


def literal(*texts: str, size: float = 9, colour: str = INK) -> dict[str, Any]:
    """Text properties under which `$a_b$` is not mathematics, with fonts for all of `texts`."""
    letters = frozenset(letter for letter in one_line("".join(texts)) if not letter.isascii())
    main_font = FontProperties()
    families = [*main_font.get_family(), *_fallbacks(letters, findfont(main_font))]
    return {
        "parse_math": False,
        "usetex": False,
        "fontfamily": families,
        "fontsize": size,
        "color": colour,
    }


@cache
def _fallbacks(letters: frozenset[str], main_font: str) -> tuple[str, ...]:
    """Installed families that have the letters which the main font lacks."""
    missing = letters - _covered(letters, main_font)
    families = []
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not missing:
            break
        is_regular = font.style == "normal" and font.weight in (400, "normal")
        # Last Resort claims every letter, and draws a box for each.
        if not is_regular or "Last Resort" in font.name:
            continue
        found = _covered(missing, font.fname)
        if found:
            families.append(font.name)
            missing -= found
    return tuple(families)


def _covered(letters: frozenset[str], font_file: str) -> set[str]:
    """Those of the letters that a font has."""
    try:
        font = get_font(font_file)
    except (OSError, RuntimeError):  # listed in matplotlib's cache, but since removed or unreadable
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def new_figure(case: Case, height: float) -> Figure:
    """A titled figure, made without pyplot, which would keep it alive and might open a window."""
    figure = Figure(
        figsize=(WIDTH, height),
        layout=ConstrainedLayoutEngine(w_pad=0.14, h_pad=0.09),
        facecolor="white",
    )
    title = one_line(case.title or case.name)
    figure.suptitle(textwrap.fill(title, 100), x=0.014, ha="left", **literal(title, size=13))
    return figure


def style_axes(axes: Axes, x: Axis) -> None:
    """Give a panel its horizontal axis, a light grid and no frame."""
    alignment = "center"
    if x.dated:
        alignment = "left"
    if x.log:
        axes.set_xscale("log")
    positions = [tick.value for tick in x.ticks]
    axes.set_xticks(positions, [tick.label for tick in x.ticks], ha=alignment)
    axes.set_xlim(x.low, x.high)
    axes.set_xlabel(x.label, **literal(colour=MUTED))
    axes.set_facecolor("white")
    axes.minorticks_off()
    axes.tick_params(length=0, pad=6, labelsize=9, labelcolor=MUTED)
    axes.grid(color=GRID, linewidth=0.6)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]]) -> None:
    """Put labels and their swatches under the figure, in as many columns as fit."""
    # The labels are set afterwards, because matplotlib drops one that starts with an underscore.
    blanks = ["-"] * len(entries)
    handles = [handle for _, handle in entries]
    widths = sorted((8 + len(shorten(label)) for label, _ in entries), reverse=True)
    columns = sum(total <= LINE_LETTERS for total in accumulate(widths))
    legend = figure.legend(
        handles, blanks, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=shorten(label), **literal(label))


class _PanelLayout(NamedTuple):
    """How many panels stand side by side, and the lettering that fits them."""

    columns: int
    title_letters: int
    caption_points: float
    tick_points: float


_ONE_COLUMN = _PanelLayout(columns=1, title_letters=100, caption_points=9, tick_points=9)
_TWO_COLUMNS = _PanelLayout(columns=2, title_letters=44, caption_points=7.5, tick_points=8)


def chart_figure(case: Case, charts: Sequence[Chart], note: str) -> Figure:
    """One panel for each chart, with the note above the first; with no charts, the note alone."""
    if not charts:
        figure = new_figure(case, _MARGIN_INCHES)
        figure.text(0.5, 0.4, note, ha="center", **literal(size=11, colour=MUTED))
        return figure
    layout = _ONE_COLUMN
    if len(charts) > MOST_IN_ONE_COLUMN and not note:  # a note needs the figure's whole width
        layout = _TWO_COLUMNS
    rows = math.ceil(len(charts) / layout.columns)
    figure = new_figure(case, max(_LEAST_INCHES, _MARGIN_INCHES + _PANEL_INCHES * rows))
    handles: dict[str, Artist] = {}
    for position, chart in enumerate(charts, 1):
        axes = figure.add_subplot(rows, layout.columns, position)
        _frame(axes, chart, layout)
        handles |= {series.label: _draw(axes, series) for series in chart.series}
    if note:
        _write_above(figure.axes[0], textwrap.fill(note, 120), 40).set(**literal(size=10))
    add_legend(figure, [(label, handle) for label, handle in handles.items() if label])
    return figure


def _frame(axes: Axes, chart: Chart, layout: _PanelLayout) -> None:
    """Draw a panel's axes, title and caption."""
    style_axes(axes, chart.x)
    axes.set_axisbelow(True)
    axes.set_yticks([tick.value for tick in chart.y.ticks], [tick.label for tick in chart.y.ticks])
    axes.set_ylim(chart.y.low, chart.y.high)
    axes.set_ylabel(chart.y.label, **literal(colour=MUTED))
    axes.set_title(
        shorten(chart.title, layout.title_letters),
        loc="left",
        pad=19,
        **literal(chart.title, size=11),
    )
    caption = _write_above(axes, chart.caption, 6)
    caption.set(in_layout=False, **literal(size=layout.caption_points, colour=MUTED))
    axes.tick_params(labelsize=layout.tick_points)


def _write_above(axes: Axes, text: str, points: float) -> Artist:
    """Write some points above a panel's top left corner."""
    return axes.annotate(
        text, (0, 1), xytext=(0, points), xycoords="axes fraction", textcoords="offset points"
    )


def _draw(axes: Axes, series: Series) -> Artist:
    """Draw a series, and return its swatch for the legend."""
    if series.style == "area":
        return axes.stairs(series.values, series.edges, fill=True, color=series.colour, linewidth=0)
    heights = [*series.values, series.values[-1]]
    (line,) = axes.step(series.edges, heights, where="post", color=series.colour, linewidth=1.5)
    line.set(**_LINE_STYLES[series.style])
    return line


def gantt_figure(view: ScheduleView) -> Figure:
    """A row for each task, or for a unit's recurring work, in order of start."""
    case = view.case
    rows = by_start(lanes_of(task_rows(view)))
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


def _name_rows(axes: Axes, rows: Sequence[Lane], stride: int) -> None:
    """Write the names on the left."""
    names = [shorten(row.name) for row in rows[::stride]]
    axes.set_yticks(range(0, len(rows), stride), names, **literal(*names, size=8))
    if stride > 1:
        tasks = sum(len(lane.rows) for lane in rows)
        lines = "" if tasks == len(rows) else f" on {len(rows):,} rows,"
        label = f"{tasks:,} tasks{lines} in order of start; one in {stride} is named"
        axes.set_ylabel(label, **literal(colour=MUTED))


def _show_sizes(axes: Axes, rows: Sequence[Lane], stride: int) -> None:
    """Write the MW on the right, where a right-to-left name cannot reorder their digits."""
    labels = []
    for row in rows[::stride]:
        label = f"{row.size} MW"
        if row.deferral:
            label += f", {row.deferral}"
        labels.append(label)
    sizes = axes.secondary_yaxis("right")
    sizes.set_ticks(range(0, len(rows), stride), labels)
    sizes.tick_params(length=0, pad=6, labelsize=8, labelcolor=MUTED)
    sizes.spines["right"].set_visible(False)


def _draw_spans(axes: Axes, rows: Sequence[Lane], crowded: bool) -> None:
    """Draw one collection for each kind, which stays fast with thousands of tasks."""
    boxes = defaultdict(list)
    for position, lane in enumerate(rows):
        for (kind, periods), row in lane.marks:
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
    if kind in ("window", "blackout", "absent"):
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
