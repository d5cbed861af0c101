"""Drawing charts with matplotlib."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models import Case
from .canvas import add_legend, new_figure, shorten, style_axes
from .chart import Chart, Series
from .lettering import literal
from .palette import MUTED

MOST_IN_ONE_COLUMN = 4
_MARGIN_INCHES = 1.3  # for the title and the legend
_PANEL_INCHES = 2.5
_LEAST_INCHES = 4.6
_LINE_STYLES = {
    "line": {"linestyle": "-"},
    "dashed": {"linestyle": "--"},
    "dot": {"marker": "o"},
}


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
