"""The report's charts as matplotlib figures. Without a schedule, each shows what the case alone settles."""

from typing import TYPE_CHECKING

from ...models import Case, Schedule
from ..results.comparison import Comparison
from .chart import Chart
from .convergence import convergence_charts
from .period_charts import reserve_charts, resource_charts, risk_charts
from .plan import Plan
from .summary import risk_sentence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_gantt(case: Case, schedule: Schedule | None) -> "Figure":
    """Each task's outage, with its window and blackouts."""
    from .gantt_figure import gantt_figure

    return gantt_figure(Plan(case, schedule))


def plot_reserve(case: Case, schedule: Schedule | None) -> "Figure":
    """Reserve against its requirement, for the system and for each area."""
    return _draw(case, reserve_charts(Plan(case, schedule)))


def plot_resources(case: Case, schedule: Schedule | None) -> "Figure":
    """The use of each resource against its limit."""
    charts = resource_charts(Plan(case, schedule))
    return _draw(case, charts, "" if charts else "This case has no resources.")


def plot_risk(case: Case, schedule: Schedule | None) -> "Figure":
    """The loss-of-load probability and expected MW short of each period."""
    plan = Plan(case, schedule)
    charts = risk_charts(plan)
    return _draw(
        case, charts, risk_sentence(plan) if charts else "This case has no forced outage rates."
    )


def plot_convergence(comparison: Comparison) -> "Figure":
    """Each run's best schedule and bound over time."""
    charts = convergence_charts(comparison)
    return _draw(
        comparison.case, charts, "" if charts else "No solver reported a schedule or a bound."
    )


def _draw(case: Case, charts: list[Chart], note: str = "") -> "Figure":
    from .chart_figure import chart_figure

    return chart_figure(case, charts, note)
