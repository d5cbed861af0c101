"""Reserve, resources, risk and money, period by period."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from ...models import Case, Resource
from .axis import period_axis, value_axis
from .chart import Chart, Series, Style
from .palette import GREEN, INK, MID_BLUE, PALE_BLUE, RED
from .view import PeriodSum, Reserve, ScheduleView
from .wording import amounts_apart, chance, when


def reserve_charts(view: ScheduleView) -> list[Chart]:
    """The system's reserve and each area's. A case without load has none."""
    if not view.case.has_load:
        return []
    return [_reserve_chart(view, reserve) for reserve in view.reserves]


def resource_charts(view: ScheduleView) -> list[Chart]:
    """The use of each resource against its limits."""
    return [_resource_chart(view, resource) for resource in view.case.resources]


def risk_charts(view: ScheduleView) -> list[Chart]:
    """The risk at each period's peak, and then over its days and hours."""
    risk, baseline = view.risk, view.risk_before_maintenance
    if risk is None or baseline is None:
        return []
    lolp = PeriodSum("Loss-of-load probability (LOLP)", "", risk.lolp, baseline.lolp, chance)
    shortfall = PeriodSum(
        "Expected MW short", "MW", risk.expected_short_mw, baseline.expected_short_mw, chance
    )
    charts = [_beside_baseline(view, lolp, "Probability"), _beside_baseline(view, shortfall, "MW")]
    for index in view.risk_indices:
        titled = index._replace(name=index.heading, write=chance)
        charts.append(_beside_baseline(view, titled, f"Per {view.case.period_noun}"))
    return charts


def money_charts(view: ScheduleView) -> list[Chart]:
    """Each sum of money and, where it has a part that no schedule changes, what is added."""
    charts = []
    label = f"Per {view.case.period_noun}"
    for money in view.money:
        if view.schedule is not None or any(money.baseline):
            charts.append(_beside_baseline(view, money, label))
        if view.schedule is not None and any(money.baseline):
            added = [own - base for own, base in zip(money.by_period, money.baseline, strict=True)]
            title = f"{money.name} that maintenance adds"
            caption = f"In all: {money.write(sum(added))}."
            series = [_steps("Added by this schedule", "area", MID_BLUE, added)]
            charts.append(_chart(view.case, title, caption, label, series))
    return charts


def scenario_charts(view: ScheduleView) -> list[Chart]:
    """The mean risk over the scenarios, and its quantile."""
    risk, scenarios = view.scenario_risk, view.case.scenarios
    if risk is None or scenarios is None:
        return []
    series = [
        _steps("Mean over the scenarios", "area", MID_BLUE, risk.means),
        _steps(f"{float(scenarios.quantile):g} quantile", "line", INK, risk.quantiles),
    ]
    highest = max(risk.means)
    caption = (
        f"The mean is highest {when(view.case, risk.means.index(highest))}: {chance(highest)}."
    )
    return [_chart(view.case, "Risk of the outages", caption, "", series)]


def _reserve_chart(view: ScheduleView, reserve: Reserve) -> Chart:
    if view.schedule is None:
        series = [_steps("Reserve with no maintenance", "area", MID_BLUE, reserve.left)]
    else:
        series = [
            _steps("Out for maintenance", "area", PALE_BLUE, reserve.before_maintenance),
            _steps("Reserve", "area", MID_BLUE, reserve.left),
        ]
    series.append(_steps("Required", "line", RED, reserve.required))
    index = reserve.tightest
    left, required = amounts_apart(reserve.left[index], reserve.required[index])
    caption = f"Tightest {when(view.case, index)}: {left} MW, with {required} MW required."
    title = "System reserve"
    if reserve.area is not None:
        title = f"Area {reserve.area}"
    return _chart(view.case, title, caption, "MW", series)


def _resource_chart(view: ScheduleView, resource: Resource) -> Chart:
    series = [_steps("Limit", "line", RED, resource.limits)]
    if resource.minimums:
        series.append(_steps("Minimum", "dashed", GREEN, resource.minimums))
    caption = "There is no schedule, so only the limit is drawn."
    if view.score:
        used = view.score.usage[resource.name]
        series.insert(0, _steps("In use", "area", MID_BLUE, used))
        caption = _usage_caption(view.case, resource, used)
    return _chart(view.case, resource.name, caption, f"Per {view.case.period_noun}", series)


def _usage_caption(case: Case, resource: Resource, used: Sequence[Fraction]) -> str:
    """The period in which a resource is nearest its limit, and how much of it is used in all."""
    limits = resource.limits
    index = max(range(len(used)), key=lambda index: (used[index] > 0, used[index] - limits[index]))
    needed, limit = amounts_apart(used[index], limits[index])
    caption = f"Tightest {when(case, index)}: {needed} of {limit}."
    if any(limits):
        caption += f" Overall use: {float(sum(used) / sum(limits)):.0%}."
    return caption


def _beside_baseline(view: ScheduleView, figures: PeriodSum, label: str) -> Chart:
    """A figure by period, with the schedule and with no maintenance."""
    series = [_steps("With no maintenance", "line", INK, figures.baseline)]
    if view.schedule is not None:
        series.insert(0, _steps("With this schedule", "area", MID_BLUE, figures.by_period))
    caption = "Zero throughout."
    if any(figures.by_period):
        highest = max(figures.by_period)
        value = figures.quantity(highest)
        caption = f"Highest {when(view.case, figures.by_period.index(highest))}: {value}."
    return _chart(view.case, figures.name, caption, label, series)


def _steps(label: str, style: Style, colour: str, values: Iterable[Fraction | float]) -> Series:
    """A series with one value for each period."""
    heights = [float(value) for value in values]
    edges = [index + 0.5 for index in range(len(heights) + 1)]
    return Series(label, style, colour, edges, heights)


def _chart(case: Case, title: str, caption: str, unit: str, series: list[Series]) -> Chart:
    """A chart over the horizon whose scale includes zero."""
    low = min(0, *(min(each.values) for each in series))
    high = max(0, *(max(each.values) for each in series))
    y = value_axis(low, 1.02 * high, unit)  # headroom keeps a limit off the frame
    return Chart(title, caption, period_axis(case), y, tuple(series))
