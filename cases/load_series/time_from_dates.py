"""The day of each row of a load file, from a column of stamps or from year, month and day."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ..notes import note, quoted
from ..tables.dates import YEARS, is_ambiguous_date, parse_moment, shows_day_first
from ..tables.grid import CellError
from . import titles
from .columns import Content, Ints, RawColumn, parse_count
from .sheet import Sheet
from .stamps import LEAP_YEAR, full_date, lacks_year, minute_of_day, split_stamp

_COMMON_YEAR = LEAP_YEAR + 1


class UnknownTimesError(InputError):
    """A column of dates in a form that is not known."""

    @classmethod
    def at(cls, sheet: Sheet, column: RawColumn, cell: str, fault: str) -> "UnknownTimesError":
        """The error for the first row that has this cell, with the options that get round it."""
        line = sheet.lines[column.cells.index(cell)]
        return cls(
            f"{sheet.place}, row {line}, column {column.title}: {fault}. If the rows are in "
            "order of time, they can be counted instead: add --load-step with what a row "
            "lasts, as in --load-step hour, and --start-date with the first day."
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
    stamps = [each for each in stamps if not titles.says(each.title, titles.ISSUING)] or stamps
    if len(stamps) < 2:
        return next(iter(stamps), None)
    most = max(len(column.codes.labels) for column in stamps)
    finest = [column for column in stamps if len(column.codes.labels) >= 0.9 * most]

    def drawbacks(column: RawColumn) -> tuple[bool, bool]:
        is_utc = titles.says(column.title, titles.UTC) or column.sample[0].endswith(("Z", "+00:00"))
        return is_utc, titles.says(column.title, titles.ENDING)

    best = min(finest, key=drawbacks)
    local_days = [column for column in stamps if not any(drawbacks(column))]
    has_hours = any(titles.says(each.title, titles.HOUR) for each in sheet.holding(Content.NUMBER))
    is_utc, _ = drawbacks(best)
    if is_utc and local_days and has_hours:
        return local_days[0]
    return best


def days_from_stamps(sheet: Sheet, column: RawColumn, start: date | None) -> Days:
    """Read a column of dates. `start` gives the year of dates that have none."""
    stamps = column.codes.labels
    day_texts, clock_texts = zip(*map(split_stamp, stamps), strict=True)
    dates = RawColumn(column.title, day_texts).codes
    completed = [full_date(text, LEAP_YEAR) for text in dates.labels]
    day_first = sheet.hints.day_first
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
            raise UnknownTimesError.at(sheet, column, stamp, str(error)) from None
    minutes = list(map(minute_of_day, clock_texts))
    if None in minutes:
        stamp = stamps[minutes.index(None)]
        raise sheet.fault(column, stamp, CellError(f"{quoted(stamp)} has no such time of day"))

    row_dates = dates.of_row[column.codes.of_row]
    row_minutes = np.array(minutes, np.int64)[column.codes.of_row]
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
        if len(following) == 2 and not titles.says(following[0].title, titles.WEEK):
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
        if titles.says(column.title, words) and not titles.says_load(column.title):
            fitting = sum(parse_count(cell) in values for cell in column.sample)
            if fitting > 0.8 * len(column.sample):
                return column
    return None


def _lies_in(column: RawColumn, values: range) -> bool:
    counts = column.counts
    return counts is not None and int(counts.min()) in values and int(counts.max()) in values


def _year_column(sheet: Sheet) -> RawColumn | None:
    """A column of years: by its title, or by having few values, all of them years."""
    titled = _titled(sheet, titles.YEAR, range(1000, 10_000))
    if titled:
        return titled
    for column in sheet.holding(Content.NUMBER):
        is_steady = len(set(column.sample)) <= 1 + len(sheet.lines) // 300
        if is_steady and not titles.says_load(column.title) and _lies_in(column, YEARS):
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
    has_year = True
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
            has_year = False
            note(f"{sheet.place}: the dates have no year; --start-date gives the case its dates")
            if leap_days.size:
                years += LEAP_YEAR - leap_days[0]
            else:
                years += _COMMON_YEAR

    packed, first_rows, of_row = np.unique(
        years * 10_000 + months * 100 + days, return_index=True, return_inverse=True
    )
    ordinals = np.zeros(len(packed), np.int64)
    for index, row in enumerate(first_rows):
        try:
            text = f"{years[row]}-{months[row]:02}-{days[row]:02}"
            ordinals[index] = parse_moment(text, None).toordinal()
        except CellError as error:
            raise sheet.row_fault(int(row), str(error)) from None
    return Days(ordinals[of_row], np.zeros_like(of_row), columns, has_year)
