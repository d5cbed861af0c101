"""Finding each unit's capacity in another program's table, where a row may be a whole station."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...models import InputError
from ..layouts import UNITS
from ..load_series.options import option
from ..load_series.titles import LoadMeasure, MeasureKind, measure_in_remarks, measure_of, says
from ..load_series.zones import FAR_BELOW
from ..notes import note, quoted
from ..tables.grid import Stored
from ..tables.layout import Column, Kind, split_measure
from ..tables.measures import Measure
from ..tables.numbers import decimal_text
from ..tables.table import Table
from .cells import capacity_in, count_in, is_numeric, number_at, number_in
from .options import TOTAL_MW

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


class StationTotals(NamedTuple):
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


def find_capacity_column(table: Table) -> None:
    """Take the one column that is titled like a capacity, or ask which it is."""
    if "capacity_mw" in table:
        return
    header = table.header
    numeric = [position for position in header.spare if is_numeric(table, position)]
    likely = [position for position in numeric if _is_titled_capacity(header.titles[position])]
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
    )


def find_count_column(table: Table) -> None:
    """Take a column of small whole numbers that is titled like "Units" or "No. of sets"."""
    if "count" in table:
        return
    for position, title in table.header.spare.items():
        if not says(title, _COUNT_WORDS) or not is_numeric(table, position):
            continue
        counts = filter(None, (number_at(row, position) for row in table))
        if all(count.denominator == 1 and 0 < count <= _MOST_IN_A_ROW for count in counts):
            table.header.claim(position, _COUNT)
            return


def settle_capacity(
    table: Table, named: Mapping[str, Sequence[str]], unit: str | None
) -> StationTotals | None:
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
    _settle_measure(table, "capacity_mw", unit)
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
    return StationTotals(float(sum(map(capacity_in, table))), question)


def _is_titled_capacity(title: str) -> bool:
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


def _settle_measure(table: Table, column: str, unit: str | None) -> None:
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
        whole = number_at(row, total) or Fraction(0)
        product = (number_at(row, each) or Fraction(0)) * count_in(row)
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
            _settle_measure(table, column, unit)
    counts: list[str] = []
    capacities: list[str] = []
    for row in table:
        total = row.number(TOTAL_MW, needed=True) or Fraction(0)
        count = number_in(row, "count")
        if not total:
            count = Fraction(0)
        elif count is None:
            count = Fraction(max(1, round(total / (capacity_in(row) or total))))
        counts.append(Stored(decimal_text(count)))
        capacities.append(Stored(decimal_text(round(total / (count or 1), 3))))
    table.derive(_COUNT, header.title("count"), counts)
    table.derive(_CAPACITY, header.title(TOTAL_MW), capacities)
