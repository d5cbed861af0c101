"""The look that all matplotlib figures share. It is set on each figure, never in rcParams."""

import textwrap
from collections.abc import Sequence
from itertools import accumulate

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ...models import Case
from .axis import Axis
from .lettering import literal
from .palette import GRID, MUTED
from .wording import one_line

WIDTH = 10  # inches
LINE_LETTERS = 130  # about as many as fit across it in the legend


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


def shorten(name: str, most: int = 40) -> str:
    """Cut the middle out of a name that would crowd out the chart."""
    line = one_line(name)
    if len(line) <= most:
        return line
    half = most // 2
    return f"{line[:half]}…{line[1 - half :]}"
