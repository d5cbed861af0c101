"""Placing each row of a load file in time, by whichever of its columns give that."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from ...models import InputError
from ...models.errors import MAX_PERIODS, size_faults
from ...models.text import counted
from ..layouts import LOAD
from ..notes import note, option, quoted
from ..reading.timeline import Timeline
from . import titles
from .days import (
    Days,
    UnknownTimesError,
    best_stamp_column,
    days_from_parts,
    days_from_stamps,
    find_time_of_day,
)
from .options import MINUTES_A_DAY, MINUTES_A_WEEK, STEPS, TRACK_DAYS, LoadOptions
from .sheet import Content, Floats, Ints, RawColumn, Sheet

TIME_NAMES = ("date", "period", "year", "month", "week", "day", "hour", "minute")


@dataclass(frozen=True)
class TimeAxis:
    """When each row's reading was taken, by the clock that the file uses.

    Attributes:
        minutes: For each row, a minute within its interval. With dates they are counted as
            `date.toordinal` counts days, and otherwise from the start of the first period.
        columns: The columns that give the time.
        step: The minutes that a row lasts, if a counter says so.
        noun: What the file counts, if it has no dates: "week", "day", "hour" or "period".
        origin: For days and months without a year, the first day's ordinal in a made-up one.
    """

    minutes: Ints
    columns: list[RawColumn]
    step: int | None = None
    noun: str = ""
    origin: int | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the minutes lie on the calendar."""
        return not self.noun

    def name(self, minute: int) -> str:
        """The day, week or period that holds a minute, as messages name it."""
        minute %= TRACK_DAYS * MINUTES_A_DAY
        if self.is_dated:
            return str(date.fromordinal(minute // MINUTES_A_DAY))
        if self.step and (self.noun == "period" or self.step == MINUTES_A_WEEK):
            return f"{self.noun} {minute // self.step + 1}"
        return f"day {minute // MINUTES_A_DAY + 1}"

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
        return finder.find(options.step, usual_step)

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
    if not options.weather_years:
        note(f"{sheet.place}: the dates have no year; --start-date gives the case its dates")
    origin = int(minutes.min()) // MINUTES_A_DAY
    return TimeAxis(minutes - origin * MINUTES_A_DAY, columns, noun="hour", origin=origin)


def _by_order(sheet: Sheet, step: str) -> TimeAxis:
    """The rows one after another, each as long as the user says."""
    minutes = np.arange(len(sheet.lines), dtype=np.int64) * STEPS[step]
    dates = [column for column in sheet.columns if titles.says(column.title, titles.DATE)]
    return TimeAxis(minutes, dates, STEPS[step], _noun_of_step(step))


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


# The time of each row of a load file without dates, which counts weeks, days, hours or rows.


_DAYS_OF_A_YEAR = (364, 365, 366)
_LIKE_A_DATE = re.compile(r"(?:19|20)\d\d\D+\d|\d\D+(?:19|20)\d\d")


class CounterFinder:
    """Finds the columns that count time, and what they count.

    Args:
        sheet: The file.
        named: The columns that the user has named, by our names for them.
        taken: The columns that are known to be something else.
        period_minutes: The length of the case's periods.
    """

    def __init__(
        self,
        sheet: Sheet,
        named: dict[str, RawColumn],
        taken: Collection[RawColumn],
        period_minutes: int,
    ) -> None:
        self._sheet = sheet
        self._named = named
        self._taken = taken
        self._period_minutes = period_minutes
        self._free = [column for column in sheet.columns if column not in taken]

    def find(self, step: str | None, usual_step: str | None) -> TimeAxis:
        """The times. A row lasts the user's `step`, or `usual_step` if nothing shows it."""
        week = self._titled("week", titles.WEEK)
        day = self._titled("day", titles.DAY)
        hour = self._titled("hour", titles.HOUR)
        period = self._own_period()
        if step and not (week and (day or hour)) and not (day and (hour or period)):
            return self._bare(week or day or hour or period or self._running(), step, None)
        if day:
            return self._by_day(day, week)
        if week and (hour or period):
            inner = hour or period
            assert inner is not None
            if len(week.codes.labels) < len(inner.codes.labels) or self._repeats(week, inner):
                return self._within(week, MINUTES_A_WEEK, inner, "week")
        if week:
            return TimeAxis(self._index(week) * MINUTES_A_WEEK, [week], MINUTES_A_WEEK, "week")
        if hour and period and self._repeats(period, hour):
            return self._within(period, self._period_minutes, hour, "period")
        if hour:
            return TimeAxis(self._index(hour) * 60, [hour], 60, "hour")
        return self._bare(period or self._running(), None, usual_step)

    def _titled(self, name: str, words: re.Pattern[str]) -> RawColumn | None:
        """The column that the user names, or the first whose title or cells have such a word."""
        if name in self._named:
            return self._named[name]
        for column in self._free:
            if titles.says_load(column.title) or titles.measure_of(column.title):
                continue
            if name == "week" and titles.says(column.title, titles.DAY):
                continue  # "day of week"
            if name == "day" and titles.says(column.title, titles.HOUR):
                continue  # "hour of day"
            if not column.is_mostly_counts or not self._varies(column):
                continue
            if titles.says(column.title, words) or titles.says(column.sample[0], words):
                return column
        return None

    def _own_period(self) -> RawColumn | None:
        """The column that is called a period, which may be the case's own."""
        if "period" in self._named:
            return self._named["period"]
        for column in self._free:
            match = LOAD.match(column.title)
            if match and match.column.name == "period" and self._varies(column):
                return column
        return None

    def _running(self) -> RawColumn | None:
        """The longest column that counts up from 0 or 1, whatever its title."""
        runs = {}
        for column in self._free:
            if column.counts is not None and not titles.says_load(column.title):
                distinct = np.unique(column.counts)
                if distinct[0] <= 1 and distinct[-1] - distinct[0] < 1.05 * len(distinct):
                    runs[column] = len(distinct)
        longest = max(runs, key=runs.__getitem__, default=None)
        if longest is None or not self._varies(longest):
            return None
        if titles.says(longest.title, titles.MONTH):
            raise InputError(
                f"{self._sheet.place}: the load is by the month, but it is needed for every week"
            )
        return longest

    def _varies(self, column: RawColumn) -> bool:
        return len(column.cells) == 1 or column.cells.count(column.cells[0]) < len(column.cells)

    def _repeats(self, outer: RawColumn, inner: RawColumn) -> bool:
        """Whether each of the outer counter's values has several of the inner one's."""
        pairs = set(zip(outer.cells, inner.cells, strict=True))
        return len(pairs) > len(outer.codes.labels)

    def _index(self, column: RawColumn) -> Ints:
        """A counter's values, from 0."""
        counts = self._sheet.counts(column)
        return counts - min(1, int(counts.min()))

    def _by_day(self, day: RawColumn, week: RawColumn | None) -> TimeAxis:
        """Days that run on, or that start again each week; with any time of day."""
        days = self._index(day)
        columns = [day]
        noun = "day"
        if week:
            columns.append(week)
            noun = "week"
            if days.max() < 7:
                days = days + 7 * self._index(week)
        within = find_time_of_day(self._sheet, days, self._named, [*self._taken, *columns])
        if within is None:
            return TimeAxis(days * MINUTES_A_DAY, columns, MINUTES_A_DAY, noun)
        minutes = within.minutes
        if minutes.max() == MINUTES_A_DAY:
            minutes = minutes - 1  # a time of 24:00 shows that they are the intervals' ends
        return TimeAxis(days * MINUTES_A_DAY + minutes, columns + within.columns, None, noun)

    def _within(self, outer: RawColumn, length: int, inner: RawColumn, noun: str) -> TimeAxis:
        """Equal parts of weeks or periods, counted within each or right through."""
        outer_index = self._index(outer)
        pairs = set(zip(outer.cells, inner.cells, strict=True))
        parts = round(len(pairs) / len(outer.codes.labels))
        if titles.says(inner.title, titles.HOUR) and self._index(inner).max() >= length // 60 - 1:
            parts = length // 60
        minutes = outer_index * length + self._index(inner) % parts * length // parts
        return TimeAxis(minutes, [outer, inner], None, noun)

    def _bare(self, column: RawColumn | None, step: str | None, usual_step: str | None) -> TimeAxis:
        """A counter that does not say what it counts, or else the order of the rows."""
        sheet = self._sheet
        index = np.arange(len(sheet.lines), dtype=np.int64)
        if column:
            index = self._index(column)
        columns = list(filter(None, [column]))
        count = int(index.max()) + 1
        if column is None:
            self._refuse_labelled_rows()
        if column is None and step is None:
            self._refuse_unread_dates()
        if step is None:
            step = self._step_by_cycle(index, column) or usual_step
            is_own_period = column is not None and column is self._own_period()
            if step is None and is_own_period and count <= MAX_PERIODS:
                length = self._period_minutes
                return TimeAxis(index * length, columns, length, "period")
            step = step or _step_by_count(count)
            if step is None and is_own_period:
                raise InputError(
                    f"{sheet.place}: {size_faults(0, 0, count)[0]}. If they are hours or another "
                    "part of a day, say so, as with --load-step hour."
                )
            if step is None:
                raise InputError(
                    f"{sheet.place}: no column gives dates, and nothing shows how long each of the "
                    f"{counted(count, 'row')} lasts. Add --load-step hour, or another of "
                    f"{', '.join(STEPS)}."
                )
            note(f"{sheet.place}: the rows have no times, and are read as with --load-step {step}")
        return TimeAxis(index * STEPS[step], columns, STEPS[step], _noun_of_step(step))

    def _refuse_labelled_rows(self) -> None:
        """Rows cannot be counted as times if a few labels, such as zones, recur among them."""
        sheet = self._sheet
        for column in sheet.holding(Content.TEXT):
            labels = column.codes.labels
            is_even = np.ptp(np.bincount(column.codes.of_row)) == 0
            if is_even and 1 < len(labels) <= len(sheet.lines) / 24 and column.counts is None:
                raise InputError(
                    f"{sheet.place}: no column gives the time, and the rows are for several values "
                    f"of {quoted(column.title)}. Keep one, as with "
                    f'{option("--only", column.title, labels[0])}, or add --column "date=HEADER".'
                )

    def _refuse_unread_dates(self) -> None:
        """Rows with dates in an unknown form may be in any order, so the user must vouch for it."""
        for column in self._sheet.holding(Content.TEXT):
            if all(_LIKE_A_DATE.search(cell) for cell in column.sample) and self._varies(column):
                cell = column.sample[0]
                fault = f"{quoted(cell)} is not a date such as 2027-03-31"
                raise UnknownTimesError.at(self._sheet, column, cell, fault)

    def _step_by_cycle(self, index: Ints, counter: RawColumn | None) -> str | None:
        """The step under which the largest series repeats itself every day."""
        numeric = [
            column for column in self._sheet.holding(Content.NUMBER) if column is not counter
        ]
        series = [np.nan_to_num(self._sheet.numbers(column).values) for column in numeric]
        varying = [values for values in series if np.ptp(values) > 0]
        if not varying or index.max() > 2 * len(index):
            return None
        values = np.bincount(index, weights=max(varying, key=np.median)).astype(np.float64)
        for step, minutes in reversed(STEPS.items()):
            if minutes <= 60 and _repeats_every(values, MINUTES_A_DAY // minutes):
                return step
        return None


def _noun_of_step(step: str) -> str:
    """What rows of this length count, as `TimeAxis.noun` names it."""
    if step in ("day", "week"):
        return step
    return "hour"


def _repeats_every(values: Floats, lag: int) -> bool:
    """Whether the values are much more alike at this lag than at any fraction of it."""
    if len(values) < 3 * lag:
        return False

    def difference(shift: int) -> float:
        return float(np.abs(values[shift:] - values[:-shift]).mean())

    others = [difference(lag * share // 12) for share in (3, 6, 8, 9)]
    return difference(lag) < 0.75 * min(others)


def _step_by_count(count: int) -> str | None:
    """The step under which this many rows make a year."""
    if count in (52, 53):
        return "week"
    for step, minutes in STEPS.items():
        if count * minutes / MINUTES_A_DAY in _DAYS_OF_A_YEAR:
            return step
    return None
