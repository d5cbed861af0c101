"""A trade-off as a plot, and as a folder with each of its plans."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from ...cases.output import OutputFolder
from ...cases.tables.files import render_delimited
from ...cases.writing import render_schedule
from ...models.objectives import OBJECTIVES
from ..results.comparison import render_json
from ..results.tradeoff import Tradeoff
from .axis import Axis, value_axis
from .palette import BLUE, MID_BLUE, MUTED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

JSON_NAME, TABLE_NAME, PLOT_NAME = "tradeoff.json", "tradeoff.csv", "tradeoff.png"
MARGIN = 0.04  # of an axis's span, on either side


def plan_name(number: int) -> str:
    """The name of a plan's file."""
    return f"plan-{number}.csv"


def save_tradeoff(tradeoff: Tradeoff, path: Path) -> None:
    """Write the figures, the plot and each plan, all or none, and clear away an earlier run's."""
    files: dict[str, str | bytes] = {JSON_NAME: render_json(tradeoff.to_dict())}
    if records := tradeoff.to_records():
        columns = list(dict.fromkeys(column for record in records for column in record))
        rows = [list(map(record.get, columns)) for record in records]
        files[TABLE_NAME] = render_delimited([columns, *rows])
        picture = io.BytesIO()
        plot_tradeoff(tradeoff).savefig(picture, format="png", dpi=110)
        files[PLOT_NAME] = picture.getvalue()
    for number, point in enumerate(tradeoff.points, 1):
        files[plan_name(number)] = render_schedule(tradeoff.case, point.schedule, ".csv")
    with OutputFolder(path) as folder:
        folder.write_all(files, retiring=["plan-*[0-9].csv", TABLE_NAME, PLOT_NAME])


def plot_tradeoff(tradeoff: Tradeoff) -> "Figure":
    """Draw each plan of a trade-off, with its number, its bound and any standard error.

    Args:
        tradeoff: What `tradeoff` returned.

    Returns:
        A figure with the first measure upwards and the second across.
    """
    from .drawing import add_legend, literal, new_figure, style_axes

    figure = new_figure(tradeoff.case, 5.6)
    if not tradeoff.points:
        figure.text(0.014, 0.8, "No schedule was found.", **literal(colour=MUTED))
        return figure
    up, across = tradeoff.between
    points = tradeoff.points
    axes = figure.subplots()
    style_axes(axes, _axis(tradeoff, across))
    vertical = _axis(tradeoff, up)
    axes.set_yticks(
        [tick.value for tick in vertical.ticks], [tick.label for tick in vertical.ticks]
    )
    axes.set_ylim(vertical.low, vertical.high)
    axes.set_ylabel(vertical.label, **literal(colour=MUTED))
    axes.set_axisbelow(True)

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


def _axis(tradeoff: Tradeoff, name: str) -> Axis:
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
    floor = low - MARGIN * span
    return value_axis(max(floor, 0) if low >= 0 else floor, high + MARGIN * span, label)
