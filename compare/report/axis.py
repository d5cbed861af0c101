"""The range and ticks of a chart's axis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from typing import NamedTuple

from ...models import Case
from ...models.system import PERIOD_DAYS

MOST_TICKS = 13
_MOST_VALUE_STEPS = 6
_MOST_DAY_TICKS = 9
_LAST_LABEL_SHARE = 0.96  # a date needs room between its tick and the end of the axis
_DAYS_FOR_A_LABEL = 22  # the part of a month that is wide enough for its name
_NEGLIGIBLE = 1e-100
_MULTIPLES = {"millions": 1e6, "billions": 1e9, "trillions": 1e12}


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
