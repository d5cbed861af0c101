"""The columns of the units, links and tasks that we do not use, which travel with the tasks."""

import re

from ..notes import note
from ..tables.grid import NO_VALUE, Unreadable
from ..tables.numbers import is_number
from ..tables.row import TableRow
from ..tables.table import Table
from .recurrence import BESIDE_INTERVAL

# Each of these columns means nothing without another.
COMPANIONS = {"efficiency": "energy_mwh", "overrun": "overrun_chance"}
# What each of these is read as. A fleet's register may have such a header for something else.
_MEANINGS = {
    "energy_mwh": "the size of a store, which gives back only what it has taken in",
    "available_mw": "the MW that remain during the outage",
    "cost": "money for the work, in the same measure as all other money",
}
_PER_SOMETHING = re.compile(r"/|\bper\b|wh\b", re.IGNORECASE)


def release_lookalikes(table: Table, *, needs_costs: bool) -> None:
    """Leave as remarks the columns that have one of our headers, but plainly hold something else.

    Format 1 has not always had these columns, and a case that was stored with one must still open.

    Args:
        table: The units, the links or the tasks.
        needs_costs: Whether the objective or a cap uses the cost of the work.
    """
    header = table.header
    if table.own("cost"):
        texts = [cell for cell in table.cells("cost") if cell and cell.lower() not in NO_VALUE]
        if _PER_SOMETHING.search(header.title("cost")):
            header.release("cost", "it is no sum for the work; did you mean 'marginal_cost'?")
        elif not needs_costs and not all(map(is_number, texts)):
            header.release("cost", "not all of it is plain numbers")
    if (
        table.own("energy_mwh")
        and table.rows
        and all(row.peek_number("energy_mwh") for row in table)
    ):
        header.release("energy_mwh", "it would make every unit a store")
    for column, companion in COMPANIONS.items():
        if table.own(column) and not table.own(companion):
            header.release(column, f"there is no column {companion}")
    for column in BESIDE_INTERVAL:
        if table.own(column) and not table.own("max_interval"):
            header.release(column, "there is no column max_interval")
    for column, meaning in _MEANINGS.items():
        if table.own(column) and header.title(column) != column and any(table.cells(column)):
            remedy = f'add --column "{column}="' if table.hints.foreign else "rename the column"
            note(f"{table.place_of(column)}: read as {meaning}. If it is not, {remedy}.")


def remarks_in(row: TableRow | None) -> dict[str, str]:
    """The row's text in each column that we do not use, by its title."""
    if row is None or not row.table.header.keeps_spare:
        return {}
    remarks: dict[str, str] = {}
    for position, title in row.table.header.spare.items():
        cell = row.at(position)
        if cell and not isinstance(cell, Unreadable):
            remarks[title] = f"{remarks[title]}; {cell}" if title in remarks else str(cell)
    return remarks
