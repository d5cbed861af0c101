"""Load files that do not have one row for each time: the hours across, or a row for each zone."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ...models.text import counted
from ..notes import quoted
from . import titles
from .columns import Content, Floats, Ints, RawColumn, parse_count
from .options import MINUTES_A_DAY, option
from .sheet import Sheet
from .stamps import is_clock, minute_of_day
from .time_of_day import READINGS_A_DAY

_MOST_ZONES = 1_000


class HoursAcross(NamedTuple):
    """Columns that are the parts of a day, and a minute within each part."""

    columns: list[RawColumn]
    minutes: Ints


@dataclass(frozen=True)
class Observations:
    """The readings of a file, before it is known which series and zones make the load.

    Attributes:
        rows: The index of each reading's row.
        times: The distinct times, in order.
        time_of: The index of each reading's time.
        step: The minutes between times.
    """

    rows: Ints
    times: Ints
    time_of: Ints
    step: int

    def repeats(self, *keys: RawColumn) -> int:
        """How many readings have the same time as an earlier one, and the same cells in `keys`."""
        combined = self.time_of
        for key in keys:
            combined = combined * len(key.codes.labels) + key.codes.of_row[self.rows]
        return len(combined) - len(np.unique(combined))

    @property
    def tolerated_repeats(self) -> float:
        """An hour comes twice when summer time ends. Days and weeks never do."""
        if self.step >= MINUTES_A_DAY:
            return 0
        return max(0.02, 60 / (self.step * len(self.times))) * len(self.rows)

    def by_time(self, values: Floats, key: RawColumn | None = None) -> Floats:
        """The values with a row for each label of the key, and the higher where a time repeats."""
        labels = np.zeros_like(self.rows)
        if key:
            labels = key.codes.of_row[self.rows]
        table = np.full((labels.max() + 1, len(self.times)), np.nan)
        np.fmax.at(table, (labels, self.time_of), values)
        return table


def find_hours_across(sheet: Sheet) -> HoursAcross | None:
    """Columns whose titles count through a day, such as h1 to h24 or 00:30 to 24:00."""
    groups: dict[str, list[RawColumn]] = {}
    for column in sheet.columns:
        groups.setdefault(_title_form(column), []).append(column)
    for columns in groups.values():
        if len(columns) < 24 or titles.says_place(columns[0].title):
            continue
        if is_clock(columns[0].title):
            return HoursAcross(columns, _clock_minutes(columns))
        columns.sort(key=lambda column: parse_count(column.title) or 0)
        minutes = _counted_minutes(columns)
        if minutes is not None:
            return HoursAcross(columns, minutes)
    return None


def _title_form(column: RawColumn) -> str:
    """What the titles of the hours share: the text before their number."""
    title = column.title
    if is_clock(title):
        return "clock"
    if parse_count(title) is None or column.content not in (Content.NUMBER, Content.EMPTY):
        return f"other: {title}"
    return re.split(r"\d", title)[0]


def _clock_minutes(columns: list[RawColumn]) -> Ints:
    minutes = np.array([minute_of_day(column.title) or 0 for column in columns], np.int64)
    if minutes[0] == 0:
        return minutes
    return (minutes - 1) % MINUTES_A_DAY  # the ends of intervals, up to 24:00 or 00:00


def _counted_minutes(columns: list[RawColumn]) -> Ints | None:
    counts = np.array([parse_count(column.title) for column in columns], np.int64)
    if columns[0].title.startswith("#"):
        counts -= counts[0]  # without a header, only their number shows what they are
    if counts[0] > 1 or not np.isin(np.diff(counts), (0, 1)).all():
        return None
    index = counts - counts[0]
    for per_day in READINGS_A_DAY:
        an_hour = per_day // 24
        # A further hour's columns are for the day on which summer time ends, and mostly empty.
        extra = [column for column, at in zip(columns, index, strict=True) if at >= per_day]
        is_spare = all(_is_mostly_empty(column) for column in extra)
        if per_day <= index[-1] + 1 <= per_day + an_hour and is_spare:
            within_day: Ints = np.where(index >= per_day, index - an_hour, index)
            return within_day * MINUTES_A_DAY // per_day
    return None


def _is_mostly_empty(column: RawColumn) -> bool:
    return sum(cell not in ("", "0") for cell in column.cells) <= 1 + len(column.cells) / 10


def find_key(sheet: Sheet, readings: Observations, taken: list[RawColumn]) -> RawColumn | None:
    """The column that tells apart the rows of one time, if times repeat and one does.

    Raises:
        InputError: If it takes two columns to tell them apart.
    """
    if readings.repeats() <= readings.tolerated_repeats:
        return None
    most_labels = min(_MOST_ZONES, 2 * int(np.bincount(readings.time_of).max()))
    candidates = [
        column
        for column in sheet.holding(Content.TEXT, Content.NUMBER)
        if column not in taken and _may_be_key(column, most_labels)
    ]

    def merits(column: RawColumn) -> tuple[bool, bool, int]:
        """The user's own choice is best, then a zone, then the one that is spelt out most."""
        length = sum(map(len, column.codes.labels))
        return column.title in sheet.selected_by, titles.says_place(column.title), length

    candidates.sort(key=merits, reverse=True)
    for column in candidates:
        if readings.repeats(column) <= readings.tolerated_repeats:
            return column
    for pair in combinations(candidates[:8], 2):
        if readings.repeats(*pair) <= readings.tolerated_repeats:
            raise _two_keys(
                sheet, *sorted(pair, key=lambda column: titles.says_place(column.title))
            )
    return None


def _may_be_key(column: RawColumn, most_labels: int) -> bool:
    """Whether a column has a few labels: names, or whole numbers that are not called load."""
    if len(set(column.sample)) > most_labels or not 1 < len(column.codes.labels) <= most_labels:
        return False
    if column.content is Content.TEXT:
        return True
    is_measured = titles.says_load(column.title) or titles.measure_of(column.title) is not None
    return column.counts is not None and (titles.says_place(column.title) or not is_measured)


def _two_keys(sheet: Sheet, first: RawColumn, second: RawColumn) -> InputError:
    choices = [option("--only", first.title, label) for label in first.codes.labels[:8]]
    return InputError(
        f"{sheet.place}: each time has rows for {counted(len(first.codes.labels), 'value')} of "
        f"{quoted(first.title)} and {len(second.codes.labels):,} of {quoted(second.title)}. "
        f"Choose one of the first: {', or '.join(choices)}."
    )
