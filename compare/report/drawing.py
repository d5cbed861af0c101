"""Drawing with matplotlib. The look is set on each figure, never in rcParams."""

import io
import math
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...models import Case
from ...models.objectives import OBJECTIVES
from ..results.figures import one_line, shorten
from ..results.tradeoff import Tradeoff
from .charts import Axis, Chart, Series, period_axis, value_axis
from .gantt import GanttRow, Lane, by_start, fleet_blackouts, lanes_of, legend, task_rows
from .palette import BLUE, GANTT, GRID, INK, MID_BLUE, MUTED, RED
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
_AXIS_MARGIN = 0.04  # of a trade-off's span, on either side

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


def _new_figure(case: Case, height: float) -> Figure:
    """A titled figure, made without pyplot, which would keep it alive and might open a window."""
    figure = Figure(
        figsize=(WIDTH, height),
        layout=ConstrainedLayoutEngine(w_pad=0.14, h_pad=0.09),
        facecolor="white",
    )
    title = one_line(case.title or case.name)
    figure.suptitle(textwrap.fill(title, 100), x=0.014, ha="left", **literal(title, size=13))
    return figure


def _style_axes(axes: Axes, x: Axis) -> None:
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


def _scale_axes(axes: Axes, x: Axis, y: Axis) -> None:
    """The same, with a vertical axis too."""
    _style_axes(axes, x)
    axes.set_axisbelow(True)
    axes.set_yticks([tick.value for tick in y.ticks], [tick.label for tick in y.ticks])
    axes.set_ylim(y.low, y.high)
    axes.set_ylabel(y.label, **literal(colour=MUTED))


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]], columns: int = 0) -> None:
    """Put labels and their swatches under the figure, if there are any.

    Unless the columns are given, the labels are shortened, and there are as many columns as fit.
    """
    if not entries:
        return
    labels = [label if columns else shorten(label) for label, _ in entries]
    widths = sorted((8 + len(label) for label in labels), reverse=True)
    columns = columns or sum(total <= LINE_LETTERS for total in accumulate(widths))
    # The labels are set afterwards, because matplotlib drops one that starts with an underscore.
    blanks = ["-"] * len(entries)
    handles = [handle for _, handle in entries]
    legend = figure.legend(
        handles, blanks, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **literal(label))


def render(figure: Figure, file_format: str, dpi: int = 130) -> bytes:
    """A figure as the content of a PNG, PDF or SVG file."""
    image = io.BytesIO()
    # Publishers refuse the Type 3 fonts that a PDF would otherwise have.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no installed font has that script
        figure.savefig(image, format=file_format, dpi=dpi)
    return image.getvalue()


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
        figure = _new_figure(case, _MARGIN_INCHES)
        figure.text(0.5, 0.4, note, ha="center", **literal(size=11, colour=MUTED))
        return figure
    layout = _ONE_COLUMN
    if len(charts) > MOST_IN_ONE_COLUMN and not note:  # a note needs the figure's whole width
        layout = _TWO_COLUMNS
    rows = math.ceil(len(charts) / layout.columns)
    figure = _new_figure(case, max(_LEAST_INCHES, _MARGIN_INCHES + _PANEL_INCHES * rows))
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
    _scale_axes(axes, chart.x, chart.y)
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

    figure = _new_figure(case, 2 + ROW_INCHES * max(4, len(rows) / stride))
    axes = figure.add_subplot()
    _style_axes(axes, period_axis(case))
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
    add_legend(figure, [(GANTT[kind].label, _swatch(kind)) for kind in legend(case, rows)])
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


def tradeoff_figure(tradeoff: Tradeoff) -> Figure:
    """Each plan, with the first measure upwards and the second across."""
    figure = _new_figure(tradeoff.case, 5.6)
    if not tradeoff.points:
        figure.text(0.014, 0.8, "No schedule was found.", **literal(colour=MUTED))
        return figure
    up, across = tradeoff.between
    points = tradeoff.points
    axes = figure.subplots()
    _scale_axes(axes, _tradeoff_axis(tradeoff, across), _tradeoff_axis(tradeoff, up))

    x, y = ([point.values[name] for point in points] for name in (across, up))
    (plans,) = axes.plot(x, y, "o:", color=BLUE, linewidth=1, zorder=3, clip_on=False)
    entries = [("Plan", plans)]
    for number, (point, place) in enumerate(zip(points, zip(x, y, strict=True), strict=True), 1):
        axes.annotate(str(number), place, (6, 5), textcoords="offset points", **literal())
        if point.errors:
            axes.errorbar(*place, point.errors.get(up), point.errors.get(across), color=MUTED)
        if point.gap and point.bound is not None:
            best = {**point.values, tradeoff.optimised: point.bound}
            ends = [place[0], best[across]], [place[1], best[up]]
            (reach,) = axes.plot(*ends, color=MID_BLUE, linewidth=3, solid_capstyle="butt")
            entries[1:] = [("Its gap, as far as the bound", reach)]
    add_legend(figure, entries)
    return figure


def _tradeoff_axis(tradeoff: Tradeoff, name: str) -> Axis:
    """An axis for one measure. A distant bound runs off it, so as not to flatten the plans."""
    values = [
        point.values[name] + sign * point.errors.get(name, 0)
        for point in tradeoff.points
        for sign in (-1, 1)
    ]
    low, high = min(values), max(values)
    span = high - low
    if name == tradeoff.optimised:
        bounds = [point.bound for point in tradeoff.points if point.bound is not None]
        low = max(min([low, *bounds]), low - span / 2)
        high = min(max([high, *bounds]), high + span / 2)
    label = OBJECTIVES[name].description.capitalize() + tradeoff.label(name).removeprefix(name)
    floor = low - _AXIS_MARGIN * span
    return value_axis(max(floor, 0) if low >= 0 else floor, high + _AXIS_MARGIN * span, label)
