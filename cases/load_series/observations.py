"""The readings of a load file by time, and the column that tells apart those of one time."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...models import InputError
from ...models.text import counted
from ..notes import quoted
from . import titles
from .columns import Content, Floats, Ints, RawColumn
from .options import MINUTES_A_DAY, option
from .sheet import Sheet

_MOST_ZONES = 1_000


@dataclass(frozen=True)
class Observations:
    """The readings of a file, before it is known which series and zones make the load.

    Attributes:
        rows: The index of each reading's row.
        times: The distinct times, in order.
        time_of: The index of each reading's time.
        step: The minutes between times.
        spare: How many of them are in columns for the hour that comes twice.
    """

    rows: Ints
    times: Ints
    time_of: Ints
    step: int
    spare: int = 0

    def repeats(self, *keys: RawColumn) -> int:
        """How many readings have the same time as an earlier one, and the same cells in `keys`."""
        combined = self.time_of
        for key in keys:
            combined = combined * len(key.codes.labels) + key.codes.of_row[self.rows]
        return len(combined) - len(np.unique(combined)) - self.spare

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
