"""Reserve, resources, risk and money, period by period."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from ...models import Case, Resource
from .axis import period_axis, value_axis
from .chart import Chart, Series, Style
from .palette import GREEN, INK, MID_BLUE, PALE_BLUE, PALE_GREY, RED
from .view import PeriodSum, Reserve, ScheduleView
from .wording import amount, amounts_apart, chance, when


def reserve_charts(view: ScheduleView) -> list[Chart]:
    """The system's reserve and each area's. A case without load has none."""
    if not view.case.has_load:
        return []
    return [_reserve_chart(view, reserve) for reserve in view.reserves]


def resource_charts(view: ScheduleView) -> list[Chart]:
    """The use of each resource against its limits."""
    return [_resource_chart(view, resource) for resource in view.case.resources]


def risk_charts(view: ScheduleView) -> list[Chart]:
    """The risk at each period's peak, and over its days and hours, the objective's first."""
    label = f"Per {view.case.period_noun}"
    measures = [*zip(view.peak_risks, ("Probability", "MW"), strict=False)]
    measures += [(index, label) for index in view.risk_indices]
    measures.sort(key=lambda measure: measure[0].objective != view.case.objective)
    return [_beside_baseline(view, figures, label) for figures, label in measures]


def outlook_charts(view: ScheduleView) -> list[Chart]:
    """Every chart of a risk or a cost. The first is of the objective, if that is one of them."""
    risks, money, scenarios = risk_charts(view), money_charts(view), scenario_charts(view)
    if view.case.objective == "scenario_risk":
        return scenarios + risks + money
    if view.case.objective in (each.objective for each in view.money):
        return money + risks + scenarios
    return risks + money + scenarios


def money_charts(view: ScheduleView) -> list[Chart]:
    """Each sum of money and, where it has a part that no schedule changes, what is added."""
    charts = []
    label = f"Per {view.case.period_noun}"
    for money in sorted(view.money, key=lambda each: each.objective != view.case.objective):
        if view.schedule is not None or any(money.baseline):
            charts.append(_beside_baseline(view, money, label))
        if view.schedule is not None and any(money.baseline):
            added = [own - base for own, base in zip(money.by_period, money.baseline, strict=True)]
            title = f"{money.name} that maintenance adds"
            caption = f"In all: {money.write(sum(added))}."
            series = [_steps("Added by this schedule", "area", MID_BLUE, added, money.write)]
            charts.append(_chart(view.case, title, caption, label, series))
    return charts


def scenario_charts(view: ScheduleView) -> list[Chart]:
    """The mean risk over the scenarios, and its quantile."""
    risk, scenarios = view.scenario_risk, view.case.scenarios
    if risk is None or scenarios is None:
        return []
    series = [
        _steps("Mean over the scenarios", "area", MID_BLUE, risk.means, chance),
        _steps(f"{float(scenarios.quantile):g} quantile", "line", INK, risk.quantiles, chance),
    ]
    highest = max(risk.means)
    caption = (
        f"The mean is highest {when(view.case, risk.means.index(highest))}: {chance(highest)}."
    )
    return [_chart(view.case, "Risk of the outages", caption, "", series)]


def _reserve_chart(view: ScheduleView, reserve: Reserve) -> Chart:
    series = []
    if any(reserve.known):
        series.append(_band("Known outages", PALE_GREY, reserve.spare, reserve.known))
    if view.schedule is None:
        series.append(_steps("Reserve with no maintenance", "area", MID_BLUE, reserve.left))
    else:
        top = reserve.before_maintenance
        series.append(_band("Out for maintenance", PALE_BLUE, top, reserve.maintenance))
        series.append(_steps("Reserve", "area", MID_BLUE, reserve.left))
    series.append(_steps("Required", "line", RED, reserve.required))
    index = reserve.tightest
    left, required = amounts_apart(reserve.left[index], reserve.required[index])
    caption = f"Tightest {when(view.case, index)}: {left} MW, with {required} MW required."
    if reserve.left[reserve.smallest] < reserve.left[index]:
        smallest = amount(reserve.left[reserve.smallest])
        caption += f" Smallest {when(view.case, reserve.smallest)}: {smallest} MW."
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
    series = [_steps("With no maintenance", "line", INK, figures.baseline, figures.write)]
    if view.schedule is not None:
        own = _steps("With this schedule", "area", MID_BLUE, figures.by_period, figures.write)
        series.insert(0, own)
    caption = "Zero throughout."
    if any(figures.by_period):
        highest = max(figures.by_period)
        value = figures.quantity(highest)
        caption = f"Highest {when(view.case, figures.by_period.index(highest))}: {value}."
    return _chart(view.case, figures.heading, caption, label, series)


def _steps(
    label: str,
    style: Style,
    colour: str,
    values: Iterable[Fraction | float],
    write: Callable[[float], str] = amount,
) -> Series:
    """A series with one value for each period."""
    heights = [float(value) for value in values]
    edges = [index + 0.5 for index in range(len(heights) + 1)]
    return Series(label, style, colour, edges, heights, write)


def _band(label: str, colour: str, tops: Iterable[Fraction], heights: Iterable[Fraction]) -> Series:
    """An area of which the next one leaves only these heights in view."""
    return replace(_steps(label, "area", colour, tops), visible=list(map(float, heights)))


def _chart(case: Case, title: str, caption: str, unit: str, series: list[Series]) -> Chart:
    """A chart over the horizon whose scale includes zero."""
    low = min(0, *(min(each.values) for each in series))
    high = max(0, *(max(each.values) for each in series))
    y = value_axis(low, 1.02 * high, unit)  # headroom keeps a limit off the frame
    return Chart(title, caption, period_axis(case), y, tuple(series))
