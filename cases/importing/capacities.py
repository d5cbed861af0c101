"""Finding each unit's capacity in another program's table, where a row may be a whole station."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ...models import InputError
from ..layouts import UNITS
from ..load_series.titles import LoadMeasure, MeasureKind, measure_in_remarks, measure_of, says
from ..load_series.zones import FAR_BELOW
from ..notes import note, option, quoted
from ..tables.grid import CellError, Stored
from ..tables.header import Column, Kind, named, split_measure
from ..tables.numbers import Measure, decimal_text, is_number
from ..tables.row import TableRow
from ..tables.table import Table
from .options import TOTAL_MW

# Looking at a fleet's cells for evidence. Faults are reported later, when the table is read.


def is_numeric(table: Table, position: int) -> bool:
    """Whether most of a column's filled cells are numbers."""
    cells = [row.at(position) for row in table.rows[:200] if row.at(position)]
    return 2 * sum(map(is_number, cells)) > len(cells)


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
    if measure:
        return value * measure.size
    return value


_CAPACITY = UNITS.by_name["capacity_mw"]
_COUNT = UNITS.by_name["count"]
_CAPACITY_WORDS = re.compile(r"\bcap\b|capaci|rating|power|leistung|puissance|poten[cz]")
_LESSER_WORDS = re.compile(r"\b(?:p?min|minimum|ramp|cost|factor|charge|storage|reactive)")
_TOTAL_WORDS = re.compile(r"total|installed|station|plant|existing|combined")
_EACH_WORDS = re.compile(r"\b(?:unit|size|each|per|generator|p ?max)\b")
_THINGS = "units|generators|gens|sets|machines|turbines|blocks"
_COUNT_WORDS = re.compile(
    rf"^(?:(?:n|no|nr|nb|num|number|#)\W*(?:of )?)?(?:{_THINGS})$|^(?:quantity|qty|anzahl)$"
)
_COUNT_TIMES_SIZE = re.compile(r"([1-9]\d?) ?[xX×*] ?(\d.*)")
_MOST_IN_A_ROW = 200  # units; a column of larger numbers counts something else
_LOW_USE = 0.55  # few fleets have a peak load under this share of their capacity


class RowTotals(NamedTuple):
    """The other reading of a table with counts: that each capacity is that of a whole row.

    Attributes:
        capacity_mw: The fleet's capacity under that reading.
        question: The error that asks which reading is right.
    """

    capacity_mw: float
    question: str

    def check(self, peak_mw: float, assumed_mw: float) -> None:
        """Ask, if the peak load suits this reading and not the capacity that was assumed."""
        suits = FAR_BELOW * self.capacity_mw <= peak_mw <= self.capacity_mw
        if suits and peak_mw < _LOW_USE * assumed_mw:
            raise InputError(self.question)


def is_measured(title: str) -> bool:
    """Whether a column's title speaks of a capacity or gives a measure."""
    _, measure = split_measure(title)
    return measure is not None or says(title, _CAPACITY_WORDS)


def find_capacity_column(table: Table, offer: str = "") -> None:
    """Take the one column that is titled like a capacity, or ask, with any other `offer`."""
    if "capacity_mw" in table:
        return
    header = table.header
    numeric = [position for position in header.spare if is_numeric(table, position)]
    likely = [position for position in numeric if is_titled_capacity(header.titles[position])]
    if len(likely) == 1:
        header.claim(likely[0], _CAPACITY)
        note(f"{table.grid.place}: the capacity is column {quoted(header.title('capacity_mw'))}")
        return
    choices = [option("--column", "capacity_mw", header.titles[at]) for at in likely or numeric]
    if not choices:
        raise InputError(f"{header.place}: there is no column of capacities")
    raise InputError(
        f"{header.place}: it is not clear which column is capacity_mw. Add one of these:\n  "
        + "\n  ".join(choices[:12])
        + f"\n{offer}".rstrip()
    )


def find_count_column(table: Table) -> None:
    """Take a column of small whole numbers that is titled like "Units" or "No. of sets"."""
    if "count" in table:
        return
    for position, title in table.header.spare.items():
        if not says(title, _COUNT_WORDS) or not is_numeric(table, position):
            continue
        counts = filter(None, (row.peek_number(position) for row in table))
        if all(count.denominator == 1 and 0 < count <= _MOST_IN_A_ROW for count in counts):
            table.header.claim(position, _COUNT)
            return


def settle_capacity(
    table: Table, named: Mapping[str, Sequence[str]], unit: str | None
) -> RowTotals | None:
    """Find the MW of each single unit.

    Args:
        table: The fleet.
        named: The headers that the user has given for our columns.
        unit: What the user says that the capacities are in.

    Returns:
        The other reading, if the rows have counts and only the load can show that it is wrong.
    """
    if TOTAL_MW in named:
        _divide_total(table, table.header.find(named[TOTAL_MW][0]), "capacity_mw" in named, unit)
        return None
    is_settled = "capacity_mw" in named or all(count_in(row) <= 1 for row in table)
    is_settled = is_settled or _find_size_beside_total(table)
    settle_measure(table, "capacity_mw", unit)
    _split_products(table)
    title = table.header.title("capacity_mw")
    if is_settled or title == "capacity_mw":
        return None
    question = (
        f"{table.place_of('capacity_mw')}: this may be the capacity of each unit, or of all "
        f"that the row counts. Add {option('--column', 'capacity_mw', title)} for each, or "
        f"{option('--column', TOTAL_MW, title)} for all."
    )
    if says(title, _TOTAL_WORDS):
        raise InputError(question)
    if says(title, _EACH_WORDS):
        return None
    return RowTotals(float(sum(map(capacity_in, table))), question)


def is_titled_capacity(title: str) -> bool:
    """Whether a title may be that of a unit's greatest output."""
    if says(title, _LESSER_WORDS):
        return False
    _, measure = split_measure(title)
    if measure:
        return measure.name in ("kW", "MW", "GW")
    return says(title, _CAPACITY_WORDS) or _as_power(measure_of(title)) is not None


def _as_power(measure: LoadMeasure | None) -> Measure | None:
    """The measure as tables know it, if it is one of power."""
    if measure is None or measure.kind is not MeasureKind.POWER:
        return None
    return Measure(measure.name, "power", Fraction(measure.size).limit_denominator(1_000))


def settle_measure(table: Table, column: str, unit: str | None) -> None:
    """Take a column's measure from the user, its title, or else the titles above the header."""
    header = table.header
    binding = header.bindings[column]
    if unit:
        measure = _as_power(measure_of(unit))
        if measure is None:
            raise InputError(f'--capacity-unit: {quoted(unit)} is no measure such as kW or "10 MW"')
    else:
        measure = _as_power(measure_of(header.title(column))) or binding.measure
    if measure is None:
        measure = _as_power(measure_in_remarks(header.remarks))
        if measure and measure.size != 1:
            note(
                f"{table.place_of(column)}: read as {measure.name}, as the file says; "
                "or give --capacity-unit"
            )
    header.bindings[column] = binding._replace(measure=measure)


def _split_products(table: Table) -> None:
    """Read a capacity such as "2 x 600" as a count and a size."""
    products = [_COUNT_TIMES_SIZE.fullmatch(row.raw("capacity_mw")) for row in table]
    if "count" in table or not any(products):
        return
    counts = ["1"] * len(products)
    sizes = [row.raw("capacity_mw") for row in table]
    for index, product in enumerate(products):
        if product:
            counts[index], sizes[index] = product.groups()
    title = table.header.title("capacity_mw")
    table.derive(_COUNT, title, counts)
    table.derive(_CAPACITY, title, sizes, table.header.bindings["capacity_mw"].measure)


def _find_size_beside_total(table: Table) -> bool:
    """If the capacity and another column are a unit's size and its row's total, read the size."""
    header = table.header
    title = header.title("capacity_mw")
    own = header.bindings["capacity_mw"].position
    for other in list(header.spare):
        if _is_count_times(table, other, own):
            return True
        if _is_count_times(table, own, other):
            header.claim(other, _CAPACITY)
            note(
                f"{table.grid.place}: each unit's capacity is {quoted(header.titles[other])}, "
                f"as {quoted(title)} is that times the count"
            )
            return True
    return False


def _is_count_times(table: Table, total: int, each: int) -> bool:
    """Whether one column is the count times another, to within 10%, in most rows of several."""
    rows = [row for row in table if count_in(row) > 1]
    fitting = 0
    for row in rows:
        whole = row.peek_number(total) or Fraction(0)
        product = (row.peek_number(each) or Fraction(0)) * count_in(row)
        fitting += whole > 0 and abs(product - whole) <= whole / 10
    return fitting >= 0.75 * len(rows)


def _divide_total(table: Table, position: int, size_is_named: bool, unit: str | None) -> None:
    """Divide each row's total among its count of units, or into units of the size beside it."""
    header = table.header
    if "count" not in table and not size_is_named:
        raise InputError(f"--column {TOTAL_MW} needs --column count or --column capacity_mw too")
    header.claim(position, Column(TOTAL_MW, Kind.POWER))
    for column in (TOTAL_MW, "capacity_mw"):
        if column in table:
            settle_measure(table, column, unit)
    counts: list[str] = []
    capacities: list[str] = []
    for row in table:
        total = row.number(TOTAL_MW, needed=True) or Fraction(0)
        count = row.peek_number("count")
        if not total:
            count = Fraction(0)
        elif count is None:
            count = Fraction(max(1, round(total / (capacity_in(row) or total))))
        counts.append(Stored(decimal_text(count)))
        capacities.append(Stored(decimal_text(round(total / (count or 1), 3))))
    table.derive(_COUNT, header.title("count"), counts)
    table.derive(_CAPACITY, header.title(TOTAL_MW), capacities)


# Rows that are a station's total, in a table that lists the station's units as well.
#
# Such a row has a name like any other. It shows by how the table marks it off from the rows next to
# it, and by having their sum for its capacity.


_LEAST_SUMS = 0.7  # of the marked rows that have several units; a few totals may be out of date

Stations = dict[TableRow, list[TableRow]]  # each row that may be a total, and the rows of its units


class _Reading(NamedTuple):
    """What one way of marking stations off would make of the table.

    Attributes:
        sums: How many totals are the sum of several units.
        is_plain: Whether the marks are plain ones, and every marked row is a total.
        totals: The marked rows that have the MW of their units.
        others: Those that have not.
    """

    sums: int
    is_plain: bool
    totals: list[TableRow]
    others: list[TableRow]


def drop_station_totals(table: Table, answer: str | None) -> None:
    """Leave such rows out, or ask if they are in doubt. `answer` is "skip" or "keep", if given."""
    if answer == "keep" or "capacity_mw" not in table:
        return
    readings = list(_readings(table, is_asked_for=answer == "skip"))
    if not readings:
        if answer:
            note(f"{table.grid.place}: --station-totals: no row is the sum of those next to it")
        return
    best = max(readings, key=lambda reading: (reading.is_plain, reading.sums))
    rows = _rows_named(best.totals)
    if not answer and not best.is_plain:
        raise InputError(
            f"{table.grid.place}: {rows} may be a station's total, as the units next to it have "
            "the same MW together. Add --station-totals skip to leave such rows out, or "
            "--station-totals keep if they are units."
        )
    note(
        f"{table.grid.place}: skipped {rows}: a station's total, whose units are listed too. "
        "--station-totals keep reads such rows as units."
    )
    if best.others:
        note(f"{table.grid.place}: kept {_rows_named(best.others)}: no sum of the rows next to it")
    totals = set(best.totals)
    table.keep([row for row in table if row not in totals])


def _readings(table: Table, *, is_asked_for: bool) -> Iterator[_Reading]:
    """Each reading that the capacities bear out, with the totals above their units or below."""
    mw = {row: float(count_in(row) * capacity_in(row)) for row in table}
    for rows in (table.rows, table.rows[::-1]):
        for stations, mark in _markings(table, rows):
            sizes = {row: _units_in(mw[row], units, mw) for row, units in stations.items() if units}
            several = [row for row in sizes if len(stations[row]) > 1]
            sums = sum(sizes[row] > 1 for row in several)
            whole_sums = sum(sizes[row] == len(stations[row]) for row in several)
            # Round capacities often add up by chance, so a sum alone needs the names behind it.
            is_likely = whole_sums > 1 or sums > 3 or is_asked_for or mark == "name"
            if sums and is_likely and sums >= _LEAST_SUMS * len(several):
                totals = sorted(filter(sizes.get, sizes), key=lambda row: row.line)
                others = [row for row, size in sizes.items() if not size]
                is_plain = whole_sums > 1 and not others and mark != "label"
                yield _Reading(sums, is_plain, totals, others)


def _markings(table: Table, rows: Sequence[TableRow]) -> Iterator[tuple[Stations, str]]:
    """The stations by a name that their units' begin with, by a blank cell, or by a label."""
    yield _by_name(rows), "name"
    for position in range(len(table.header.titles)):
        cells = [row.at(position) for row in rows]
        if not all(cells) and any(cells):
            yield _sections(rows, [not cell for cell in cells]), "blank"
            yield _sections(rows, list(map(bool, cells))), "label"
        elif 1 < cells.count(cells[0]) < len(cells):
            yield _sections(rows, [cell == cells[0] for cell in cells]), "label"


def _sections(rows: Sequence[TableRow], marks: Sequence[bool]) -> Stations:
    """Each marked row, and the rows up to the next."""
    stations: Stations = {}
    units: list[TableRow] = []
    for row, is_marked in zip(rows, marks, strict=True):
        if is_marked:
            units = stations[row] = []
        else:
            units.append(row)
    return stations


def _by_name(rows: Sequence[TableRow]) -> Stations:
    """Each row such as "Alder", and the rows such as "Alder B1" that follow it."""
    stations: Stations = {}
    station = rows[0]
    for row in rows[1:]:
        stem, name = station.raw("unit"), row.raw("unit")
        if stem and name.startswith(stem) and re.match(r"[\W_]", name[len(stem) :]):
            stations.setdefault(station, []).append(row)
        else:
            station = row
    return stations


def _units_in(total: float, units: Sequence[TableRow], mw: dict[TableRow, float]) -> int:
    """How many of the first units add up to the total, give or take their rounding; or 0."""
    for count, running in enumerate(accumulate(map(mw.__getitem__, units)), 1):
        if total and abs(running - total) <= min(total / 100, count / 2):
            return count
        if running > total:
            break
    return 0


def _rows_named(rows: Sequence[TableRow]) -> str:
    return named("row", [f"{row.line} ({quoted(row.raw('unit'))})" for row in rows], most=4)
