"""Telling a table's totals from its data."""

import re
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from ..notes import note, quoted
from .context import TableContext
from .grid import TOTAL_WORDS, CellError, Verbatim, is_total_label
from .layout import Kind
from .numbers import parse_number
from .row import TableRow

STATISTIC = re.compile(r"(?:average|avg|mean|max|maximum|min|minimum|peak|total)\b", re.IGNORECASE)
_MAY_BE_TOTAL = re.compile(
    rf"\b(?:{TOTAL_WORDS})\b|^(?:all\b.*|fleet|system|overall)$", re.IGNORECASE
)


def without_totals(rows: list[TableRow], names: Collection[str]) -> list[TableRow]:
    """Drop each totals row, with a note. One of `names` is never the label of one."""
    if not rows:
        return rows
    finder = _TotalsFinder(rows[0].table, names)
    for row in rows:
        if finder.is_total(row):
            note(f"{row.table.grid.place}, row {row.line}: skipped as a totals row")
            finder.begin_section()
        else:
            finder.kept.append(row)
    return finder.kept


class _Sum(NamedTuple):
    """The MW and the durations of some rows."""

    power: Fraction = Fraction(0)
    duration: Fraction = Fraction(0)


class _TotalsFinder:
    """Knows a totals row by its label, or by its being the sum of the rows kept so far."""

    def __init__(self, table: TableContext, names: Collection[str]) -> None:
        self.kept: list[TableRow] = []
        self._names = names
        columns: dict[Kind, list[str]] = {kind: [] for kind in Kind}
        for name, binding in table.header.bindings.items():
            if name != "area":
                columns[binding.column.kind].append(name)
        self._has_names = bool(columns[Kind.TEXT])
        self._label_columns = columns[Kind.TEXT] or columns[Kind.MOMENT]
        self._power_column = next(iter(columns[Kind.POWER]), "")
        self._running = [_Sum()]  # of the first so many kept rows; extended only when asked for
        self._section_start = 0

    def begin_section(self) -> None:
        """Begin the rows that the next subtotal would add up."""
        self._section_start = len(self.kept)

    def is_total(self, row: TableRow) -> bool:
        """Whether the row after those kept is a total or a subtotal."""
        labels = list(filter(None, map(row.raw, self._label_columns)))
        if labels and all(label[0].isdigit() and label[-1].isdigit() for label in labels):
            return False  # a period or a date, as in each of a long table's rows
        if any(label in self._names or isinstance(label, Verbatim) for label in labels):
            return False
        if any(map(is_total_label, labels or row.cells)):
            return True
        if not self._has_names and any(map(STATISTIC.match, labels)):
            return True
        if not labels:
            # Where no column of labels is known, an empty label says nothing.
            return bool(self._label_columns) and self._is_sum(row)
        if not any(map(_MAY_BE_TOTAL.search, labels)):
            return False
        if self._is_sum(row):  # "Total Energy 1" may be a unit
            return True
        if not row.raw("duration"):
            reason = "not taken for a total, as it is not the sum of the rows above"
            row.remark(self._label_columns[0], reason, quoted(labels[0]))
        return False

    def _is_sum(self, row: TableRow) -> bool:
        """Whether the row sums all the rows above, or those since the last subtotal."""
        for each in self.kept[len(self._running) - 1 :]:
            before = self._running[-1]
            power = before.power + _value(each, self._power_column)
            self._running.append(_Sum(power, before.duration + _value(each, "duration")))
        return self._is_sum_from(0, row) or self._is_sum_from(self._section_start, row)

    def _is_sum_from(self, start: int, row: TableRow) -> bool:
        power = self._running[-1].power - self._running[start].power
        tolerance = min(power / 100, Fraction(1, 2))
        if not power or abs(_value(row, self._power_column) - power) > tolerance:
            return False
        if not row.raw("duration"):
            return True
        duration = self._running[-1].duration - self._running[start].duration
        return len(self.kept) - start > 1 and _value(row, "duration") == duration


def _value(row: TableRow, column: str) -> Fraction:
    """A cell's number, or 0 if it has none. Its fault is reported when the row is read."""
    try:
        value, _ = parse_number(row.raw(column), row.table.decimal_mark)
    except CellError:
        return Fraction(0)
    return value
