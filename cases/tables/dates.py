"""Dates as people write them. A time zone is dropped: a reading belongs to the day that its clock shows."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

from ..notes import quoted
from .grid import CellError

YEARS = range(1900, 2200)
_SERIALS = range(20_000, 80_000)  # 1954 to 2119, as spreadsheets count days
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[T ,]+(.+))?")
_CLOCK = re.compile(
    r"(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?)? ?([AP]M)? ?(?:Z|UTC|GMT)?(?:[+-]\d\d(?::?\d\d)?)?"
)
_MONTH_NAME = re.compile("JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC")


@lru_cache(maxsize=4096)
def date_readings(text: str) -> dict[bool, datetime]:
    """The moments that the text can mean, by whether the day comes before the month. Empty if it is no date."""
    text = re.sub("[年月]", "-", unicodedata.normalize("NFKC", text[:64])).replace("日", "").upper()
    numeric = _NUMERIC.fullmatch(text)
    if not numeric:
        named = _with_month_name(text)
        return {True: named, False: named} if named else {}
    first, mark, second, third, clock = numeric.groups()
    if len(first) == 4:
        orders = dict.fromkeys((True, False), (first, second, third))
    else:
        year = third if len(third) != 2 else f"20{third}"
        day_first = (year, second, first)
        # Nobody writes the month first with points.
        orders = {True: day_first, False: day_first if mark == "." else (year, first, second)}
    moments = {order: _moment(*map(int, parts), clock=clock) for order, parts in orders.items()}
    return {order: moment for order, moment in moments.items() if moment}


def _moment(*parts: int, clock: str | None) -> datetime | None:
    year, month, day = parts
    time = _CLOCK.fullmatch(clock or "0")
    if not time or year not in YEARS:
        return None
    hours, minutes, seconds = (int(part or 0) for part in time.groups()[:3])
    if time[4]:
        hours = hours % 12 + 12 * (time[4] == "PM")
    if hours > 24 or minutes > 59:
        return None
    try:
        # 24:00 ends its own day.
        return datetime(year, month, day) + timedelta(
            hours=hours, minutes=minutes, seconds=seconds - (hours == 24)
        )
    except ValueError:
        return None


def _with_month_name(text: str) -> datetime | None:
    if not _MONTH_NAME.search(text):
        return None
    from dateutil.parser import parse

    try:
        # A part that the text leaves out is taken from the default, and shows as a difference.
        one, other = (parse(text, default=datetime(2000 + n, n, n), ignoretz=True) for n in (1, 3))
    except (ValueError, OverflowError):
        return None
    return one if one == other and one.year in YEARS else None


def shows_day_first(cells: Iterable[str]) -> bool | None:
    """The order that a table's own dates show, if they agree."""
    shown = {
        order for cell in set(cells) if len(orders := date_readings(cell)) == 1 for order in orders
    }
    return shown.pop() if len(shown) == 1 else None


def is_ambiguous_date(text: str) -> bool:
    return len(set(date_readings(text).values())) > 1


def parse_moment(text: str, day_first: bool | None) -> datetime:
    moments = date_readings(text)
    if not moments:
        refuse_serial(text)
        raise CellError(f"{quoted(text)} is not a date such as 2027-03-31")
    if not is_ambiguous_date(text):
        return next(iter(moments.values()))
    if day_first is None:
        raise CellError(
            f"{quoted(text)} is ambiguous: nothing shows whether the day or the month comes first. "
            f"Write {moments[True].date()} or {moments[False].date()}."
        )
    return moments[day_first]


def refuse_serial(text: str) -> None:
    # Spreadsheets count from 1900 or from 1904, and a text file does not say which.
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(serial[1]) in _SERIALS:
        day = (datetime(1899, 12, 30) + timedelta(days=int(serial[1]))).date()
        raise CellError(
            f"{text} looks like a spreadsheet's serial number for {day}; format the cell as a date"
        )
