"""Placing each row of a load file in time, by whichever of its columns give that."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ..reading.timeline import Timeline
from . import titles
from .columns import Content, Ints, RawColumn
from .options import MINUTES_A_DAY, MINUTES_A_WEEK, STEPS, LoadOptions
from .sheet import Sheet
from .time_from_counts import CounterFinder, noun_of_step
from .time_from_dates import (
    Days,
    UnknownTimesError,
    best_stamp_column,
    days_from_parts,
    days_from_stamps,
)
from .time_of_day import find_time_of_day

TIME_NAMES = ("date", "period", "year", "month", "week", "day", "hour", "minute")


@dataclass(frozen=True)
class TimeAxis:
    """When each row's reading was taken, by the clock that the file uses.

    Attributes:
        minutes: For each row, a minute within its interval. With dates they are counted as
            `date.toordinal` counts days, and otherwise from the start of the first period.
        columns: The columns that give the time.
        noun: What the file counts, if it has no dates: "week", "day", "hour" or "period".
        step: The minutes that a row lasts, if a counter says so.
    """

    minutes: Ints
    columns: list[RawColumn]
    noun: str = ""
    step: int | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the minutes lie on the calendar."""
        return not self.noun

    def name(self, minute: int) -> str:
        """The day, week or period that holds a minute, as messages name it."""
        if self.is_dated:
            return str(date.fromordinal(minute // MINUTES_A_DAY))
        if self.step and (self.noun == "period" or self.step == MINUTES_A_WEEK):
            return f"{self.noun} {minute // self.step + 1}"
        return f"day {minute // MINUTES_A_DAY + 1}"

    def by_the_hour(self) -> "TimeAxis":
        """The axis of a file whose rows are days, once each is spread over its hours."""
        return replace(self, step=None)

    def step_among(self, minutes: Ints) -> int:
        """The minutes that a reading lasts: the usual distance between these times."""
        if self.step:
            return self.step
        distances = _distances(minutes)
        if not distances.size:
            return MINUTES_A_DAY
        return int(np.sort(distances)[(distances.size - 1) // 2])


def reading_lengths(times: Ints, step: int) -> Ints:
    """The minutes that each reading lasts: `step`, unless its day is evenly filled at another.

    An operator that changes from hours to quarter-hours publishes both in one file. `times` are
    distinct and in order.
    """
    _, firsts, counts = np.unique(times // MINUTES_A_DAY, return_index=True, return_counts=True)
    distances = np.diff(times, append=0)
    distances[firsts + counts - 1] = MINUTES_A_DAY  # a day's last reading shows nothing
    shortest = np.minimum.reduceat(distances, firsts)
    # A day has an hour more or less when the clocks change.
    is_filled = (shortest <= 60) & (np.abs(counts * shortest - MINUTES_A_DAY) <= 60)
    return np.repeat(np.where(is_filled, shortest, step), counts)


def find_time_axis(
    sheet: Sheet,
    options: LoadOptions,
    timeline: Timeline,
    taken: Collection[RawColumn],
    usual_step: str | None = None,
) -> TimeAxis:
    """Find the time by the columns' contents. Dates come before counters.

    Args:
        sheet: The file.
        options: The user's options, which may name the columns.
        timeline: The calendar that the user has given.
        taken: The columns that are known to be something else.
        usual_step: What a row lasts if it is only counted, and nothing shows otherwise.
    """
    named = {
        name: sheet.find(options.columns[name][0])[0]
        for name in TIME_NAMES
        if name in options.columns
    }
    try:
        days = _find_days(sheet, named, timeline)
    except UnknownTimesError:
        if options.step is None:
            raise
        return _by_order(sheet, options.step)
    if days is None or ("date" not in named and _are_days_of_weekly_peaks(sheet, days)):
        finder = CounterFinder(sheet, named, taken, timeline.days * MINUTES_A_DAY)
        counted = finder.find(options.step, usual_step)
        return TimeAxis(counted.minutes, counted.columns, counted.noun, counted.step)

    minutes = days.ordinals * MINUTES_A_DAY
    columns = days.columns
    time_of_day = days.minutes
    says_ending = False
    if np.ptp(days.minutes) > 0:
        says_ending = titles.says(columns[0].title, titles.ENDING)
    else:
        time_of_day = np.zeros_like(minutes)
        within = find_time_of_day(sheet, days.ordinals, named, [*taken, *columns])
        if within:
            time_of_day = within.minutes
            columns = columns + within.columns
    minutes = minutes + time_of_day
    if says_ending or _are_ends(minutes, time_of_day):
        minutes = minutes - 1
    if titles.says(columns[0].title, titles.ENDING) and _are_a_week_apart(minutes):
        minutes = minutes - (MINUTES_A_WEEK - MINUTES_A_DAY)  # each date is its week's last
    if days.has_year:
        return TimeAxis(minutes, columns)
    first_midnight = minutes.min() // MINUTES_A_DAY * MINUTES_A_DAY
    return TimeAxis(minutes - first_midnight, columns, "hour")


def _by_order(sheet: Sheet, step: str) -> TimeAxis:
    """The rows one after another, each as long as the user says."""
    minutes = np.arange(len(sheet.lines), dtype=np.int64) * STEPS[step]
    dates = [column for column in sheet.columns if titles.says(column.title, titles.DATE)]
    return TimeAxis(minutes, dates, noun_of_step(step), STEPS[step])


def _find_days(sheet: Sheet, named: dict[str, RawColumn], timeline: Timeline) -> Days | None:
    """The rows' dates, unless the file has none or the user has named a counter in their place."""
    stamps = [column for column in named.values() if column.content is Content.STAMP]
    if "date" in named and not _is_counter(named["date"]):
        stamps.insert(0, named["date"])
    if not stamps and named.keys() & {"month", "day"}:
        return days_from_parts(sheet, named, timeline.start_date)
    if not stamps and "week" in named:
        return None
    column = next(iter(stamps), None) or best_stamp_column(sheet) or _serial_column(sheet)
    if column is None:
        return days_from_parts(sheet, named, timeline.start_date)
    if not stamps and len(column.codes.labels) == 1 and len(sheet.lines) > 300:
        return days_from_parts(sheet, named, timeline.start_date)  # the date of the export
    return days_from_stamps(sheet, column, timeline.start_date)


def _serial_column(sheet: Sheet) -> RawColumn | None:
    """A column that is called a date but holds none, so that reading it says what is wrong."""
    for column in sheet.holding(Content.NUMBER, Content.TEXT):
        if not titles.says(column.title, titles.DATE) or titles.says_load(column.title):
            continue
        if not _is_counter(column):
            return column
    return None


def _is_counter(column: RawColumn) -> bool:
    return column.counts is not None and column.counts.min() <= 1


def _distances(times: Ints) -> Ints:
    """How far each of the distinct times is from the next."""
    return np.diff(np.unique(times)).astype(np.int64)


def _are_a_week_apart(minutes: Ints) -> bool:
    distances = _distances(minutes)
    return bool(distances.size) and not (distances % MINUTES_A_WEEK).any()


def _are_days_of_weekly_peaks(sheet: Sheet, days: Days) -> bool:
    """Whether the rows are numbered weeks, and their dates only say when each had its peak."""
    distances = _distances(days.ordinals)
    if not (distances % 7).any() or distances.mean() < 4:
        return False
    weeks = [column for column in sheet.columns if titles.says(column.title, titles.WEEK)]
    return any(column.counts is not None for column in weeks)


def _are_ends(minutes: Ints, time_of_day: Ints) -> bool:
    """Whether stamps mark the ends of intervals: they have 24:00, or run from 01:00 to midnight."""
    if time_of_day.max() >= MINUTES_A_DAY:
        return True
    return bool(minutes.min() % MINUTES_A_DAY != 0 and minutes.max() % MINUTES_A_DAY == 0)
