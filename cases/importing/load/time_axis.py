"""Placing each row of a load file in time, by whichever of its columns give that."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from ....models.errors import MAX_PERIODS, size_faults
from ....models.text import counted
from ...layouts import LOAD
from ...notes import option, quoted
from ...reading.timeline import Timeline
from .. import titles
from ..options import MINUTES_A_DAY, MINUTES_A_WEEK, STEPS
from .days import (
    Days,
    UnknownTimesError,
    best_stamp_column,
    days_from_parts,
    days_from_stamps,
    find_time_of_day,
    unknown_times,
)
from .sheet import Content, Floats, Ints, RawColumn, Sheet

TIME_NAMES = ("date", "period", "year", "month", "week", "day", "hour", "minute")
# Whole weeks, and more than any date: each weather year's times lie so far on from the last's.
TRACK_DAYS = 1_050_000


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
        minute = int(minute) % (TRACK_DAYS * MINUTES_A_DAY)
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
    sheet: Sheet, timeline: Timeline, taken: Collection[RawColumn], usual_step: str | None
) -> TimeAxis:
    """Find the time by the columns' contents. Dates come before counters.

    Args:
        sheet: The file.
        timeline: The calendar that the user has given.
        taken: The columns that are known to be something else.
        usual_step: What a row lasts if it is only counted, and nothing shows otherwise.
    """
    named = {name: sheet.named(name)[0] for name in TIME_NAMES if name in sheet.headers}
    step = sheet.options.load_step
    try:
        days = _find_days(sheet, named, timeline.start_date)
    except UnknownTimesError:
        if step is None:
            raise
        dates = [column for column in sheet.columns if column.says(titles.DATE)]
        return _counted_axis(np.arange(len(sheet.lines)), dates, step)
    if days is None or ("date" not in named and _are_days_of_weekly_peaks(sheet, days)):
        return _Counters(sheet, named, taken, timeline.days * MINUTES_A_DAY).axis(step, usual_step)

    time_of_day, columns = days.minutes, days.columns
    has_clock = np.ptp(time_of_day) > 0
    if not has_clock:
        within = find_time_of_day(sheet, days.ordinals, named, [*taken, *columns])
        time_of_day, more = within or (np.zeros_like(time_of_day), [])
        columns = columns + more
    minutes = days.ordinals * MINUTES_A_DAY + time_of_day
    says_ending = columns[0].says(titles.ENDING)
    if (says_ending and has_clock) or _are_ends(minutes, time_of_day):
        minutes = minutes - 1
    if says_ending and _are_a_week_apart(minutes):
        minutes = minutes - (MINUTES_A_WEEK - MINUTES_A_DAY)  # each date is its week's last
    if days.has_year:
        return TimeAxis(minutes, columns)
    if not sheet.options.weather_years:
        sheet.note("the dates have no year; --start-date gives the case its dates")
    origin = int(minutes.min()) // MINUTES_A_DAY
    return TimeAxis(minutes - origin * MINUTES_A_DAY, columns, noun="hour", origin=origin)


def _counted_axis(index: Ints, columns: list[RawColumn], step: str) -> TimeAxis:
    """Rows that count steps of one length from 0."""
    noun = step if step in ("day", "week") else "hour"
    return TimeAxis(index * STEPS[step], columns, STEPS[step], noun)


def _find_days(sheet: Sheet, named: dict[str, RawColumn], start: date | None) -> Days | None:
    """The rows' dates, unless the file has none or the user has named a counter in their place."""
    stamps = [column for column in named.values() if column.content is Content.STAMP]
    if "date" in named and not _is_counter(named["date"]):
        stamps.insert(0, named["date"])
    if stamps:
        return days_from_stamps(sheet, stamps[0], start)
    if not named.keys() & {"month", "day"}:
        if "week" in named:
            return None
        column = best_stamp_column(sheet) or next(filter(_has_no_dates, sheet.columns), None)
        # One date in a long file is that of the export.
        if column and (len(column.labels) > 1 or len(sheet.lines) <= 300):
            return days_from_stamps(sheet, column, start)
    return days_from_parts(sheet, named, start)


def _has_no_dates(column: RawColumn) -> bool:
    """Whether it is called a date but holds none, so that reading it says what is wrong."""
    is_called_so = column.says(titles.DATE) and not column.is_called_load
    holds_other = column.content in (Content.NUMBER, Content.TEXT)
    return is_called_so and holds_other and not _is_counter(column)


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
    return any(column.says(titles.WEEK) and column.counts is not None for column in sheet.columns)


def _are_ends(minutes: Ints, time_of_day: Ints) -> bool:
    """Whether stamps mark the ends of intervals: they have 24:00, or run from 01:00 to midnight."""
    if time_of_day.max() >= MINUTES_A_DAY:
        return True
    return bool(minutes.min() % MINUTES_A_DAY != 0 and minutes.max() % MINUTES_A_DAY == 0)


# The time of each row of a load file without dates, which counts weeks, days, hours or rows.


_DAYS_OF_A_YEAR = (364, 365, 366)
_LIKE_A_DATE = re.compile(r"(?:19|20)\d\d\D+\d|\d\D+(?:19|20)\d\d")


@dataclass
class _Counters:
    """Finds the columns that count time, and what they count.

    Attributes:
        sheet: The file.
        named: The columns that the user has named, by our names for them.
        taken: The columns that are known to be something else.
        period_minutes: The length of the case's periods.
    """

    sheet: Sheet
    named: dict[str, RawColumn]
    taken: Collection[RawColumn]
    period_minutes: int

    def axis(self, step: str | None, usual_step: str | None) -> TimeAxis:
        """The times. A row lasts the user's `step`, or `usual_step` if nothing shows it."""
        week = self._titled("week", titles.WEEK, titles.DAY)
        day = self._titled("day", titles.DAY, titles.HOUR)
        hour = self._titled("hour", titles.HOUR)
        period = self.named.get("period") or next(filter(_is_called_period, self._free), None)
        inner = hour or period
        if step and not (week and (day or hour)) and not (day and inner):
            return self._bare(week or day or inner or self._running(), step, None)
        if day:
            return self._by_day(day, week)
        if week and inner and _pairs(week, inner) > len(week.labels):
            return self._within(week, MINUTES_A_WEEK, inner, "week")
        if week:
            return _counted_axis(self._index(week), [week], "week")
        if hour and period and _pairs(period, hour) > len(period.labels):
            return self._within(period, self.period_minutes, hour, "period")
        if hour:
            return _counted_axis(self._index(hour), [hour], "hour")
        return self._bare(period or self._running(), None, usual_step, is_period=bool(period))

    @property
    def _free(self) -> list[RawColumn]:
        return [column for column in self.sheet.columns if column not in self.taken]

    def _titled(
        self, name: str, words: re.Pattern[str], finer: re.Pattern[str] | None = None
    ) -> RawColumn | None:
        """The column that the user names, or the first whose title or cells have such a word.

        A title that has a `finer` one too, as "day of week" has, counts that.
        """
        if name in self.named:
            return self.named[name]
        for column in self._free:
            is_other = column.is_called_load or titles.measure_of(column.title)
            if is_other or (finer and column.says(finer)) or not column.is_mostly_counts:
                continue
            if _varies(column) and (column.says(words) or titles.says(column.sample[0], words)):
                return column
        return None

    def _running(self) -> RawColumn | None:
        """The longest column that counts up from 0 or 1, whatever its title."""
        runs = {}
        for column in self._free:
            if column.counts is not None and not column.is_called_load:
                distinct = np.unique(column.counts)
                if distinct[0] <= 1 and distinct[-1] - distinct[0] < 1.05 * len(distinct):
                    runs[column] = len(distinct)
        longest = max(runs, key=runs.__getitem__, default=None)
        if longest is None or not _varies(longest):
            return None
        if longest.says(titles.MONTH):
            raise self.sheet.error("the load is by the month, but it is needed for every week")
        return longest

    def _index(self, column: RawColumn) -> Ints:
        """A counter's values, from 0."""
        counts = self.sheet.counts(column)
        return counts - min(1, int(counts.min()))

    def _by_day(self, day: RawColumn, week: RawColumn | None) -> TimeAxis:
        """Days that run on, or that start again each week; with any time of day."""
        days = self._index(day)
        columns, noun = ([day, week], "week") if week else ([day], "day")
        if week and days.max() < 7:
            days = days + 7 * self._index(week)
        within = find_time_of_day(self.sheet, days, self.named, [*self.taken, *columns])
        if within is None:
            return TimeAxis(days * MINUTES_A_DAY, columns, MINUTES_A_DAY, noun)
        minutes = within.minutes
        if minutes.max() == MINUTES_A_DAY:
            minutes = minutes - 1  # a time of 24:00 shows that they are the intervals' ends
        return TimeAxis(days * MINUTES_A_DAY + minutes, columns + within.columns, None, noun)

    def _within(self, outer: RawColumn, length: int, inner: RawColumn, noun: str) -> TimeAxis:
        """Equal parts of weeks or periods, counted within each or right through."""
        starts, index = self._index(outer) * length, self._index(inner)
        parts = round(_pairs(outer, inner) / len(outer.labels))
        if inner.says(titles.HOUR) and index.max() >= length // 60 - 1:
            parts = length // 60
        return TimeAxis(starts + index % parts * length // parts, [outer, inner], None, noun)

    def _bare(
        self, column: RawColumn | None, step: str | None, usual: str | None, is_period: bool = False
    ) -> TimeAxis:
        """A counter that does not say what it counts, or else the order of the rows."""
        sheet = self.sheet
        index = self._index(column) if column else np.arange(len(sheet.lines))
        columns, count = [column] if column else [], int(index.max()) + 1
        if column is None:
            _refuse_uncountable_rows(sheet, is_vouched_for=bool(step))
        if step:
            return _counted_axis(index, columns, step)
        step = _step_by_cycle(sheet, index, column) or usual
        if step is None and is_period and count <= MAX_PERIODS:
            return TimeAxis(index * self.period_minutes, columns, self.period_minutes, "period")
        step = step or _step_by_count(count)
        if step is None and is_period:
            raise sheet.error(
                f"{size_faults(0, 0, count)[0]}. If they are hours or another part of a day, say "
                "so, as with --load-step hour."
            )
        if step is None:
            raise sheet.error(
                "no column gives dates, and nothing shows how long each of the "
                f"{counted(count, 'row')} lasts. Add --load-step hour, or another of "
                f"{', '.join(STEPS)}."
            )
        sheet.note(f"the rows have no times, and are read as with --load-step {step}")
        return _counted_axis(index, columns, step)


def _is_called_period(column: RawColumn) -> bool:
    """Whether the column may count the case's own periods."""
    match = LOAD.match(column.title)
    return match is not None and match.column.name == "period" and _varies(column)


def _varies(column: RawColumn) -> bool:
    return len(column.cells) == 1 or column.cells.count(column.cells[0]) < len(column.cells)


def _pairs(outer: RawColumn, inner: RawColumn) -> int:
    """How many different times two counters give together."""
    return len(set(zip(outer.cells, inner.cells, strict=True)))


def _refuse_uncountable_rows(sheet: Sheet, *, is_vouched_for: bool) -> None:
    """Rows cannot be counted as times if a few labels, such as zones, recur among them.

    Rows with dates in an unknown form may be in any order, so the user must vouch for it.
    """
    for column in sheet.holding(Content.TEXT):
        is_even = np.ptp(np.bincount(column.codes)) == 0
        if is_even and 1 < len(column.labels) <= len(sheet.lines) / 24 and column.counts is None:
            only = option("--only", column.title, column.labels[0])
            raise sheet.error(
                "no column gives the time, and the rows are for several values of "
                f'{quoted(column.title)}. Keep one, as with {only}, or add --column "date=HEADER".'
            )
    for column in () if is_vouched_for else sheet.holding(Content.TEXT):
        if all(map(_LIKE_A_DATE.search, column.sample)) and _varies(column):
            fault = f"{quoted(column.sample[0])} is not a date such as 2027-03-31"
            raise unknown_times(sheet.place_of(column, column.sample[0]), fault)


def _step_by_cycle(sheet: Sheet, index: Ints, counter: RawColumn | None) -> str | None:
    """The step under which the largest series repeats itself every day."""
    numeric = [column for column in sheet.holding(Content.NUMBER) if column is not counter]
    series = [np.nan_to_num(sheet.numbers(column).values) for column in numeric]
    varying = [values for values in series if np.ptp(values) > 0]
    if not varying or index.max() > 2 * len(index):
        return None
    values = np.bincount(index, weights=max(varying, key=np.median)).astype(np.float64)
    lags = {step: MINUTES_A_DAY // minutes for step, minutes in STEPS.items() if minutes <= 60}
    return next((step for step in reversed(lags) if _repeats_every(values, lags[step])), None)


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
    return next((s for s in STEPS if count * STEPS[s] / MINUTES_A_DAY in _DAYS_OF_A_YEAR), None)
