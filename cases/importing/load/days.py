"""The day of each row of a load file, and its time of day.

The day is in a column of stamps, or in year, month and day. The time of day is in those stamps, in
a column of its own, or in the titles of a column for each hour.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ....models import InputError
from ...notes import quoted
from ...tables.dates import YEARS, is_ambiguous_date, parse_moment, shows_day_first
from ...tables.grid import CellError
from .. import titles
from ..options import MINUTES_A_DAY
from .sheet import Content, Ints, RawColumn, Sheet, parse_count
from .stamps import LEAP_YEAR, full_date, is_clock, lacks_year, minute_of_day, split_stamp


class UnknownTimesError(InputError):
    """A column of dates in a form that is not known."""


def unknown_times(place: str, fault: object) -> UnknownTimesError:
    """The error for such a date, with the options that get round it."""
    return UnknownTimesError(
        f"{place}: {fault}. If the rows are in order of time, they can be counted instead: add "
        "--load-step with what a row lasts, as in --load-step hour, and --start-date with the "
        "first day."
    )


class Days(NamedTuple):
    """The rows' days.

    Attributes:
        ordinals: Each row's day, as `date.toordinal` counts.
        minutes: Each row's time of day, where the same cells give it, and otherwise 0.
        columns: The columns that they came from.
        has_year: False if nothing gives the year, so that one was made up to count the days.
    """

    ordinals: Ints
    minutes: Ints
    columns: list[RawColumn]
    has_year: bool = True


def best_stamp_column(sheet: Sheet) -> RawColumn | None:
    """The first of the finest columns of dates: in local time, and not an interval's end.

    The time at which a row was published is read only if there is no other.
    """
    stamps = sheet.holding(Content.STAMP)
    stamps = [each for each in stamps if not each.says(titles.ISSUING)] or stamps
    if len(stamps) < 2:
        return next(iter(stamps), None)
    most = max(len(column.labels) for column in stamps)
    finest = [column for column in stamps if len(column.labels) >= 0.9 * most]

    def drawbacks(column: RawColumn) -> tuple[bool, bool]:
        is_utc = column.says(titles.UTC) or column.sample[0].endswith(("Z", "+00:00"))
        return is_utc, column.says(titles.ENDING)

    best = min(finest, key=drawbacks)
    local_days = [column for column in stamps if not any(drawbacks(column))]
    has_hours = any(each.says(titles.HOUR) for each in sheet.holding(Content.NUMBER))
    is_utc, _ = drawbacks(best)
    return local_days[0] if is_utc and local_days and has_hours else best


def days_from_stamps(sheet: Sheet, column: RawColumn, start: date | None) -> Days:
    """Read a column of dates. `start` gives the year of dates that have none."""
    stamps = column.labels
    day_texts, clock_texts = zip(*map(split_stamp, stamps), strict=True)
    dates = RawColumn(column.title, day_texts)
    completed = [full_date(text, LEAP_YEAR) for text in dates.labels]
    day_first = sheet.options.day_first
    if day_first is None and any(map(is_ambiguous_date, completed)):
        day_first = shows_day_first(completed)

    days = []
    for text, whole_text in zip(dates.labels, completed, strict=True):
        try:
            days.append(parse_moment(whole_text, day_first).date())
        except CellError as error:
            stamp = stamps[day_texts.index(text)]
            if column.content is Content.STAMP:
                raise sheet.fault(column, stamp, error) from None
            raise unknown_times(sheet.place_of(column, stamp), error) from None
    minutes = list(map(minute_of_day, clock_texts))
    if None in minutes:
        stamp = stamps[minutes.index(None)]
        raise sheet.fault(column, stamp, f"{quoted(stamp)} has no such time of day")

    row_dates = dates.codes[column.codes]
    row_minutes = np.array(minutes, np.int64)[column.codes]
    if not lacks_year(dates.labels[0]):
        ordinals = np.array([day.toordinal() for day in days])
        return Days(ordinals[row_dates], row_minutes, [column])
    months = np.array([day.month for day in days])[row_dates]
    days_of_month = np.array([day.day for day in days])[row_dates]
    found = _with_years(sheet, months, days_of_month, [column], start)
    return found._replace(minutes=row_minutes)


def days_from_parts(sheet: Sheet, named: dict[str, RawColumn], start: date | None) -> Days | None:
    """Read the month and the day from a column each, if the sheet has them."""
    month = named.get("month") or _titled(sheet, titles.MONTH, range(1, 13))
    day = named.get("day") or _titled(sheet, titles.DAY, range(1, 100))
    year = named.get("year") or _year_column(sheet)
    if year and not (month and day):
        # Under titles in another language, they follow the year.
        position = sheet.columns.index(year)
        following = sheet.columns[position + 1 : position + 3]
        if len(following) == 2 and not following[0].says(titles.WEEK):
            month, day = following
            if not (_lies_in(month, range(1, 13)) and _lies_in(day, range(1, 32))):
                return None
    if month is None or day is None:
        return None
    months, days = sheet.counts(month), sheet.counts(day)
    return _with_years(sheet, months, days, [day, month], start, year)


def _titled(sheet: Sheet, words: re.Pattern[str], values: range) -> RawColumn | None:
    """The first column with one of these words, most of whose cells are numbers in the range."""
    for column in sheet.columns:
        if column.says(words) and not column.is_called_load:
            fitting = sum(parse_count(cell) in values for cell in column.sample)
            if fitting > 0.8 * len(column.sample):
                return column
    return None


def _lies_in(column: RawColumn, values: range) -> bool:
    counts = column.counts
    return counts is not None and int(counts.min()) in values and int(counts.max()) in values


def _year_column(sheet: Sheet) -> RawColumn | None:
    """A column of years: by its title, or by having few values, all of them years."""
    if titled := _titled(sheet, titles.YEAR, range(1000, 10_000)):
        return titled
    for column in sheet.holding(Content.NUMBER):
        is_steady = len(set(column.sample)) <= 1 + len(sheet.lines) // 300
        if is_steady and not column.is_called_load and _lies_in(column, YEARS):
            return column
    return None


def _with_years(
    sheet: Sheet,
    months: Ints,
    days: Ints,
    columns: list[RawColumn],
    start: date | None,
    year_column: RawColumn | None = None,
) -> Days:
    """Complete months and days with a year: from a column, from the start date, or made up."""
    year_column = year_column or _year_column(sheet)
    if year_column:
        years = sheet.counts(year_column)
        columns = [*columns, year_column]
    else:
        # A new year begins where the rows go on from December to January, unless the file then
        # starts again from its own first day, for another zone.
        restarts = (months[1:] == months[0]) & (days[1:] == days[0])
        new_years = (months[:-1] == 12) & (months[1:] == 1) & ~restarts
        years = np.concatenate([[0], np.cumsum(new_years)])
        leap_days = years[(months == 2) & (days == 29)]
        if start:
            years += start.year
        else:
            years += LEAP_YEAR - leap_days[0] if leap_days.size else LEAP_YEAR + 1

    packed, first_rows, of_row = np.unique(
        years * 10_000 + months * 100 + days, return_index=True, return_inverse=True
    )
    ordinals = np.zeros(len(packed), np.int64)
    for index, row in enumerate(first_rows):
        try:
            text = f"{years[row]}-{months[row]:02}-{days[row]:02}"
            ordinals[index] = parse_moment(text, None).toordinal()
        except CellError as error:
            raise sheet.error(str(error), int(row)) from None
    return Days(ordinals[of_row], np.zeros_like(of_row), columns, bool(year_column or start))


# The time of day of each row, where a load file gives it apart from the day.


READINGS_A_DAY = (24, 48, 96, 144, 288)


class TimeOfDay(NamedTuple):
    """The columns that give the time of day, and the minute of each row or of each of them."""

    minutes: Ints
    columns: list[RawColumn]


def find_time_of_day(
    sheet: Sheet, days: Ints, named: dict[str, RawColumn], taken: Collection[RawColumn]
) -> TimeOfDay | None:
    """What tells the rows of one day apart: a clock time, a numbered part of the day, or order.

    Args:
        sheet: The file.
        days: Each row's day.
        named: The columns that the user has named, by our names for them.
        taken: The columns that are known to be something else.
    """
    day_count = len(np.unique(days))
    if len(days) < 1.5 * day_count:
        return None
    free = [column for column in sheet.columns if column not in taken]
    chosen = [named[name] for name in ("hour", "period") if named.get(name) in free]
    clocks = (each for each in free if each.content is Content.CLOCK and len(each.labels) > 1)
    column = next(chain(chosen, clocks, _part_columns(free)), None)
    if column is None:
        return _from_order(sheet, days, day_count)
    if column.content is Content.CLOCK:
        return TimeOfDay(_from_clock(sheet, column), [column])

    counts = sheet.counts(column)
    if 2300 <= counts.max() <= 2400 and (counts % 100 < 60).all():
        return TimeOfDay(counts // 100 * 60 + counts % 100, [column])  # 1330 is 13:30
    minutes = _from_part(counts, days, column.says(titles.HOUR))
    of_minutes = (each for each in free if each is not column and _holds_minutes(each))
    finer = named.get("minute") or next(of_minutes, None)
    if finer is None or (minutes % 60).any():
        return TimeOfDay(minutes, [column])
    return TimeOfDay(minutes + _within_hour(sheet.counts(finer)), [column, finer])


def _part_columns(columns: list[RawColumn]) -> Iterator[RawColumn]:
    """Those that may number the parts of a day: by their title, or by running 1 to 24 or 48."""
    unlike_load = [column for column in columns if not column.is_called_load]
    for words in (titles.HOUR, titles.PERIOD):
        yield from (c for c in unlike_load if c.says(words) and c.is_mostly_counts and c.labels[1:])
    for column in unlike_load:
        if titles.says_place(column.title) or column.counts is None:
            continue
        distinct = np.unique(column.counts)
        is_run = distinct[0] <= 1 and distinct[-1] - distinct[0] + 1 == len(distinct)
        if is_run and any(usual <= len(distinct) <= usual * 25 / 24 for usual in READINGS_A_DAY):
            yield column


def _holds_minutes(column: RawColumn) -> bool:
    return column.says(titles.MINUTE) and column.counts is not None and 0 < column.counts.max() < 60


def _from_clock(sheet: Sheet, column: RawColumn) -> Ints:
    minutes = list(map(minute_of_day, column.labels))
    for cell, minute in zip(column.labels, minutes, strict=True):
        if minute is None or not cell:
            raise sheet.fault(column, cell, f"{quoted(cell)} is not a time of day")
    return np.array(minutes, np.int64)[column.codes]


def _from_part(counts: Ints, days: Ints, is_hour: bool) -> Ints:
    """The minutes at which numbered parts of a day begin, such as hours or settlement periods."""
    index = counts - min(1, int(counts.min()))
    span = int(index.max()) + 1
    _, parts_of_each_day = np.unique(np.unique(days * span + index) // span, return_counts=True)
    per_day = int(np.sort(parts_of_each_day)[len(parts_of_each_day) // 2])
    if is_hour and per_day <= 25:
        per_day = 24
    for usual in READINGS_A_DAY:
        if abs(per_day - usual) <= usual // 24:
            per_day = usual
    if span > per_day + per_day // 24:
        index = index % per_day  # counted through the year
    return _start_minutes(index, per_day)


def _start_minutes(index: Ints, per_day: int) -> Ints:
    """The day on which summer time ends has an hour more, which is taken with its last."""
    within_day: Ints = np.where(index >= per_day, index - per_day // 24, index)
    return within_day * MINUTES_A_DAY // per_day


def _within_hour(counts: Ints) -> Ints:
    """Minutes, which may be given as they are or as the intervals 1 to 4 or 1 to 12."""
    last = int(counts.max())
    return (counts - 1) * (60 // last) if counts.min() == 1 and last in (2, 4, 6, 12) else counts


def _from_order(sheet: Sheet, days: Ints, day_count: int) -> TimeOfDay | None:
    """Days of 24 or 48 rows with nothing to tell them apart are taken to be in order of time."""
    per_day = round(len(days) / day_count)
    has_labels = any(len(column.labels) > 1 for column in sheet.holding(Content.TEXT))
    has_zones = any(column.says(titles.IDENTIFIER) for column in sheet.columns)
    if per_day not in READINGS_A_DAY or has_labels or has_zones or (np.diff(days) < 0).any():
        return None
    index = np.arange(len(days)) - np.searchsorted(days, days)
    return TimeOfDay(np.minimum(index, per_day - 1) * MINUTES_A_DAY // per_day, [])


# Load files that have one row a day, and a column for each hour or part of an hour.


_NUMBERED = re.compile(r"(\D*)([0-9]{1,4})(?![0-9])(.*)")


def find_hours_across(columns: Sequence[RawColumn]) -> TimeOfDay | None:
    """Columns whose titles count through a day, such as h1 to h24 or 00:30 to 24:00."""
    clocks = [column for column in columns if is_clock(column.title)]
    if len(clocks) >= 24:
        minutes = np.array([minute_of_day(column.title) or 0 for column in clocks], np.int64)
        return TimeOfDay(_within_intervals(minutes), clocks)

    groups = _numbered_groups(columns)
    for group in sorted(groups, key=lambda group: titles.says_forecast(group[0].title)):
        if len(group) < 24 or titles.says_place(group[0].title):
            continue
        group.sort(key=_number_in_title)
        numbers = np.array(list(map(_number_in_title, group)), np.int64)
        if across := _as_counted_parts(group, numbers) or _as_times_without_colons(group, numbers):
            return across
    return None


def _numbered_groups(columns: Sequence[RawColumn]) -> list[list[RawColumn]]:
    """The columns of numbers, grouped by the text before the number in their titles, and after."""
    forms = {}
    for column in columns:
        match = _NUMBERED.fullmatch(column.title)
        if match and column.content in (Content.NUMBER, Content.EMPTY):
            forms[column] = match[1], re.sub(r"\d", "", match[3])
    uses = Counter(forms.values())
    usual_after = dict(form for form, _ in reversed(uses.most_common()))
    groups: dict[tuple[str, str], list[RawColumn]] = {}
    for column, (before, after) in forms.items():
        if uses[before, after] <= 4:
            after = usual_after[before]  # such as "HE2*", for the hour that comes twice
        groups.setdefault((before, after), []).append(column)
    return list(groups.values())


def _number_in_title(column: RawColumn) -> int:
    return int(re.findall(r"[0-9]+", column.title)[0])


def _as_counted_parts(columns: list[RawColumn], numbers: Ints) -> TimeOfDay | None:
    """Read the numbers as 1 to 24, 0 to 47 or the like."""
    has_header = not columns[0].title.startswith("#")
    if (has_header and numbers[0] > 1) or not np.isin(np.diff(numbers), (0, 1)).all():
        return None
    index = numbers - numbers[0]
    for per_day in READINGS_A_DAY:
        # A further hour's columns are for the day on which summer time ends, and mostly empty.
        is_a_day = per_day <= index[-1] + 1 <= per_day + per_day // 24
        if is_a_day and all(map(_is_mostly_empty, compress(columns, index >= per_day))):
            return TimeOfDay(_start_minutes(index, per_day), columns)
    return None


def _as_times_without_colons(columns: list[RawColumn], numbers: Ints) -> TimeOfDay | None:
    """Read the numbers as times of day, in which 1330 is 13:30."""
    minutes = numbers // 100 * 60 + numbers % 100
    if len(columns) in READINGS_A_DAY and (np.diff(minutes) == MINUTES_A_DAY // len(columns)).all():
        return TimeOfDay(_within_intervals(minutes), columns)
    return None


def _within_intervals(minutes: Ints) -> Ints:
    """Times that do not begin at midnight are the ends of intervals, up to 24:00 or 00:00."""
    return (minutes - 1) % MINUTES_A_DAY if minutes[0] else minutes


def _is_mostly_empty(column: RawColumn) -> bool:
    return sum(cell not in ("", "0") for cell in column.cells) <= 1 + len(column.cells) / 10
