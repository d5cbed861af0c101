"""The report's charts and a trade-off as figures. matplotlib is imported only to draw one."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from ...cases.output import OutputFolder
from ...cases.tables.files import render_delimited
from ...cases.writing import render_schedule
from ...models import Case, Schedule
from ...models.objectives import OBJECTIVES
from ..results.comparison import Comparison, render_json
from ..results.tradeoff import Tradeoff
from .charts import (
    Axis,
    Chart,
    area_risk_charts,
    convergence_charts,
    link_charts,
    money_charts,
    reserve_charts,
    resource_charts,
    risk_charts,
    scenario_charts,
    tightest_set_charts,
    value_axis,
)
from .palette import BLUE, MID_BLUE, MUTED
from .summary import risk_sentence
from .view import ScheduleView

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_gantt(case: Case, schedule: Schedule | None) -> "Figure":
    """Draw each task's outage, with its window, its request and its no-outage periods.

    Args:
        case: The problem.
        schedule: A schedule of it, which may break rules. None draws the work that is due.

    Returns:
        A figure that pyplot does not hold.

    Raises:
        InputError: If the schedule lacks a task or leaves the horizon, as for every plot.
    """
    from .drawing import gantt_figure

    return gantt_figure(ScheduleView(case, schedule))


def plot_reserve(case: Case, schedule: Schedule | None) -> "Figure":
    """Draw the reserve against its requirement.

    Args:
        case: The problem.
        schedule: A schedule of it, or None for no maintenance.

    Returns:
        A figure with a panel for the system, for each area and, with links, for the tightest set.
    """
    view = ScheduleView(case, schedule)
    charts = reserve_charts(view) + tightest_set_charts(view)
    return _draw(case, charts, if_empty="This case has no load or capacities.")


def plot_resources(case: Case, schedule: Schedule | None) -> "Figure":
    """Draw the use of each resource against its limit and its minimum.

    Args:
        case: The problem.
        schedule: A schedule of it, or None for the limits alone.

    Returns:
        A figure with a panel for each resource.
    """
    charts = resource_charts(ScheduleView(case, schedule))
    return _draw(case, charts, if_empty="This case has no resources.")


def plot_risk(case: Case, schedule: Schedule | None) -> "Figure":
    """Draw each period's risk of lost load, or its risk over the case's scenarios.

    Args:
        case: The problem.
        schedule: A schedule of it, or None for no maintenance.

    Returns:
        A figure with a panel for each measure of risk and, with links, for each area.
    """
    view = ScheduleView(case, schedule)
    charts = risk_charts(view) + area_risk_charts(view) + scenario_charts(view)
    note = ""
    if view.risk:
        note = risk_sentence(view)
    if case.scenarios:
        return _draw(case, charts, note, if_empty="With no outages there is no risk.")
    return _draw(case, charts, note, if_empty="This case has no forced outage rates.")


def plot_cost(case: Case, schedule: Schedule | None) -> "Figure":
    """Draw each period's production cost, lost profit and cost of the work.

    Args:
        case: The problem.
        schedule: A schedule of it, or None for no maintenance.

    Returns:
        A figure with a panel for each sum of money that the case has the data for, and one
        for the hours in which each link is full.
    """
    view = ScheduleView(case, schedule)
    charts = money_charts(view) + link_charts(view, if_ever_full=True)
    return _draw(case, charts, if_empty="This case has no marginal costs.")


def plot_convergence(comparison: Comparison) -> "Figure":
    """Draw each run's best schedule and bound over time.

    Args:
        comparison: What `run` returned.

    Returns:
        A figure with one panel.
    """
    charts = convergence_charts(comparison)
    return _draw(comparison.case, charts, if_empty="No solver reported a schedule or a bound.")


def _draw(case: Case, charts: list[Chart], note: str = "", *, if_empty: str) -> "Figure":
    from .drawing import chart_figure

    if not charts:
        note = if_empty
    return chart_figure(case, charts, note)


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
