"""Dates as people write them.

A time zone is dropped: a reading belongs to the day that its clock shows.
"""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from ..notes import quoted
from .grid import AmbiguousCellError, CellError, agreed

YEARS = range(1900, 2200)
_SERIALS = range(20_000, 80_000)  # 1954 to 2119, as spreadsheets count days
_SERIAL_ZERO = datetime(1899, 12, 30)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[T ,]+(.+))?")
_CLOCK = re.compile(
    r"(?P<hours>\d\d?)(?::(?P<minutes>\d\d)(?::(?P<seconds>\d\d)(?:\.\d+)?)?)? ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|GMT)?(?:[+-]\d\d(?::?\d\d)?)?"
)
_MONTH_NAME = re.compile("JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC")
_YEAR_IN_TITLE = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|(?:\b[wcf]y|year)[ _]?\d+", re.IGNORECASE)
_EAST_ASIAN_MARKS = str.maketrans("年月년월", "----", "日일")


@lru_cache(maxsize=4096)
def date_readings(text: str) -> dict[bool, datetime]:
    """The moments that the text can mean, by whether the day comes before the month.

    There are none if it is no date, or one outside YEARS.
    """
    readings = _readings_in_any_year(text)
    return {order: moment for order, moment in readings.items() if moment.year in YEARS}


def titled_by_year(titles: Iterable[str]) -> list[str]:
    """The titles that differ only in a year, as "1982" and "1995" or "WY82" and "WY95" do.

    Such columns are versions of one load under different weather, and are never added up.
    """
    alike: dict[str, list[str]] = {}
    for title in titles:
        alike.setdefault(re.sub(r"[\d\W_]", "", title).casefold(), []).append(title)
    found = []
    for group in alike.values():
        matches = [_YEAR_IN_TITLE.search(title) for title in group]
        if all(matches) and len({match[0] for match in matches if match}) > 1:
            found += group
    return found


def far_year(text: str) -> int | None:
    """The year of a date outside YEARS, such as 9999-12-31. None for any other text."""
    for moment in _readings_in_any_year(text).values():
        if moment.year not in YEARS and f"{moment.year:04}" in text:
            return moment.year
    return None


def _readings_in_any_year(text: str) -> dict[bool, datetime]:
    text = unicodedata.normalize("NFKC", text[:64]).translate(_EAST_ASIAN_MARKS).upper()
    numeric = _NUMERIC_DATE.fullmatch(text)
    if numeric is None:
        day_first = month_first = _with_month_name(text)
    else:
        first, mark, second, third, clock = numeric.groups()
        if len(first) == 4:
            day_first = month_first = _moment(first, second, third, clock)
        else:
            day_first = month_first = _moment(third, second, first, clock)
            if mark != ".":  # nobody writes the month first with points
                month_first = _moment(third, first, second, clock)
    readings = {True: day_first, False: month_first}
    return {order: moment for order, moment in readings.items() if moment}


def _moment(year: str, month: str, day: str, clock: str | None) -> datetime | None:
    """The moment that these parts name, if there is one."""
    time = _CLOCK.fullmatch(clock or "0")
    if time is None:
        return None
    if len(year) == 2:
        year = f"20{year}"
    hours = int(time["hours"])
    minutes = int(time["minutes"] or 0)
    seconds = int(time["seconds"] or 0)
    if time["half"]:
        hours %= 12
    if time["half"] == "PM":
        hours += 12
    if hours > 24 or minutes > 59:
        return None
    if hours == 24:
        seconds -= 1  # 24:00 ends its own day
    try:
        midnight = datetime(int(year), int(month), int(day))
        return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except (ValueError, OverflowError):
        return None


def _with_month_name(text: str) -> datetime | None:
    """A date such as 31 Mar 2027, if the text gives all three parts."""
    if not _MONTH_NAME.search(text):
        return None
    from dateutil.parser import parse

    try:
        # A part that the text leaves out is taken from the default, and shows as a difference.
        one = parse(text, default=datetime(2001, 1, 1), ignoretz=True)
        other = parse(text, default=datetime(2003, 3, 3), ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return one if one == other else None


def shows_day_first(cells: Iterable[str]) -> bool | None:
    """The order of day and month that a table's own dates show, if they agree."""
    return agreed(map(date_readings, set(cells)))


def is_ambiguous_date(text: str) -> bool:
    """Whether the text is two different dates, as 03/04/2027 is."""
    return len(set(date_readings(text).values())) > 1


def parse_moment(text: str, day_first: bool | None) -> datetime:
    """The moment that the text means. `day_first` settles 03/04/2027.

    Raises:
        CellError: If the text is no date, is outside YEARS or is ambiguous.
    """
    if day_first is False:  # the one reason to read 03.04.2027 with its month first
        text = re.sub(r"^(\d\d?)\. ?(\d\d?)\. ?", r"\1/\2/", text)
    moments = date_readings(text)
    if not moments:
        refuse_serial(text)
        if far_year(text):
            raise outside_years(quoted(text))
        raise CellError(f"{quoted(text)} is not a date such as 2027-03-31")
    if not is_ambiguous_date(text):
        return next(iter(moments.values()))
    if day_first is not None:
        return moments[day_first]
    fault = f"{quoted(text)} is ambiguous: nothing shows whether the day or the month comes first."
    dmy, mdy = moments[True].date(), moments[False].date()
    raise AmbiguousCellError(
        f"{fault} Write {dmy} or {mdy}.",
        remedy=f"{fault} Add --date-order dmy to read {dmy}, or --date-order mdy to read {mdy}.",
    )


def outside_years(given: object) -> CellError:
    """The error for a date that is outside YEARS."""
    return CellError(f"{given} is outside the years {YEARS[0]} to {YEARS[-1]}")


def refuse_serial(text: str) -> None:
    """Refuse a spreadsheet's count of days: a text file does not say from when it counts."""
    serial = re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)
    if serial and int(serial[1]) in _SERIALS:
        day = (_SERIAL_ZERO + timedelta(days=int(serial[1]))).date()
        raise CellError(
            f"{text} looks like a spreadsheet's serial number for {day}; format the cell as a date"
        )


# Days without a year, which repeat each year.


_LEAP_YEAR = 2000
_DAY_IN_NUMBERS = re.compile(r"(?:--)?(\d\d?)([-/]|\.(?=\d\d|\d\.))(\d\d?)\.?")
_DAY_IN_WORDS = re.compile(
    rf"(?:(\d\d?)(?:ST|ND|RD|TH|\.)?[ -]?)?({_MONTH_NAME.pattern})[A-Z]*\.?"
    r"(?:[ -]?(\d\d?)(?:ST|ND|RD|TH)?)?"
)
_USUALLY_DAY_FIRST = {"-": False, ".": True}


class YearlyDay(NamedTuple):
    """A day of every year."""

    month: int
    day: int

    def in_year(self, year: int, *, is_end: bool) -> date:
        """Its date. In a year without 29 February, that ends February or begins March."""
        if self == (2, 29) and not calendar.isleap(year):
            return date(year, 2, 28) if is_end else date(year, 3, 1)
        return date(year, self.month, self.day)


class YearlyDays:
    """Reads cells such as 1 Jun, June or 06-01, in the order of day and month that a table shows.

    Args:
        cells: All of the table's cells that may hold such days.
    """

    def __init__(self, cells: Iterable[str]) -> None:
        found = filter(None, map(_DAY_IN_NUMBERS.fullmatch, cells))
        self._day_first = shows_day_first(f"{each[1]}/{each[3]}/{_LEAP_YEAR}" for each in found)

    def parse(self, text: str, *, is_end: bool) -> YearlyDay | None:
        """The day, or None if the text is of another kind. A month is its first or last day."""
        words = _DAY_IN_WORDS.fullmatch(text.upper())
        numbers = _DAY_IN_NUMBERS.fullmatch(text)
        if words and not (words[1] and words[3]):
            month = _MONTH_NAME.pattern.split("|").index(words[2]) + 1
            _, length = calendar.monthrange(_LEAP_YEAR, month)
            day = int(words[1] or words[3] or (length if is_end else 1))
            moments = date_readings(f"{_LEAP_YEAR}-{month}-{day}")
        elif numbers:
            moments = date_readings(f"{numbers[1]}/{numbers[3]}/{_LEAP_YEAR}")
        else:
            return None
        if not moments:
            raise CellError(f"{quoted(text)} is not a day of the year, such as 30 Sep")
        moment, *others = set(moments.values())
        if numbers and others:
            day_first = self._day_first
            if day_first is None:
                day_first = _USUALLY_DAY_FIRST.get(numbers[2])
            if day_first is None:
                one, other = (f"{each.day} {each:%b}" for each in moments.values())
                raise CellError(f"{quoted(text)} is ambiguous. Write {one} or {other}.")
            moment = moments[day_first]
        return YearlyDay(moment.month, moment.day)
