"""Another program's table of units or links, and the rows of any file that the user leaves out.

A register's cells are looked at here only for evidence. Their faults are reported later, when the
ordinary reader of cases reads the table.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice

from ...models import InputError
from ...models.text import counted, listing, near_match
from ..layouts import LINKS, UNITS
from ..notes import Problems, note, option, quoted
from ..tables.grid import CellError, Grid, Hints, Stored, cell_at, tidy
from ..tables.header import DEEPEST_HEADER, Column, Kind, Layout, is_wide, key, position_of
from ..tables.numbers import MEASURES, Measure, decimal_text, is_number, parse_number
from ..tables.table import Table, TableRow
from .load.sheet import RawColumn
from .options import ImportOptions, Named, Pair, fits_pattern, no_column, position_or_number
from .titles import measure_in_remarks, measure_of, says

_MOST_ROWS_OF_TITLES = 2  # above the header
_MOST_OFFERED = 12


@dataclass(frozen=True)
class Field:
    """A column of a register, whether or not it is read as one of ours."""

    table: "Register"
    position: int

    @property
    def title(self) -> str:
        """Its header."""
        return self.table.header.titles[self.position]

    @property
    def full_title(self) -> str:
        """Its header, after any titles that stand right above it."""
        above = (cell_at(cells, self.position) for cells in self.table.rows_around_header[0])
        return " ".join(" ".join([*above, self.title]).split())

    @property
    def handle(self) -> str:
        """What names it in an option: its title, or its number if the title is shared."""
        is_own = self.title and self.table.header.titles.count(self.title) == 1
        return self.title if is_own else f"#{self.position + 1}"

    @property
    def cells(self) -> list[str]:
        """Its cell in each row."""
        return [row.at(self.position) for row in self.table]

    @property
    def labels(self) -> list[str]:
        """Its distinct cells that are filled."""
        return list(filter(None, dict.fromkeys(self.cells)))

    @property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        cells = list(filter(None, (row.at(self.position) for row in self.table.rows[:200])))
        return 2 * sum(map(is_number, cells)) > len(cells)

    @property
    def numbers(self) -> dict[TableRow, Fraction]:
        """The bare number in each row that has one other than 0."""
        return {row: value for row in self.table if (value := row.peek_number(self.position))}

    def measure(self, dimension: str) -> Measure | None:
        """The measure of "power" or "energy" that its title gives, or a row of measures."""
        below = cell_at(self.table.rows_around_header[1], self.position)
        texts = [self.title, below] if key(below) in MEASURES else [self.title]
        return next(filter(None, (_if_of(dimension, measure_of(text)) for text in texts)), None)

    def says(self, words: re.Pattern[str], unless: re.Pattern[str] | None = None) -> bool:
        """Whether its title has one of these words, and none of those others."""
        return says(self.title, words) and not (unless and says(self.title, unless))

    def claim(self, name: str) -> None:
        """Read it as our column of this name."""
        self.table.header.claim(self.position, self.table.our_column(name))

    def use(self) -> None:
        """Leave it out of the note on the columns that were ignored."""
        self.table.header.spare.pop(self.position, None)


class Register(Table):
    """A table that was not made for us, and which the import completes.

    Attributes:
        place: The file, as messages name it.
        named: The headers that the user has given for our columns.
        flag: The option that gives them.
    """

    def __init__(
        self, grid: Grid, layout: Layout, hints: Hints, problems: Problems, named: Named
    ) -> None:
        super().__init__(grid, layout, hints, problems)
        self.place = grid.place
        self.named = named
        self.flag = "--link-column" if layout.name == LINKS.name else "--column"
        self._ours = UNITS.by_name | (LINKS.by_name if layout.name == LINKS.name else {})

    @property
    def fields(self) -> list[Field]:
        """All of its columns."""
        return [Field(self, position) for position in range(len(self.header.titles))]

    @property
    def spare(self) -> list[Field]:
        """Those with a title that nothing reads yet."""
        return [Field(self, position) for position in self.header.spare]

    @cached_property
    def rows_around_header(self) -> tuple[list[list[str]], list[str]]:
        """The rows right above the header that are part of it, and the row below it."""
        rows = [cells for _, cells in self.grid.rows[: DEEPEST_HEADER + 1]] + [[]]
        index = list(accumulate(map(len, rows), initial=0)).index(len(self.header.remarks))
        return list(filter(is_wide, rows[:index][-_MOST_ROWS_OF_TITLES:])), rows[index + 1]

    def our_column(self, name: str) -> Column:
        """A column of the case format, or else one of MW that only an import has."""
        return self._ours.get(name) or Column(name, Kind.POWER)

    def field(self, name: str) -> Field:
        """The one that is read as our column of this name."""
        return Field(self, self.header.bindings[name].position)

    def find(self, title: str) -> Field:
        """The one that the user names by its title, or by a number such as "#3"."""
        position = position_or_number(title, self.header.titles)
        return Field(self, self.header.find(title) if position is None else position)

    def column(self, title: str) -> Field | None:
        """The one with a title that --skip or --only goes by, which is a use of it."""
        position = position_of(title, self.header.titles)
        if position is None:
            return None
        self.header.spare.pop(position, None)
        return Field(self, position)

    def measure(self, name: str) -> Measure | None:
        """What one of our columns is read in, if the table has it and says."""
        return self.header.bindings[name].measure if name in self else None

    def set_measure(self, name: str, measure: Measure | None) -> None:
        """Read one of our columns in this measure."""
        self.header.bindings[name] = self.header.bindings[name]._replace(measure=measure)

    def settle_measure(self, name: str, dimension: str = "power", unit: str | None = None) -> None:
        """Take a column's measure from the user's `unit`, its header, or the titles above that."""
        measure = _if_of(dimension, measure_of(unit or ""))
        if unit and measure is None:
            raise InputError(f'--capacity-unit: {quoted(unit)} is no measure such as kW or "10 MW"')
        measure = measure or self.field(name).measure(dimension) or self.measure(name)
        if measure is None:
            measure = _if_of(dimension, measure_in_remarks(self.header.remarks))
            if measure and measure.size != 1:
                has_option = dimension == "power" and self.flag == "--column"
                remedy = "give --capacity-unit" if has_option else "put its own in its header"
                self.note(f"read as {measure.name}, as the file says; or {remedy}", name)
        self.set_measure(name, measure)

    def rewrite(self, name: str, cells: Sequence[str], title: str = "") -> None:
        """Read one of our columns from other cells, which are in the measure that it had."""
        measure = self.measure(name)
        self.derive(self.our_column(name), title or self.header.title(name), cells, measure)

    def set_numbers(self, name: str, values: Iterable[Fraction | None], title: str = "") -> None:
        """Read one of our columns from these numbers, which are in the case's own measure."""
        cells = [number_cell(value) for value in values]
        self.derive(self.our_column(name), title or self.header.title(name), cells)

    def note(self, message: str, column: str = "") -> None:
        """Say how the table, or one of our columns in it, was read."""
        note(f"{self.place_of(column) if column else self.place}: {message}")

    def option(self, name: str, title: str) -> str:
        """The option that reads a header as one of our columns; or none, if it is empty."""
        return option(self.flag, name, title)

    def choices(self, name: str, titles: Iterable[str]) -> str:
        """The end of a message that offers each of these headers for one of our columns."""
        options = [self.option(name, title) for title in islice(titles, _MOST_OFFERED)]
        return "\n  ".join(["Add one of these:", *options])

    def question(self, name: str, titles: Iterable[str]) -> str:
        """The message that asks which of these headers is one of our columns."""
        choices = self.choices(name, titles)
        return f"{self.header.place}: it is not clear which column is {name}. {choices}"


def _if_of(dimension: str, measure: Measure | None) -> Measure | None:
    """The measure, if it has this dimension. To a table, an hour's energy is its mean power."""
    if measure is None or measure.dimension != dimension:
        return None
    return measure._replace(dimension="power")


def number_cell(value: Fraction | None) -> str:
    """A number as a cell that no decimal mark can change."""
    return "" if value is None else Stored(decimal_text(value))


def listed_titles(table: Table, most: int = 8) -> str:
    """A table's headers, for a message."""
    return listing([quoted(title) for title in table.header.titles if title], most)


def count_in(row: TableRow) -> Fraction:
    """How many units the row stands for."""
    count = row.peek_number("count")
    return Fraction(1) if count is None else count


def capacity_in(row: TableRow) -> Fraction:
    """The row's capacity in MW, or 0 if it cannot be read."""
    if "capacity_mw" not in row.table:
        return Fraction(0)
    try:
        value, measure = row.quantity("capacity_mw", row.raw("capacity_mw"))
    except CellError:
        return Fraction(0)
    return value * measure.size if measure else value


def total_mw(rows: Iterable[TableRow]) -> Fraction:
    """The capacity of all the units that these rows count."""
    return sum((count_in(row) * capacity_in(row) for row in rows), Fraction(0))


# Leaving rows out with --skip and --only, in whichever of the files has the column.


class Selection:
    """The rows of one file that match no --skip and, for each column that has any, an --only.

    Args:
        place: The file, as messages name it.
        titles: Its headers.
        find: Gives its column with a header, if it has one.
        options: The user's options.

    Attributes:
        columns: The column of each of those options whose header the file has.
        met: The cells that are meant by each of them that some row matches.
        only: For each column with an --only that is met, the cells to keep.
    """

    def __init__(
        self,
        place: str,
        titles: Sequence[str],
        find: Callable[[str], Field | RawColumn | None],
        options: ImportOptions,
    ) -> None:
        self.place = place
        self.titles = titles
        pairs = (*options.skip, *options.only)
        self.columns = {pair: column for pair in pairs if (column := find(pair.name))}
        found = {pair: labels_matching(c.cells, pair.value) for pair, c in self.columns.items()}
        self.met = {pair: labels for pair, labels in found.items() if labels}
        self._skip = [(self.columns[p], self.met[p]) for p in options.skip if p in self.met]
        self.only: dict[Field | RawColumn, set[str]] = {}
        for pair in filter(self.met.get, options.only):
            self.only.setdefault(self.columns[pair], set()).update(self.met[pair])

    def matches(self, rows: int) -> list[bool]:
        """Whether each of the file's rows is kept."""
        tests = [[cell not in labels for cell in c.cells] for c, labels in self._skip]
        tests += [[cell in labels for cell in c.cells] for c, labels in self.only.items()]
        return list(map(all, zip(*tests, strict=True))) if tests else [True] * rows

    def wanted(self, rows: int) -> list[bool]:
        """As `matches`, for a file that must keep some. A note counts the others."""
        wanted = self.matches(rows)
        if wanted and not any(wanted):
            raise InputError(f"{self.place}: --skip and --only leave none of its rows")
        if not all(wanted):
            note(f"{self.place}: left out {wanted.count(False):,} of {counted(rows, 'row')}")
        return wanted


def unmet(pairs: Iterable[Pair], files: Sequence[Selection]) -> Iterator[str]:
    """The error for each --skip or --only that no row of these files matches."""
    for pair in pairs:
        if any(pair in file.met for file in files):
            continue
        if file := next((file for file in files if pair in file.columns), None):
            labels = filter(None, dict.fromkeys(file.columns[pair].cells[:50_000]))
            fault = f"no row has {quoted(pair.value)}. {near_match(pair.value, labels)}"
            yield f"{file.place}, column {pair.name}: {fault}"
        else:
            titles = [title for file in files for title in file.titles]
            yield f"{listing([file.place for file in files])}: {no_column(pair.name, titles)}"


def labels_matching(cells: Sequence[str], value: str) -> set[str]:
    """The cells that equal the value, or else those that fit it as a pattern with *."""
    labels = set(cells)
    if value in labels and len(labels) > 5_000:
        return {value}  # a reading or a time, copied from a message
    wanted = _comparable(value)
    equal = {label for label in labels if _comparable(label) == wanted}
    return equal or {label for label in labels if fits_pattern(label, value)}


def _comparable(cell: str) -> object:
    """Letter case makes no difference, and 0 is 0.0; but 007 is a name."""
    if cell.isdecimal() and cell.startswith("0") and cell != "0":
        return cell
    try:
        return parse_number(cell, ".")
    except CellError:
        return " ".join(tidy(cell).casefold().split())
