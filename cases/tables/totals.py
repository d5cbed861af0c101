"""Telling a table's totals from its data."""

import re
from collections.abc import Collection
from fractions import Fraction

from ..notes import note, quoted
from .grid import TOTAL_WORDS, CellError, Verbatim, is_total_label
from .layout import Kind
from .numbers import parse_number
from .row import Row

_MAY_BE_TOTAL = re.compile(
    rf"\b(?:{TOTAL_WORDS})\b|^(?:all\b.*|fleet|system|overall)$", re.IGNORECASE
)
_STATISTIC = re.compile(r"(?:average|avg|mean|max|maximum|min|minimum|peak|total)\b", re.IGNORECASE)


def without_totals(rows: list[Row], names: Collection[str]) -> list[Row]:
    """Drop each totals row, with a note. One of `names` is never the label of one."""
    if not rows:
        return rows
    kinds = {
        name: binding.column.kind
        for name, binding in rows[0].table.header.bindings.items()
        if name != "area"
    }
    named = [column for column, kind in kinds.items() if kind is Kind.TEXT]
    labels = named or [column for column, kind in kinds.items() if kind is Kind.MOMENT]
    kept: list[Row] = []
    sums = _Sums(kept, next((column for column, kind in kinds.items() if kind is Kind.POWER), ""))
    for row in rows:
        texts = [text for column in labels if (text := row.raw(column))]
        if any(text in names or isinstance(text, Verbatim) for text in texts):
            is_total = False
        elif any(map(is_total_label, texts or row.cells)) or (
            not named and any(map(_STATISTIC.match, texts))
        ):
            is_total = True
        elif not texts or any(map(_MAY_BE_TOTAL.search, texts)):
            is_total = sums.are_in(row)  # "Total Energy 1" may be a unit
            if texts and not is_total and not row.raw("duration"):
                row.remark(
                    labels[0],
                    "not taken for a total, as it is not the sum of the rows above",
                    quoted(texts[0]),
                )
        else:
            is_total = False
        if is_total:
            note(f"{row.table.grid.place}, row {row.line}: skipped as a totals row")
            sums.begin_section()
        else:
            kept.append(row)
    return kept


class _Sums:
    """Running sums of the MW and the durations in a growing list of rows, worked out only when asked for."""

    def __init__(self, rows: list[Row], power: str) -> None:
        self._rows, self._power = rows, power
        self._running = [(Fraction(0), Fraction(0))]
        self._section = 0

    def begin_section(self) -> None:
        self._section = len(self._rows)

    def are_in(self, row: Row) -> bool:
        """Whether the row sums all the rows above, or those since the last subtotal."""
        for each in self._rows[len(self._running) - 1 :]:
            power, duration = self._running[-1]
            self._running.append(
                (power + _value(each, self._power), duration + _value(each, "duration"))
            )
        for start in (0, self._section):
            power, duration = (
                now - then
                for now, then in zip(self._running[-1], self._running[start], strict=True)
            )
            several = len(self._rows) - start > 1
            if (
                power
                and abs(_value(row, self._power) - power) <= min(power / 100, Fraction(1, 2))
                and (not row.raw("duration") or (several and _value(row, "duration") == duration))
            ):
                return True
        return False


def _value(row: Row, column: str) -> Fraction:
    try:
        return parse_number(row.raw(column), row.table.decimal_mark)[0]
    except CellError:
        return Fraction(0)
