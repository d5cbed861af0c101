"""The range and ticks of a chart's axis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from typing import NamedTuple

from ...models import Case
from ...models.case import PERIOD_DAYS

MOST_TICKS = 13
_MULTIPLES = ((1e6, "Millions"), (1e9, "Billions"), (1e12, "Trillions"))


class Tick(NamedTuple):
    value: float
    label: str


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: tuple[Tick, ...]
    label: str = ""
    log: bool = False
    dated: bool = (
        False  # a label names the time that begins at its tick, so it stands to the right of it
    )

    def share(self, value: float) -> float:
        """How far along the axis a value lies: 0 at its low end and 1 at its high end."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def period_axis(case: Case) -> Axis:
    """Period p runs from p − 0.5 to p + 0.5. The ticks are dates if the case has them."""
    first, last = case.first_day(1), case.last_day(case.periods)
    if first and last and case.period:
        days = PERIOD_DAYS[case.period]
        ticks = [
            Tick(0.5 + (day - first).days / days, label)
            for day, label in _calendar(first, last, days)
        ]
        years = str(first.year) if first.year == last.year else f"{first.year}–{last.year}"
        # A label needs room before the end of the axis.
        roomy = tuple(tick for tick in ticks if tick.value - 0.5 < 0.96 * case.periods)
        return Axis(0.5, case.periods + 0.5, roomy, years, dated=True)
    step = next(step for step in _round_steps() if case.periods / step < MOST_TICKS)
    marked = sorted({1, *range(step, case.periods + 1, step)} - ({1} if step == 2 else set()))
    ticks = [Tick(period, str(period)) for period in marked]
    return Axis(0.5, case.periods + 0.5, tuple(ticks), case.period_noun.capitalize())


def value_axis(low: float, high: float, label: str) -> Axis:
    """Round ticks that cover `low` to `high`."""
    span = high - low
    # Floats cannot tell ticks apart over a rounding error, or over the risk of a fleet with much to spare.
    if span <= max(1e-9 * abs(high), 1e-100):
        span = abs(high) if abs(high) > 1e-100 else 1
    scale = 10.0 ** math.floor(math.log10(span / 60))
    step = scale * next(step for step in _round_steps() if span / (step * scale) <= 6)
    values = [
        index * step for index in range(math.floor(low / step), math.ceil((low + span) / step) + 1)
    ]
    largest = max(-values[0], values[-1])
    unit, word = next(
        ((unit, word) for unit, word in _MULTIPLES if unit <= largest / 2 < 1000 * unit), (1, "")
    )
    if 1e-4 <= largest / unit < 1e7:
        style = f",.{max(0, -math.floor(math.log10(step / unit) + 1e-9))}f"
    else:
        style = f".{math.floor(math.log10(largest / step)) + 2}g"
    ticks = tuple(Tick(value, format(value / unit, style)) for value in values)
    return Axis(
        values[0],
        values[-1],
        ticks,
        f"{label} ({word.lower()})" if label and word else label or word,
    )


def seconds_axis(first: float, last: float) -> Axis:
    """Whole powers of ten, since a search gains most in its first moments."""
    low = math.floor(math.log10(first))
    powers = [10.0**power for power in range(low, max(low + 1, math.ceil(math.log10(last))) + 1)]
    ticks = tuple(Tick(power, f"{power:,g}") for power in powers)
    return Axis(powers[0], powers[-1], ticks, "Seconds from each run's start (log scale)", log=True)


def _round_steps() -> Iterator[int]:
    return (digit * 10**power for power in count() for digit in (1, 2, 5))


def _calendar(first: date, last: date, period_days: int) -> list[tuple[date, str]]:
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    for step in (1, 2, 7, 14):
        if step % period_days == 0 and len(days) / step <= 9:
            return [(day, f"{day.day} {day:%b}") for day in days[::step]]
    months = [day for day in days if day.day == 1]
    step = next(step for step in (1, 2, 3, 6, 12, 24, 60, 120) if len(months) / step <= MOST_TICKS)
    marked = [day for day in months if (12 * day.year + day.month - 1) % step == 0]
    if (marked[0] - first).days >= 22 * step:  # room to name the month in which the horizon begins
        marked.insert(0, first)
    return [
        (
            day,
            f"{day:%Y}"
            if step >= 12 or (day.month == 1 and day.year > first.year)
            else f"{day:%b}",
        )
        for day in marked
    ]
