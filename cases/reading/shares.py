"""Shares, such as a margin, which people often write in percent without the sign."""

from fractions import Fraction

from ...models.text import number
from ..tables.row import TableRow


def margin_doubt(margin: Fraction) -> str | None:
    """The question to ask about a margin written without a % sign, if it is likely a percentage.

    A margin of 100% or more is possible, so this is a note and not an error.
    """
    if margin < 1:
        return None
    given = number(margin)
    return (
        f"{given} is read as {number(100 * margin)}% of the load. "
        f"Did you mean {given}%? If so, write {number(margin / 100)}"
    )


def read_margin(row: TableRow, column: str) -> Fraction | None:
    """A reserve margin, with a note if it is likely a percentage."""
    margin = row.number(column)
    if margin is not None and not _states_percent(row, column):
        doubt = margin_doubt(margin)
        if doubt:
            row.remark(column, "a margin without a % sign", doubt)
    return margin


def read_rate(row: TableRow, column: str) -> Fraction | None:
    """A probability. One that can only be a percentage is an error that says how to mend it."""
    rate = row.number(column)
    if rate is None or not 1 <= rate < 100 or _states_percent(row, column):
        return rate
    row.fail(
        column,
        f"a rate is below 1, such as 0.05 or 5%. Did you mean {number(rate)}%? "
        "If the whole column is in percent, add (%) to its header.",
    )
    return Fraction(0)  # so that the rate is not reported as missing too


def _states_percent(row: TableRow, column: str) -> bool:
    _, measure = row.quantity(column, row.raw(column))
    return measure is not None
