"""Drawing charts with matplotlib."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...models import Case
from .canvas import add_legend, new_figure, shorten, style_axes
from .chart import Chart, Series
from .lettering import literal
from .palette import MUTED

MOST_IN_ONE_COLUMN = 4


def chart_figure(case: Case, charts: Sequence[Chart], note: str) -> Figure:
    """One panel for each chart, with the note above the first; with no charts, the note alone."""
    columns = 1 if len(charts) <= MOST_IN_ONE_COLUMN else 2
    rows = math.ceil(len(charts) / columns)
    figure = new_figure(case, 4.6 if rows == 1 else 1.3 + 2.5 * rows)
    if not charts:
        figure.text(0.5, 0.4, note, ha="center", **literal(size=11, colour=MUTED))
        return figure
    handles: dict[str, Artist] = {}
    for position, chart in enumerate(charts, 1):
        axes = figure.add_subplot(rows, columns, position)
        _frame(axes, chart, narrow=columns > 1)
        handles |= {series.label: _draw(axes, series) for series in chart.series}
    if note:
        _write_above(figure.axes[0], textwrap.fill(note, 120), 40).set(**literal(size=10))
    add_legend(figure, [(label, handle) for label, handle in handles.items() if label])
    return figure


def _frame(axes: Axes, chart: Chart, narrow: bool) -> None:
    style_axes(axes, chart.x)
    axes.set_axisbelow(True)
    axes.set_yticks([tick.value for tick in chart.y.ticks], [tick.label for tick in chart.y.ticks])
    axes.set_ylim(chart.y.low, chart.y.high)
    axes.set_ylabel(chart.y.label, **literal(colour=MUTED))
    axes.set_title(
        shorten(chart.title, 44 if narrow else 100),
        loc="left",
        pad=19,
        **literal(chart.title, size=11),
    )
    caption = _write_above(axes, chart.caption, 6)
    caption.set(in_layout=False, **literal(size=7.5 if narrow else 9, colour=MUTED))
    if narrow:
        axes.tick_params(labelsize=8)


def _write_above(axes: Axes, text: str, points: float) -> Artist:
    return axes.annotate(
        text, (0, 1), xytext=(0, points), xycoords="axes fraction", textcoords="offset points"
    )


def _draw(axes: Axes, series: Series) -> Artist:
    if series.style == "area":
        return axes.stairs(series.values, series.edges, fill=True, color=series.colour, linewidth=0)
    heights = [*series.values, series.values[-1]]
    (line,) = axes.step(series.edges, heights, where="post", color=series.colour, linewidth=1.5)
    line.set(
        linestyle="--" if series.style == "dashed" else "-",
        marker="o" if series.style == "dot" else "",
    )
    return line
