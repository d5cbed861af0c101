"""The date and the time of day in a cell, in the many forms that exports give them.

A stamp is split in two, since a long series has few distinct dates and fewer times of day, and each
need be parsed only once. What follows the time is dropped: an offset, a summer-time mark, or the
end of a range.
"""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from ...tables.dates import date_readings, far_year

_TIME = r"\d{1,2}[AB]?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\b)?"
_DATE_AND_TIME = re.compile(rf"(.*?[^\s,])(?:[T_]|[ ,]+(?:- )?|(?<=\d{{4}}):)({_TIME})")
_OFFSET = r"(?:Z|[+-]\d\d(?::?\d\d)?| [A-Z]{2,4})?"
_DATE_AND_HOUR = re.compile(
    rf"(.{{6,}}?)(?:[T ]|(?<=[日일]))(?:HE? ?)?(\d\d?(?: ?[AaPp]\.?[Mm]\.?)?)[HhX*时時시]?{_OFFSET}"
)
_DATE_AND_DOTTED_TIME = re.compile(rf"(.{{6,}}?)[T ](\d\d?)\.(\d\d)(?:\.\d\d)?{_OFFSET}")
_TIME_AND_DATE = re.compile(rf"({_TIME})[ ,]+(\d{{1,4}}[-/. ]\w{{1,9}}[-/. ]\d{{1,4}})")
_COMPACT = re.compile(r"((?:19|20|21)\d\d)(\d\d)(\d\d)(?:[T_ ]?(\d\d)(\d\d)?(?:\d\d)?Z?)?")
_UNIX_TIME = re.compile(r"([1-3]\d{8}0)(?:000)?")
_ISO_WEEK = re.compile(r"(\d{4})-?W(\d\d)")
_RANGE = re.compile(r" (?:-|–|to) |(?<=\d{4}-\d\d-\d\d)/")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\.?")
_IN_THE_1900S = re.compile(r"^(\d\d?[-/. ]\w{1,9}[-/. ])([7-9]\d)$")  # as POSIX reads 70 to 99
_DAY_AND_MONTH_NAME = re.compile(r"\d\d?[- ][A-Za-z]{3,9}|[A-Za-z]{3,9}[- ]\d\d?")
_CLOCK = re.compile(
    r"(?P<hours>\d\d?)[AB]?(?:[:h](?P<minutes>\d\d)(?::(?P<seconds>\d\d))?(?:[.,]\d+)?)?"
    r"(?: ?(?P<half>[AP])\.?M\b)?",
    re.IGNORECASE,
)
_HOUR_RANGE = re.compile(r"([012]?\d) ?- ?([012]?\d)")
_TIME_ALONE = re.compile(rf"(?:{_TIME}|\d\d? ?[AaPp][Mm]\b)(?!\d).{{0,20}}")
# What a spreadsheet's time of 24:00 is read as.
_WHOLE_DAY = ("1 day, 0:00:00", "1900-01-01", "1899-12-31")
# How months begin in Spanish, Portuguese, French, Italian, German and Dutch, where English differs.
_MONTH_STEMS = {
    "Jan": "ene gen",
    "Feb": "fev fév",
    "Mar": "mär mrz mrt maa",
    "Apr": "abr avr",
    "May": "mai mag mei",
    "Jun": "juin giu",
    "Jul": "juil lug",
    "Aug": "ago aoû aou",
    "Sep": "set",
    "Oct": "okt out ott",
    "Dec": "dez dic déc",
}
_MONTHS = {
    stem: month for month, stems in _MONTH_STEMS.items() for stem in [month.lower(), *stems.split()]
} | {"nov": "Nov"}
_MONTH_IN_DATE = re.compile(
    rf"(?<=\d)\.?[- /](?:de )?({'|'.join(_MONTHS)})[^\W\d]*\.?(?: de)?", re.IGNORECASE
)
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTH_NUMBERS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
}
LEAP_YEAR = 2028


def split_stamp(text: str) -> tuple[str, str]:
    """The date in a cell, and its time of day, which may be empty. Neither is checked."""
    if match := _TIME_AND_DATE.fullmatch(text):
        return match[2], match[1]
    if match := _DATE_AND_TIME.match(text):
        return match[1], match[2]
    if (match := _COMPACT.fullmatch(text)) and date_readings("-".join(match.groups()[:3])):
        year, month, day, hours, minutes = match.groups("00")
        return f"{year}-{month}-{day}", f"{hours}:{minutes}"
    if match := _UNIX_TIME.fullmatch(text):
        moment = datetime(1970, 1, 1) + timedelta(seconds=int(match[1]))
        return moment.date().isoformat(), moment.time().isoformat()
    if (match := _DATE_AND_HOUR.fullmatch(text)) and date_readings(match[1]):
        return match[1], match[2]
    if (match := _DATE_AND_DOTTED_TIME.fullmatch(text)) and date_readings(match[1]):
        return match[1], f"{match[2]}:{match[3]}"
    return _RANGE.split(text)[0], ""


@lru_cache(maxsize=4096)
def full_date(text: str, year: int) -> str:
    """A date in a form that `date_readings` knows, in this year if it names none."""
    text = _WEEKDAY.sub("", text)
    text = _MONTH_IN_DATE.sub(lambda month: f" {_MONTHS[month[1].lower()]}", text)
    text = _IN_THE_1900S.sub(r"\g<1>19\2", text)
    if match := _DAY_AND_MONTH.fullmatch(text):
        first, mark, second = match.groups()
        return mark.join([first, second, str(year)])
    if _DAY_AND_MONTH_NAME.fullmatch(text):
        return f"{text.replace('-', ' ')} {year}"
    if match := _ISO_WEEK.fullmatch(text):
        with suppress(ValueError):
            return date.fromisocalendar(int(match[1]), int(match[2]), 1).isoformat()
    return text


def month_number(name: str) -> int | None:
    """The number of a month that is written in English, in full or in three letters."""
    return _MONTH_NUMBERS.get(name.lower())


def lacks_year(text: str) -> bool:
    """Whether a date gives only its month and day."""
    return full_date(text, LEAP_YEAR) != full_date(text, LEAP_YEAR + 1)


def is_stamp(text: str) -> bool:
    """Whether a cell holds a date, with or without a time of day."""
    if text in _WHOLE_DAY:
        return False
    day, clock = split_stamp(text)
    if not clock and re.fullmatch(r"\d+\.\d+", day):
        return False  # 11.01 alone is a number
    return bool(date_readings(full_date(day, LEAP_YEAR)) or far_year(day))


def is_clock(text: str) -> bool:
    """Whether a cell holds a time of day alone, or a range of two."""
    if hours := _HOUR_RANGE.fullmatch(text):
        return (int(hours[1]) + 1) % 24 == int(hours[2]) % 24
    is_time = _TIME_ALONE.fullmatch(text) is not None and not _TIME_AND_DATE.fullmatch(text)
    return is_time or text in _WHOLE_DAY


@lru_cache(maxsize=4096)
def minute_of_day(text: str) -> int | None:
    """The nearest minute to a time of day, from 0 to 1440. No time at all is midnight."""
    if not text:
        return 0
    if text in _WHOLE_DAY:
        return 1440
    clock = _CLOCK.match(text)
    if clock is None:
        return None
    hours, minutes = int(clock["hours"]), int(clock["minutes"] or 0)
    if hours > 24 or minutes > 59:
        return None
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"].upper() == "P" else 0)
    # A spreadsheet's binary fractions turn 01:00 into 00:59:59.997.
    if int(clock["seconds"] or 0) >= 30:
        minutes += 1
    return 60 * hours + minutes
