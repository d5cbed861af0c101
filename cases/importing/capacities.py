"""Each unit's MW in another program's table, where a row may be a station, and a store's MWh."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ...models import InputError
from ...models.text import counted
from ..notes import quoted
from ..tables.header import named, split_measure
from ..tables.table import TableRow
from .options import FAR_BELOW, TOTAL_MW
from .register import Field, Register, capacity_in, count_in
from .titles import KIND_WORDS, UNUSABLE, measure_of, says

_CAPACITY_WORDS = re.compile(r"\bcap\b|capaci|rating|power|leistung|puissance|poten[cz]")
_LESSER_WORDS = re.compile(r"\b(?:p?min|minimum|ramp|cost|factor|charge|storage|reactive)")
_TOTAL_WORDS = re.compile(r"total|installed|station|plant|existing|combined")
_EACH_WORDS = re.compile(r"\b(?:unit|size|each|per|generator|p ?max)\b")
_THINGS = "units|generators|gens|sets|machines|turbines|blocks"
_COUNT_WORDS = re.compile(
    rf"^(?:(?:n|no|nr|nb|num|number|#)\W*(?:of )?)?(?:{_THINGS})$|^(?:quantity|qty|anzahl)$"
)
_COUNT_TIMES_SIZE = re.compile(r"([1-9]\d?) ?[xX×*] ?(\d.*)")
OF_ALL_COUNTED = "read as the total of the units that a row counts"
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


def is_measured(field: Field) -> bool:
    """Whether a column's title speaks of a capacity or gives a measure."""
    _, measure = split_measure(field.title)
    return measure is not None or field.says(_CAPACITY_WORDS)


def may_be_capacity(field: Field) -> bool:
    """Whether a column has numbers, and a title that may be that of a unit's greatest output."""
    if field.says(_LESSER_WORDS) or not field.is_numeric:
        return False
    _, measure = split_measure(field.title)
    if measure:
        return measure.name in ("kW", "MW", "GW")
    return field.says(_CAPACITY_WORDS) or field.measure("power") is not None


def find_capacity_column(table: Register, offer: str) -> None:
    """Take the one column that is titled like a capacity, or ask, with any other `offer`."""
    if "capacity_mw" in table or TOTAL_MW in table.named:
        return
    likely = list(filter(may_be_capacity, table.spare))
    if len(likely) == 1:
        likely[0].claim("capacity_mw")
        table.note(f"the capacity is column {quoted(table.header.title('capacity_mw'))}")
        return
    titles = [field.title for field in likely or table.spare if field.is_numeric]
    if not titles:
        raise InputError(f"{table.header.place}: there is no column of capacities")
    raise InputError(f"{table.question('capacity_mw', titles)}\n{offer}".rstrip())


def find_count_column(table: Register) -> None:
    """Take a column of small whole numbers that is titled like "Units" or "No. of sets"."""
    if "count" in table or "count" in table.named:
        return
    for field in table.spare:
        if field.says(_COUNT_WORDS) and field.is_numeric:
            counts = field.numbers.values()
            if all(count.denominator == 1 and 0 < count <= _MOST_IN_A_ROW for count in counts):
                field.claim("count")
                return


def settle_capacity(table: Register, unit: str | None) -> RowTotals | None:
    """Find the MW of each single unit. `unit` is what the user says that the capacities are in.

    Returns:
        The other reading, if the rows have counts and only the load can show that it is wrong.
    """
    if TOTAL_MW in table.named:
        _divide_total(table, unit)
        return None
    is_settled = "capacity_mw" in table.named or all(count_in(row) <= 1 for row in table)
    is_settled = is_settled or _find_size_beside_total(table)
    table.settle_measure("capacity_mw", unit=unit)
    _split_products(table)
    title = table.header.title("capacity_mw")
    if is_settled or title == "capacity_mw":
        return None
    question = (
        f"{table.place_of('capacity_mw')}: this may be the capacity of each unit, or of all "
        f"that the row counts. Add {table.option('capacity_mw', title)} for each, or "
        f"{table.option(TOTAL_MW, title)} for all."
    )
    if says(title, _TOTAL_WORDS):
        raise InputError(question)
    if says(title, _EACH_WORDS):
        return None
    return RowTotals(float(sum(map(capacity_in, table))), question)


def _split_products(table: Register) -> None:
    """Read a capacity such as "2 x 600" as a count and a size."""
    cells = table.cells("capacity_mw")
    products = {cell: m.groups() for cell in cells if (m := _COUNT_TIMES_SIZE.fullmatch(cell))}
    if products and "count" not in table:
        counts, sizes = zip(*(products.get(cell, ("1", cell)) for cell in cells), strict=True)
        table.rewrite("count", counts, table.header.title("capacity_mw"))
        table.rewrite("capacity_mw", sizes)


def _find_size_beside_total(table: Register) -> bool:
    """If the capacity and another column are a unit's size and its row's total, read the size."""
    own, title = table.field("capacity_mw"), quoted(table.header.title("capacity_mw"))
    rows = [row for row in table if count_in(row) > 1]

    def is_count_times(total: Field, each: Field) -> bool:
        """Whether one is the count times the other, to within 10%, in most rows of several."""
        wholes = [row.peek_number(total.position) or Fraction(0) for row in rows]
        products = [(row.peek_number(each.position) or 0) * count_in(row) for row in rows]
        pairs = zip(wholes, products, strict=True)
        return sum(mw > 0 and abs(n - mw) <= mw / 10 for mw, n in pairs) >= 0.75 * len(rows)

    for other in table.spare:
        if is_count_times(other, own):
            return True
        if is_count_times(own, other):
            other.claim("capacity_mw")
            size = quoted(other.title)
            table.note(f"each unit's capacity is {size}, as {title} is that times the count")
            return True
    return False


def _divide_total(table: Register, unit: str | None) -> None:
    """Divide each row's total among its count of units, or into units of the size beside it."""
    totals = table.find(table.named[TOTAL_MW][0])
    if "count" not in table and "capacity_mw" not in table.named:
        raise InputError(f"--column {TOTAL_MW} needs --column count or --column capacity_mw too")
    totals.claim(TOTAL_MW)
    for column in filter(table.__contains__, (TOTAL_MW, "capacity_mw")):
        table.settle_measure(column, unit=unit)
    counts, capacities = [], []
    for row in table:
        total = row.number(TOTAL_MW, needed=True) or Fraction(0)
        count = row.peek_number("count") if total else Fraction(0)
        if count is None:
            count = Fraction(max(1, round(total / (capacity_in(row) or total))))
        counts.append(count)
        capacities.append(round(total / (count or 1), 3))
    table.set_numbers("count", counts)
    table.set_numbers("capacity_mw", capacities, table.header.title(TOTAL_MW))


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


def drop_station_totals(table: Register, answer: str | None) -> None:
    """Leave such rows out, or ask if they are in doubt. `answer` is "skip" or "keep", if given."""
    if answer == "keep" or "capacity_mw" not in table:
        return
    readings = list(_readings(table, is_asked_for=answer == "skip"))
    if not readings:
        if answer:
            table.note("--station-totals: no row is the sum of those next to it")
        return
    best = max(readings, key=lambda reading: (reading.is_plain, reading.sums))
    rows = _rows_named(best.totals)
    if not answer and not best.is_plain:
        raise InputError(
            f"{table.place}: {rows} may be a station's total, as the units next to it have "
            "the same MW together. Add --station-totals skip to leave such rows out, or "
            "--station-totals keep if they are units."
        )
    table.note(
        f"skipped {rows}: a station's total, whose units are listed too. "
        "--station-totals keep reads such rows as units."
    )
    if best.others:
        table.note(f"kept {_rows_named(best.others)}: no sum of the rows next to it")
    totals = set(best.totals)
    table.keep([row for row in table if row not in totals])


def _readings(table: Register, *, is_asked_for: bool) -> Iterator[_Reading]:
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


def _markings(table: Register, rows: Sequence[TableRow]) -> Iterator[tuple[Stations, str]]:
    """The stations by a name that their units' begin with, by a blank cell, or by a label."""
    yield _by_name(rows), "name"
    for field in table.fields:
        cells = [row.at(field.position) for row in rows]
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


# Batteries and pumped storage, where the columns plainly give their size.

_SIZE_WORDS = re.compile(r"storage|speicher|battery|energy (?:capacity|rating)")
_NO_SIZE_WORDS = re.compile(r"cost|price|\bper\b|/|\bmin|initial|annual|generation|output")
_SUM_WORDS = re.compile(r"\bagg|total")
_EFFICIENCY_WORDS = re.compile(r"round.?trip|\brte\b|(?:storage|cycle) efficiency")
_STORE_WORDS = re.compile(r"stor|batter|pump|speicher|flywheel|\b(?:bess|ba|ps|es|phs|caes)\b")


def settle_storage(table: Register) -> None:
    """Take the one column that is titled as a store's MWh, and then one for its efficiency."""
    if "energy_mwh" not in table and "energy_mwh" not in table.named:
        _find_store_size(table)
    for name in filter(table.own, ("energy_mwh", "period_energy_mwh")):
        table.settle_measure(name, "energy")
        if (stated := measure_of(table.header.title(name))) and table.field(name).says(UNUSABLE):
            table.set_measure(name, stated)  # such as GJ, which the cells are then refused for
    if not table.own("energy_mwh"):
        return
    if _has_sums(table.field("energy_mwh")):
        sizes = [(row.number("energy_mwh"), count_in(row)) for row in table]
        if any(mwh and count > 1 for mwh, count in sizes):
            table.note(OF_ALL_COUNTED, "energy_mwh")
            each = [round(mwh / (count or 1), 3) if mwh else None for mwh, count in sizes]
            table.set_numbers("energy_mwh", each)
    if "efficiency" in table.named:
        return
    found = [field for field in table.spare if field.says(_EFFICIENCY_WORDS)]
    if len(found) == 1 and found[0].is_numeric:
        found[0].claim("efficiency")
    if table.own("efficiency"):
        # The column may have a 0, or a thermal efficiency, for the units that are no stores.
        cells = [row.raw("efficiency") if row.peek_number("energy_mwh") else "" for row in table]
        table.rewrite("efficiency", cells)
        if table.header.title("efficiency") != "efficiency":
            table.note("read as the share that a store gives back", "efficiency")


def _find_store_size(table: Register) -> None:
    """A reservoir has a size too, so a row must be labelled a store if the table has labels."""
    titled = [field for field in table.spare if field.says(_SIZE_WORDS, unless=_NO_SIZE_WORDS)]
    found = [field for field in titled if field.measure("energy") and field.numbers]
    if not found:
        return
    size, sized = found[0], found[0].numbers
    kinds = [field.position for field in table.fields if field.says(KIND_WORDS)]
    stores = {r for r in sized if not kinds or any(says(r.at(at), _STORE_WORDS) for at in kinds)}
    may_be_sums = any(count_in(row) > 1 for row in stores) and not _has_sums(size)
    if len(found) > 1 or not stores or may_be_sums:
        choices = " or ".join(table.option("energy_mwh", field.title) for field in found)
        table.note(f"no unit is read as a store. For the MWh of each, add {choices}.")
        return
    if len(stores) < len(sized):
        table.note(
            f"{quoted(size.title)} is not read in {counted(len(sized) - len(stores), 'row')} whose "
            f"type is no store. To read it in all, add {table.option('energy_mwh', size.title)}."
        )
    size.use()
    cells = [row.at(size.position) if row in stores else "" for row in table]
    table.derive(table.our_column("energy_mwh"), size.title, cells, size.measure("energy"))


def _has_sums(size: Field) -> bool:
    """Whether a row's MWh are those of all the units that it counts."""
    return TOTAL_MW in size.table.named or size.says(_SUM_WORDS)
