"""Telling apart the columns of a register whose header has several rows, or repeats a title."""

from ..tables.grid import cell_at
from ..tables.header import is_wide, position_of
from ..tables.table import Table

_MOST_ROWS_OF_TITLES = 2  # above the header


def full_titles(table: Table) -> list[str]:
    """Each column's title, after any that stand right above it."""
    above = []
    cells_left = len(table.header.remarks)
    for _, cells in table.grid.rows:
        if cells_left <= 0:
            break
        cells_left -= len(cells)
        above.append(cells)
    rows = [*filter(is_wide, above[-_MOST_ROWS_OF_TITLES:]), table.header.titles]
    positions = range(len(table.header.titles))
    return [" ".join(" ".join(cell_at(cells, at) for cells in rows).split()) for at in positions]


def handle(table: Table, position: int) -> str:
    """What names a column in an option: its title, or its number if the title is shared."""
    titles = table.header.titles
    if titles[position] and titles.count(titles[position]) == 1:
        return titles[position]
    return f"#{position + 1}"


def position_named(table: Table, title: str) -> int:
    """The position of the column with a title, or with a number such as "#3"."""
    numbers = [f"#{number}" for number in range(1, len(table.header.titles) + 1)]
    if title in numbers and position_of(title, table.header.titles) is None:
        return numbers.index(title)
    return table.header.find(title)
