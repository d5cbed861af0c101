"""The time of day of each row, where a load file gives it apart from the day."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..notes import quoted
from ..tables.grid import CellError
from . import titles
from .columns import Content, Ints, RawColumn
from .options import MINUTES_A_DAY
from .sheet import Sheet
from .stamps import minute_of_day

READINGS_A_DAY = (24, 48, 96, 144, 288)


class TimeOfDay(NamedTuple):
    """Each row's minute of its day, and the columns that give it."""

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
    column = next(iter(chosen), None) or _clock_column(free) or _part_column(free)
    if column is None:
        return _from_order(sheet, days, day_count)
    if column.content is Content.CLOCK:
        return TimeOfDay(_from_clock(sheet, column), [column])

    counts = sheet.counts(column)
    if 2300 <= counts.max() <= 2400 and (counts % 100 < 60).all():
        return TimeOfDay(counts // 100 * 60 + counts % 100, [column])  # 1330 is 13:30
    minutes = _from_part(counts, days, titles.says(column.title, titles.HOUR))
    finer = named.get("minute") or _minute_column(free, column)
    if finer is None or (minutes % 60).any():
        return TimeOfDay(minutes, [column])
    return TimeOfDay(minutes + _within_hour(sheet.counts(finer)), [column, finer])


def _clock_column(columns: list[RawColumn]) -> RawColumn | None:
    clocks = [column for column in columns if column.content is Content.CLOCK]
    return next((column for column in clocks if len(column.codes.labels) > 1), None)


def _part_column(columns: list[RawColumn]) -> RawColumn | None:
    """The column that numbers the parts of a day: by its title, or by running 1 to 24 or 48."""
    unlike_load = [column for column in columns if not titles.says_load(column.title)]
    for words in (titles.HOUR, titles.PERIOD):
        for column in unlike_load:
            is_titled = titles.says(column.title, words) and column.is_mostly_counts
            if is_titled and len(column.codes.labels) > 1:
                return column
    for column in unlike_load:
        if titles.says_place(column.title) or column.counts is None:
            continue
        distinct = np.unique(column.counts)
        is_run = distinct[0] <= 1 and distinct[-1] - distinct[0] + 1 == len(distinct)
        if is_run and any(usual <= len(distinct) <= usual * 25 / 24 for usual in READINGS_A_DAY):
            return column
    return None


def _minute_column(columns: list[RawColumn], hour: RawColumn) -> RawColumn | None:
    for column in columns:
        if column is hour or not titles.says(column.title, titles.MINUTE):
            continue
        if column.counts is not None and 0 < column.counts.max() < 60:
            return column
    return None


def _from_clock(sheet: Sheet, column: RawColumn) -> Ints:
    minutes = list(map(minute_of_day, column.codes.labels))
    for cell, minute in zip(column.codes.labels, minutes, strict=True):
        if minute is None or not cell:
            raise sheet.fault(column, cell, CellError(f"{quoted(cell)} is not a time of day"))
    return np.array(minutes, np.int64)[column.codes.of_row]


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
    an_hour = per_day // 24
    if span > per_day + an_hour:
        index = index % per_day  # counted through the year
    # The day on which summer time ends has an hour more, which is taken with its last.
    index = np.where(index >= per_day, index - an_hour, index)
    return index * MINUTES_A_DAY // per_day


def _within_hour(counts: Ints) -> Ints:
    """Minutes, which may be given as they are or as the intervals 1 to 4 or 1 to 12."""
    last = int(counts.max())
    if counts.min() == 1 and last in (2, 4, 6, 12):
        return (counts - 1) * (60 // last)
    return counts


def _from_order(sheet: Sheet, days: Ints, day_count: int) -> TimeOfDay | None:
    """Days of 24 or 48 rows with nothing to tell them apart are taken to be in order of time."""
    per_day = round(len(days) / day_count)
    has_labels = any(len(column.codes.labels) > 1 for column in sheet.holding(Content.TEXT))
    has_zones = any(titles.says(column.title, titles.IDENTIFIER) for column in sheet.columns)
    if per_day not in READINGS_A_DAY or has_labels or has_zones or (np.diff(days) < 0).any():
        return None
    index = np.arange(len(days)) - np.searchsorted(days, days)
    return TimeOfDay(np.minimum(index, per_day - 1) * MINUTES_A_DAY // per_day, [])
