"""The report's charts and a trade-off as figures. matplotlib is imported only to draw one."""

from typing import TYPE_CHECKING

from ...models import Case, Schedule
from ..results.comparison import Comparison
from ..results.tradeoff import Tradeoff
from .charts import (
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
)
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


def plot_tradeoff(tradeoff: Tradeoff) -> "Figure":
    """Draw each plan of a trade-off, with its number, its bound and any standard error.

    Args:
        tradeoff: What `tradeoff` returned.

    Returns:
        A figure with the first measure upwards and the second across.
    """
    from .drawing import tradeoff_figure

    return tradeoff_figure(tradeoff)


def _draw(case: Case, charts: list[Chart], note: str = "", *, if_empty: str) -> "Figure":
    from .drawing import chart_figure

    if not charts:
        note = if_empty
    return chart_figure(case, charts, note)
