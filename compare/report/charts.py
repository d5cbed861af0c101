"""What each chart shows, apart from how it is drawn, so that the page, plots and editor agree.

Reserve, resources, risk and money are charted by period, and the solvers' progress over time.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import count, cycle
from typing import Literal, NamedTuple

from ...models import Case, Resource, Result, TracePoint
from ...models.system import PERIOD_DAYS
from ..results.comparison import Comparison
from ..results.figures import (
    Notation,
    amount,
    amounts_apart,
    chance,
    objective_label,
    one_line,
    sentence_case,
    when,
)
from .changes import paired_sums
from .margins import Margin, margins_by_area
from .palette import AMBER, GREEN, INK, MID_BLUE, PALE_BLUE, PALE_GREY, PURPLE, RED, SOLVERS
from .reserves import Reserve
from .view import PeriodSum, ScheduleView

MOST_TICKS = 13
_MOST_VALUE_STEPS = 6
_MOST_DAY_TICKS = 9
_LAST_LABEL_SHARE = 0.96  # a date needs room between its tick and the end of the axis
_DAYS_FOR_A_LABEL = 22  # the part of a month that is wide enough for its name
_NEGLIGIBLE = 1e-100
_MULTIPLES = {"millions": 1e6, "billions": 1e9, "trillions": 1e12}

Style = Literal["area", "line", "dashed", "dot"]

EARLIEST = 0.001  # seconds; a log scale has no zero


class Tick(NamedTuple):
    """A labelled position on an axis."""

    value: float
    label: str


@dataclass(frozen=True)
class Axis:
    """One axis of a chart.

    Attributes:
        dated: Whether each label names the time that begins at its tick. It then stands to the
            right of the tick, not under it.
    """

    low: float
    high: float
    ticks: tuple[Tick, ...]
    label: str = ""
    log: bool = False
    dated: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies: 0 at its low end and 1 at its high end."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Series:
    """A step function: `values[i]` holds from `edges[i]` to `edges[i + 1]`.

    An area is filled from zero.

    Attributes:
        write: Turns a value into text, as the table of the periods does.
        visible: For an area that lies behind another, the height of the band that shows.
        texts: Each step as text, where that says more than its value, such as its error.
    """

    label: str
    style: Style
    colour: str
    edges: Sequence[float]
    values: Sequence[float]
    write: Callable[[float], str] = amount
    visible: Sequence[float] | None = None
    texts: tuple[str, ...] = ()

    @property
    def readings(self) -> list[str]:
        """What the label stands for at each step, as text for a tooltip."""
        return list(self.texts or map(self.write, self.visible or self.values))


@dataclass(frozen=True)
class Chart:
    """Some series on one pair of axes.

    Attributes:
        measure: The name of the objective whose share of each period it shows, if there is one.
    """

    title: str
    caption: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]  # from the back to the front
    measure: str = ""

    @property
    def legend(self) -> list[Series]:
        """One series for each label."""
        by_label = {series.label: series for series in self.series if series.label}
        return list(by_label.values())


def reserve_charts(view: ScheduleView) -> list[Chart]:
    """The system's reserve and each area's. A case without load has none."""
    if not view.case.has_load:
        return []
    return [_reserve_chart(view, reserve) for reserve in view.reserves.by_area]


def tightest_set_charts(view: ScheduleView) -> list[Chart]:
    """For linked areas, the margin of whichever set of them is tightest in each period."""
    sets = view.reserves.tightest_sets
    if sets is None:
        return []
    margins = _steps("Margin over the required reserve", "area", MID_BLUE, sets.margins)
    texts = [
        f"{mw} in {one_line(name)}" for mw, name in zip(margins.readings, sets.names, strict=True)
    ]
    series = [replace(margins, texts=tuple(texts))]
    series.append(_steps("Required", "line", RED, [0] * view.case.periods))
    index = sets.tightest
    caption = f"Tightest {when(view.case, index)}: {amount(sets.margins[index])} MW, "
    caption += f"in {one_line(sets.names[index])}."
    if not sets.of_all_sets:
        caption += " With so many areas, a set of several counts only if it is short."
    return [_chart(view.case, "Tightest set of areas", caption, series, "MW")]


def margin_charts(view: ScheduleView) -> list[Chart]:
    """The MW that could still go out, in the system and in each area."""
    if not view.case.has_load:
        return []
    return [_margin_chart(view.case, each) for each in margins_by_area(view, quick=True)]


def _margin_chart(case: Case, margins: Sequence[Margin]) -> Chart:
    label = "Could still go out" + (", caps aside" if case.links and case.caps else "")
    series = _steps(label, "area", MID_BLUE, [each.mw for each in margins])
    texts = tuple(f"{amount(each.mw)} ({one_line(each.reason)})" for each in margins)
    least = min(margins, key=lambda each: (each.mw, -each.short_mw))
    caption = f"Least {when(case, least.period - 1)}: {amount(least.mw)} MW "
    caption += f"({one_line(least.reason)})."
    title = "Margin left" if least.area is None else f"Margin left in {least.area}"
    return _chart(case, title, caption, [replace(series, texts=texts)], "MW")


def resource_charts(view: ScheduleView) -> list[Chart]:
    """The use of each resource against its limits."""
    return [_resource_chart(view, resource) for resource in view.case.resources]


def risk_charts(view: ScheduleView) -> list[Chart]:
    """The risk at each period's peak, and over its days and hours, the objective's first."""
    at_peaks = zip(view.peak_risks, ("Probability", "MW"), strict=False)
    charts = [_beside_baseline(view, figures, unit) for figures, unit in at_peaks]
    charts += [_beside_baseline(view, index) for index in view.risk_indices]
    return sorted(charts, key=lambda chart: chart.measure != view.case.objective_name)


def area_risk_charts(view: ScheduleView) -> list[Chart]:
    """For each of some linked areas, its share of the objective's risk, or else the first risk."""
    charts = []
    for area, risks in view.area_risks.items():
        risk = min(risks, key=lambda each: each.objective != view.case.objective_name)
        own = replace(risk, name=f"{risk.name} in {area}", objective="")
        charts.append(_beside_baseline(view, own))
    return charts


def outlook_charts(view: ScheduleView) -> list[Chart]:
    """Every chart of a risk or a cost. The first is of the objective, if that is one of them."""
    risks, scenarios = risk_charts(view) + area_risk_charts(view), scenario_charts(view)
    money = money_charts(view) + link_charts(view)
    if view.case.objective_name == "scenario_risk":
        return scenarios + risks + money
    if view.case.objective_name in (each.objective for each in view.money):
        return money + risks + scenarios
    return risks + money + scenarios


def money_charts(view: ScheduleView) -> list[Chart]:
    """Each sum of money and, where it has a part that no schedule changes, what is added."""
    charts = []
    for money in sorted(view.money, key=lambda each: each.objective != view.case.objective_name):
        if view.schedule is not None or any(money.baseline):
            charts.append(_beside_baseline(view, money))
        if view.schedule is not None and any(money.baseline) and money is not view.work_cost:
            added = money.over_baseline().by_period
            title = f"{money.name} that maintenance adds"
            caption = f"In all: {money.write(sum(added))}."
            series = [_steps("Added by this schedule", "area", MID_BLUE, added, money.write)]
            charts.append(_chart(view.case, title, caption, series))
    return charts


def link_charts(view: ScheduleView, *, if_ever_full: bool = False) -> list[Chart]:
    """The hours of each period in which each link is full."""
    links = [each for each in view.full_links if each.total or not if_ever_full]
    return [_beside_baseline(view, hours) for hours in links]


def diff_charts(old: ScheduleView, new: ScheduleView) -> list[Chart]:
    """Each reserve, risk and cost under a new plan, with an old one's outline."""

    def overlay(title: str, unit: str | None, was: Series, now: Series, *others: Series) -> Chart:
        changes = [after - before for before, after in zip(was.values, now.values, strict=True)]
        index = max(range(len(changes)), key=lambda index: abs(changes[index]))
        caption = f"Changes most {when(new.case, index)}: "
        caption += f"from {was.readings[index]} to {now.readings[index]}."
        caption = caption if changes[index] else "No change."
        return _chart(new.case, title, caption, [now, was, *others], unit)

    charts = []
    reserves = zip(old.reserves.by_area, new.reserves.by_area, strict=True)
    for was, now in reserves if new.case.has_load else ():
        title = "System reserve" if now.area is None else f"Reserve of {now.area}"
        series = [
            _steps("Old plan", "dashed", PURPLE, was.left),
            _steps("New plan", "area", MID_BLUE, now.left),
            _steps("Required", "line", RED, now.required),
        ]
        charts.append(overlay(title, "MW", *series))
    for sums in paired_sums(old, new):
        title = sums[0].heading
        if sums[0] not in old.risks and any(sums[0].baseline):  # most of it is the load's
            title = f"{sums[0].name} that maintenance adds"
            sums = sums[0].over_baseline(), sums[1].over_baseline()
        series = [
            _sum_steps("Old plan", "dashed", PURPLE, sums[0]),
            _sum_steps("New plan", "area", MID_BLUE, sums[1]),
        ]
        charts.append(overlay(title, None, *series))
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
    return [_chart(view.case, "Risk of the outages", caption, series, "")]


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
    if reserve.imports:
        series.append(_steps("Links can bring in", "dashed", GREEN, reserve.imports))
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
    return _chart(view.case, title, caption, series, "MW")


def _resource_chart(view: ScheduleView, resource: Resource) -> Chart:
    limit = _steps("Limit", "line", RED, resource.limits)
    series = [limit]
    if resource.minimums:
        series.append(_steps("Minimum", "dashed", GREEN, resource.minimums))
    caption = "There is no schedule, so only the limit is drawn."
    if view.score:
        series.insert(0, _steps("In use", "area", MID_BLUE, view.score.usage[resource.name]))
        caption = _usage_caption(view.case, series[0].values, limit.values)
    return _chart(view.case, resource.name, caption, series)


def _usage_caption(case: Case, used: Sequence[float], limits: Sequence[float]) -> str:
    """The period in which a resource is nearest its limit, and how much of it is used in all."""
    pairs = zip(used, limits, strict=True)
    nearness = [(need > 0, round(need - limit, 12)) for need, limit in pairs]  # so that ties tie
    index = nearness.index(max(nearness))
    needed, limit = amounts_apart(used[index], limits[index])
    caption = f"Tightest {when(case, index)}: {needed} of {limit}."
    if any(limits):
        caption += f" Overall use: {math.fsum(used) / math.fsum(limits):.0%}."
    return caption


def _beside_baseline(view: ScheduleView, figures: PeriodSum, unit: str | None = None) -> Chart:
    """A figure by period, with the schedule and with no maintenance."""
    baseline = replace(figures, by_period=figures.baseline, errors=figures.baseline_errors)
    series = [_sum_steps("With no maintenance", "line", INK, baseline)]
    if view.schedule is not None:
        series.insert(0, _sum_steps("With this schedule", "area", MID_BLUE, figures))
    if year := figures.worst_weather:
        worst = f"Worst weather, {one_line(year)}"
        series.append(_sum_steps(worst, "dashed", AMBER, figures.by_weather[year]))
    caption = "Zero throughout."
    if any(figures.by_period):
        index = figures.by_period.index(max(figures.by_period))
        highest = figures.during(range(index + 1, index + 2)).written_total
        caption = f"Highest {when(view.case, index)}: {figures.with_unit(highest)}."
    chart = _chart(view.case, figures.heading, caption, series, unit)
    return replace(chart, measure=figures.objective)


def _sum_steps(label: str, style: Style, colour: str, figures: PeriodSum) -> Series:
    series = _steps(label, style, colour, figures.by_period, figures.write)
    return replace(series, texts=tuple(figures.written_periods)) if figures.errors else series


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


def _chart(
    case: Case, title: str, caption: str, series: list[Series], unit: str | None = None
) -> Chart:
    """A chart over the horizon. Without a unit, its figures are amounts in each period."""
    label = f"Per {case.period_noun}" if unit is None else unit
    y = axis_from_zero([each.values for each in series], label)
    return Chart(title, caption, case.derived(period_axis), y, tuple(series))


def convergence_charts(comparison: Comparison) -> list[Chart]:
    """One chart, or none if no run reported a schedule or a bound."""
    solvers = [summary.solver for summary in comparison.summaries]
    colours = dict(zip(solvers, cycle(SOLVERS)))
    series: list[Series] = []
    for result in comparison.results:
        series += _run_series(result, colours[result.solver])
    if not series:
        return []

    x = seconds_axis(min(each.edges[0] for each in series), max(each.edges[-1] for each in series))
    y = _objective_axis(series)
    caption = "A dot marks each line's last gain."
    if any(any(result.priority) for result in comparison.results):
        caption += " Fewer moves or less lost work is a gain, whatever its score."
    if any(min(each.values) < y.low or max(each.values) > y.high for each in series):
        caption += " Early values are off the scale."
    if comparison.bound is not None:
        notation = Notation(comparison.case, [comparison.best], comparison.bound)
        label = f"Best bound, {notation.bound(comparison.bound)}"
        series.insert(0, Series(label, "dashed", INK, [x.low, x.high], [comparison.bound]))
    title = sentence_case(objective_label(comparison.case))
    return [Chart(title, caption, x, y, tuple(series))]


def _run_series(result: Result, colour: str) -> Iterator[Series]:
    """The lines of one run: its bound, and its objective unless it was handed its schedule."""
    trace = (*result.trace, TracePoint(result.seconds, result.objective, result.bound))
    times = [max(EARLIEST, point.seconds) for point in trace]
    objectives = [point.objective for point in trace]
    bounds = [point.bound for point in trace]
    if not result.inherited:
        yield from _line(result.solver, "line", colour, times, objectives)
    yield from _line(f"{result.solver} bound", "dashed", colour, times, bounds)


def _line(
    label: str, style: Style, colour: str, times: Sequence[float], values: Sequence[float | None]
) -> Iterator[Series]:
    """A step at each change of value and a dot at the last, or nothing if there is no value."""
    edges: list[float] = []
    heights: list[float] = []
    for seconds, value in zip(times, values, strict=True):
        if value is not None and (not heights or value != heights[-1]):
            edges.append(seconds)
            heights.append(value)
    if heights:
        yield Series(label, style, colour, [*edges, max(times)], heights)
        yield Series("", "dot", colour, [edges[-1], edges[-1]], [heights[-1]])


def _objective_axis(series: list[Series]) -> Axis:
    """Centred on where the runs ended, as a first value can be orders of magnitude away."""
    finals = [each.values[-1] for each in series]
    lowest = min(min(each.values) for each in series)
    highest = max(max(each.values) for each in series)
    reach = max(0.6 * (max(finals) - min(finals)), 0.1 * max(map(abs, finals)))
    if not reach:
        reach = highest - lowest
    low = max(lowest, min(finals) - reach)
    high = min(highest, max(finals) + reach)

    margin = 0.03 * (high - low)
    if math.isclose(low, high, rel_tol=1e-6):
        margin = 0.01 * abs(high)
    if 0 <= low < margin:
        return value_axis(0, high + margin, "")
    return value_axis(low - margin, high + margin, "")


# The range and ticks of an axis


def period_axis(case: Case) -> Axis:
    """The horizon, on which period p runs from p − 0.5 to p + 0.5, with dates if there are any."""
    first, last = case.first_day(1), case.last_day(case.periods)
    if first and last and case.period:
        return _date_axis(first, last, PERIOD_DAYS[case.period])
    step = next(step for step in _round_steps() if case.periods / step < MOST_TICKS)
    marked = list(range(step, case.periods + 1, step))
    if step > 2:  # otherwise period 1 is marked already, or would touch period 2
        marked.insert(0, 1)
    ticks = tuple(Tick(period, str(period)) for period in marked)
    return Axis(0.5, case.periods + 0.5, ticks, case.period_noun.capitalize())


def value_axis(low: float, high: float, label: str) -> Axis:
    """An axis with round ticks that cover `low` to `high`."""
    span = high - low
    # Floats cannot tell ticks apart across a rounding error, or across a vanishing risk.
    if span <= max(1e-9 * abs(high), _NEGLIGIBLE):
        span = abs(high)
    if span <= _NEGLIGIBLE:
        span = 1
    scale = 10.0 ** math.floor(math.log10(span / (10 * _MOST_VALUE_STEPS)))
    steps = (scale * step for step in _round_steps())
    step = next(step for step in steps if span / step <= _MOST_VALUE_STEPS)
    indices = range(math.floor(low / step), math.ceil((low + span) / step) + 1)
    values = [index * step for index in indices]

    largest = max(-values[0], values[-1])
    multiple, label = _multiple(largest, label)
    style = _tick_format(largest / multiple, step / multiple)
    ticks = tuple(Tick(value, format(value / multiple, style)) for value in values)
    return Axis(values[0], values[-1], ticks, label)


def axis_from_zero(series: Sequence[Sequence[float]], label: str) -> Axis:
    """An axis for zero and all of some values, with headroom that keeps a limit off the frame."""
    return value_axis(min(0, *map(min, series)), 1.02 * max(0, *map(max, series)), label)


def seconds_axis(first: float, last: float) -> Axis:
    """A log scale of whole powers of ten, since a search gains most in its first moments."""
    lowest = math.floor(math.log10(first))
    highest = max(lowest + 1, math.ceil(math.log10(last)))
    powers = [10.0**exponent for exponent in range(lowest, highest + 1)]
    ticks = tuple(Tick(power, f"{power:,g}") for power in powers)
    return Axis(powers[0], powers[-1], ticks, "Seconds from each run's start (log scale)", log=True)


def _round_steps() -> Iterator[int]:
    """1, 2, 5, 10, 20, 50 and so on."""
    for exponent in count():
        for digit in (1, 2, 5):
            yield digit * 10**exponent


def _multiple(largest: float, label: str) -> tuple[float, str]:
    """What to divide the ticks by, such as a million, and the label that says so."""
    for word, multiple in _MULTIPLES.items():
        if multiple <= largest / 2 < 1000 * multiple:
            if label:
                return multiple, f"{label} ({word})"
            return multiple, word.capitalize()
    return 1, label


def _tick_format(largest: float, step: float) -> str:
    """A format with just enough digits to tell neighbouring ticks apart."""
    if 1e-4 <= largest < 1e7:
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        return f",.{decimals}f"
    digits = math.floor(math.log10(largest / step)) + 2
    return f".{digits}g"


def _date_axis(first: date, last: date, period_days: int) -> Axis:
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    labels = _day_labels(days, period_days) or _month_labels(days)
    ticks = tuple(
        Tick(0.5 + (day - first).days / period_days, label)
        for day, label in labels.items()
        if (day - first).days < _LAST_LABEL_SHARE * len(days)
    )
    years = str(first.year)
    if last.year > first.year:
        years += f"–{last.year}"
    return Axis(0.5, len(days) // period_days + 0.5, ticks, years, dated=True)


def _day_labels(days: list[date], period_days: int) -> dict[date, str]:
    """Labels such as "4 Jan" for a short horizon, and none for a long one."""
    for step in (1, 2, 7, 14):
        if step % period_days == 0 and len(days) / step <= _MOST_DAY_TICKS:
            return {day: f"{day.day} {day:%b}" for day in days[::step]}
    return {}


def _month_labels(days: list[date]) -> dict[date, str]:
    """The names of months, with the year in place of January."""
    first = days[0]
    months = [day for day in days if day.day == 1]
    step = next(step for step in (1, 2, 3, 6, 12, 24, 60, 120) if len(months) / step <= MOST_TICKS)
    marked = [day for day in months if (12 * day.year + day.month - 1) % step == 0]
    if (marked[0] - first).days >= _DAYS_FOR_A_LABEL * step:
        marked.insert(0, first)
    labels = {}
    for day in marked:
        begins_year = day.month == 1 and day.year > first.year
        if step >= 12 or begins_year:
            labels[day] = f"{day:%Y}"
        else:
            labels[day] = f"{day:%b}"
    return labels
