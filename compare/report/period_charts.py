"""Reserve, resources and risk, period by period."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from ...models import Case, Resource
from ...models.risk import has_outage_rates
from .axis import period_axis, value_axis
from .chart import Chart, Series, Style
from .palette import INK, MID_BLUE, PALE_BLUE, RED
from .plan import Plan, Reserve
from .wording import amount, chance, when


def reserve_charts(plan: Plan) -> list[Chart]:
    return [_reserve_chart(plan, reserve) for reserve in plan.reserves]


def resource_charts(plan: Plan) -> list[Chart]:
    return [_resource_chart(plan, resource) for resource in plan.case.resources]


def risk_charts(plan: Plan) -> list[Chart]:
    if not has_outage_rates(plan.case):
        return []
    risk, base = plan.risk, plan.risk_before_maintenance
    return [
        _risk_chart(plan, "Loss-of-load probability (LOLP)", "", risk.lolp, base.lolp),
        _risk_chart(
            plan, "Expected MW short", "MW", risk.expected_short_mw, base.expected_short_mw
        ),
    ]


def _reserve_chart(plan: Plan, reserve: Reserve) -> Chart:
    if plan.schedule is None:
        series = [_steps("Reserve with no maintenance", "area", MID_BLUE, reserve.left)]
    else:
        series = [
            _steps("Out for maintenance", "area", PALE_BLUE, reserve.before_maintenance),
            _steps("Reserve", "area", MID_BLUE, reserve.left),
        ]
    series.append(_steps("Required", "line", RED, reserve.required))
    index = reserve.tightest
    caption = (
        f"Tightest {when(plan.case, index)}: {amount(reserve.left[index])} MW, "
        f"with {amount(reserve.required[index])} MW required."
    )
    return _chart(
        plan.case,
        "System reserve" if reserve.area is None else f"Area {reserve.area}",
        caption,
        "MW",
        series,
    )


def _resource_chart(plan: Plan, resource: Resource) -> Chart:
    limits = resource.limits
    series = [_steps("Limit", "line", RED, limits)]
    caption = "There is no schedule, so only the limit is drawn."
    if plan.score:
        used = plan.score.usage[resource.name]
        series.insert(0, _steps("In use", "area", MID_BLUE, used))
        index = max(
            range(len(used)), key=lambda index: (used[index] > 0, used[index] - limits[index])
        )
        caption = (
            f"Tightest {when(plan.case, index)}: {amount(used[index])} of {amount(limits[index])}."
        )
        if any(limits):
            caption += f" Overall use: {float(sum(used) / sum(limits)):.0%}."
    return _chart(plan.case, resource.name, caption, f"Per {plan.case.period_noun}", series)


def _risk_chart(
    plan: Plan, title: str, unit: str, values: Sequence[float], base: Sequence[float]
) -> Chart:
    series = [_steps("With no maintenance", "line", INK, base)]
    if plan.schedule is not None:
        series.insert(0, _steps("With this schedule", "area", MID_BLUE, values))
    worst = max(values)
    caption = (
        f"Highest {when(plan.case, values.index(worst))}: {chance(worst)} {unit}".rstrip() + "."
    )
    return _chart(
        plan.case, title, caption if worst else "Zero throughout.", unit or "Probability", series
    )


def _steps(label: str, style: Style, colour: str, values: Iterable[Fraction | float]) -> Series:
    heights = [float(value) for value in values]
    return Series(label, style, colour, [index + 0.5 for index in range(len(heights) + 1)], heights)


def _chart(case: Case, title: str, caption: str, unit: str, series: list[Series]) -> Chart:
    low = min(0, *(min(each.values) for each in series))
    high = max(0, *(max(each.values) for each in series))
    y = value_axis(low, 1.02 * high, unit)  # headroom keeps a limit off the frame
    return Chart(title, caption, period_axis(case), y, tuple(series))
