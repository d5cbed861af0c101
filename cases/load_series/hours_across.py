"""Load files that have one row a day, and a column for each hour or part of an hour."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import titles
from .columns import Content, Ints, RawColumn
from .options import MINUTES_A_DAY
from .stamps import is_clock, minute_of_day
from .time_of_day import READINGS_A_DAY

_NUMBERED = re.compile(r"(\D*)([0-9]{1,4})(?![0-9])(.*)")


class HoursAcross(NamedTuple):
    """Columns that are the parts of a day, and a minute within each part."""

    columns: list[RawColumn]
    minutes: Ints


class _Form(NamedTuple):
    """What the titles of a day's columns share: the text before their number, and after it."""

    before: str
    after: str


def find_hours_across(columns: Sequence[RawColumn]) -> HoursAcross | None:
    """Columns whose titles count through a day, such as h1 to h24 or 00:30 to 24:00."""
    clocks = [column for column in columns if is_clock(column.title)]
    if len(clocks) >= 24:
        minutes = np.array([minute_of_day(column.title) or 0 for column in clocks], np.int64)
        return HoursAcross(clocks, _within_intervals(minutes))

    groups = _numbered_groups(columns)
    for group in sorted(groups, key=lambda group: titles.says_forecast(group[0].title)):
        if len(group) < 24 or titles.says_place(group[0].title):
            continue
        group.sort(key=_number_in_title)
        numbers = np.array(list(map(_number_in_title, group)), np.int64)
        across = _as_counted_parts(group, numbers) or _as_times_without_colons(group, numbers)
        if across:
            return across
    return None


def _numbered_groups(columns: Sequence[RawColumn]) -> list[list[RawColumn]]:
    """The columns of numbers, grouped by the form of their titles."""
    forms = {}
    for column in columns:
        match = _NUMBERED.fullmatch(column.title)
        if match and column.content in (Content.NUMBER, Content.EMPTY):
            forms[column] = _Form(match[1], re.sub(r"\d", "", match[3]))
    uses = Counter(forms.values())
    usual = {form.before: form for form, _ in reversed(uses.most_common())}
    groups: dict[_Form, list[RawColumn]] = {}
    for column, form in forms.items():
        if uses[form] <= 4:
            form = usual[form.before]  # such as "HE2*", for the hour that comes twice
        groups.setdefault(form, []).append(column)
    return list(groups.values())


def _number_in_title(column: RawColumn) -> int:
    return int(re.findall(r"[0-9]+", column.title)[0])


def _as_counted_parts(columns: list[RawColumn], numbers: Ints) -> HoursAcross | None:
    """Read the numbers as 1 to 24, 0 to 47 or the like."""
    has_header = not columns[0].title.startswith("#")
    if (has_header and numbers[0] > 1) or not np.isin(np.diff(numbers), (0, 1)).all():
        return None
    index = numbers - numbers[0]
    for per_day in READINGS_A_DAY:
        an_hour = per_day // 24
        # A further hour's columns are for the day on which summer time ends, and mostly empty.
        extra = [column for column, at in zip(columns, index, strict=True) if at >= per_day]
        if per_day <= index[-1] + 1 <= per_day + an_hour and all(map(_is_mostly_empty, extra)):
            within_day = np.where(index >= per_day, index - an_hour, index)
            return HoursAcross(columns, within_day * MINUTES_A_DAY // per_day)
    return None


def _as_times_without_colons(columns: list[RawColumn], numbers: Ints) -> HoursAcross | None:
    """Read the numbers as times of day, in which 1330 is 13:30."""
    minutes = numbers // 100 * 60 + numbers % 100
    if len(columns) in READINGS_A_DAY and (np.diff(minutes) == MINUTES_A_DAY // len(columns)).all():
        return HoursAcross(columns, _within_intervals(minutes))
    return None


def _within_intervals(minutes: Ints) -> Ints:
    """Times that do not begin at midnight are the ends of intervals, up to 24:00 or 00:00."""
    if minutes[0] == 0:
        return minutes
    return (minutes - 1) % MINUTES_A_DAY


def _is_mostly_empty(column: RawColumn) -> bool:
    return sum(cell not in ("", "0") for cell in column.cells) <= 1 + len(column.cells) / 10
