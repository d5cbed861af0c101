"""Telling a table's totals from its data."""

import re
from collections.abc import Collection
from fractions import Fraction

from ..notes import note
from .grid import TOTAL_WORDS, CellError, Verbatim, is_total_label
from .layout import Kind
from .numbers import parse_number
from .row import Row

_HAS_TOTAL_WORD = re.compile(rf"\b(?:{TOTAL_WORDS}|all|fleet|overall|system)\b", re.IGNORECASE)
_STATISTIC = re.compile("(?:average|avg|mean|max|maximum|min|minimum|peak|total)\\b.*", re.IGNORECASE)


def without_totals(rows: list[Row], names: Collection[str]) -> list[Row]:
    """Drop, with a note, each row that is labelled as a total. One of `names` is never such a label."""
    if not rows:
        return rows
    bindings = rows[0].table.header.bindings.values()
    labels = [binding for binding in bindings if binding.column.kind is Kind.TEXT and binding.column.name != "area"]
    timed = not labels
    labels = labels or [binding for binding in bindings if binding.column.kind is Kind.MOMENT]
    power = next((binding.position for binding in bindings if binding.column.kind is Kind.POWER), None)
    kept: list[Row] = []
    section = 0  # where the rows since the last subtotal begin
    for row in rows:
        texts = [text for binding in labels if (text := row.at(binding.position))]
        if any(text in names or isinstance(text, Verbatim) for text in texts):
            is_total = False
        elif any(map(is_total_label, texts or row.cells)) or (timed and any(map(_STATISTIC.fullmatch, texts))):
            is_total = True
        else:
            # "Total North" may be a unit's name. It is a total if it adds up.
            suspect = not texts or any(map(_HAS_TOTAL_WORD.search, texts))
            is_total = suspect and power is not None and _adds_up(row, kept, section, power)
        if is_total:
            note(f"{row.table.grid.place}, row {row.line}: skipped as a totals row")
            section = len(kept)
        else:
            kept.append(row)
    return kept


def _adds_up(row: Row, above: list[Row], section: int, position: int) -> bool:
    # Only the first few suspects are summed, or a fleet of "System 1", "System 2", ... would take quadratic time.
    if len(above) - section > 100 and row is not row.table.rows[-1]:
        return False
    value = _value(row, position)
    runs = (above[section:], above) if section else (above,)
    return bool(value) and any(
        len(run) > 1 and abs(value - sum(_value(each, position) for each in run)) <= Fraction(1, 2) for run in runs
    )


def _value(row: Row, position: int) -> Fraction:
    try:
        return parse_number(row.at(position), row.table.decimal_mark)[0]
    except CellError:
        return Fraction(0)
