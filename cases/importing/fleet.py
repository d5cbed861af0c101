"""Finding each unit's name and capacity in another program's table of a fleet."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...models import InputError
from ...models.text import counted, listing
from ..layouts import UNITS
from ..load_series.choice import FleetFacts
from ..load_series.options import option
from ..load_series.titles import says
from ..notes import note, quoted
from ..tables.grid import CellError, Stored
from ..tables.header import Binding
from ..tables.layout import Column, Kind, split_measure
from ..tables.numbers import decimal_text, is_number, parse_number
from ..tables.row import TableRow
from ..tables.table import Table
from .options import TOTAL_MW

ROW_NUMBER = "#"  # stands for the row's number in --column unit=#
_UNIT = UNITS.by_name["unit"]
_CAPACITY = UNITS.by_name["capacity_mw"]
_PLANT_WORDS = re.compile(r"plant|station|site|facility|project|kraftwerk|centra|usina")
_NAME_WORDS = re.compile(r"name|nom\b|nombre|resource|asset|\b(?:unit|gen|generator|id|code)\b")
_NUMBER_WORDS = re.compile(r"\b(?:unit|gen|generator|block|set|no|nr|number|id|code)\b")
_CAPACITY_WORDS = re.compile(r"\bcap\b|capaci|rating|power|leistung|puissance|poten[cz]")
_LESSER_WORDS = re.compile(r"\b(?:p?min|minimum|ramp|cost|factor|charge|storage|reactive)")
_TOTAL_WORDS = re.compile(r"total|installed|station|plant|existing|combined")
_VARIABLE_SOURCE = re.compile(r"\b(?:(?:on|off)?wind|solar|r?t?pv|photovoltaic)\b", re.IGNORECASE)


def settle_names(table: Table, headers: Sequence[str]) -> None:
    """Give each unit a name of its own: from the user's headers, one column, or two joined."""
    if len(headers) > 1 or ROW_NUMBER in headers:
        _join_names(table, [_name_part(table, header) for header in headers])
        return
    if "unit" not in table:
        _find_name_column(table)
    repeated = _repeated_names(table)
    if not repeated:
        return
    own = table.header.bindings["unit"].position
    for other in _companions(table, own):
        pairs = {(row.at(own), row.at(other)) for row in table}
        if len(pairs) == len(table.rows):
            plant_first = sorted([own, other], key=lambda at: not _is_plant(table, at))
            titles = listing([quoted(table.header.titles[at]) for at in plant_first])
            _join_names(table, plant_first)
            example = quoted(table.rows[0].raw("unit"))
            note(f"{table.grid.place}: the units are named by {titles}, as in {example}")
            return
    title = table.header.title("unit")
    both = f"{option('--column', 'unit', title)} {option('--column', 'unit', ROW_NUMBER)}"
    raise InputError(
        f"{table.place_of('unit')}: {listing(list(map(quoted, repeated)), most=4)} appears twice "
        f"or more. To add each row's number to its name, add {both}; another header in place of "
        f"{ROW_NUMBER} adds that column."
    )


def _name_part(table: Table, header: str) -> int | None:
    """The position of a header, or None for the row's number."""
    if header == ROW_NUMBER and header not in table.header.titles:
        return None
    return table.header.find(header)


def _join_names(table: Table, positions: Sequence[int | None]) -> None:
    names = []
    for row in table:
        parts = []
        for position in positions:
            if position is None:
                parts.append(str(row.line))
            else:
                parts.append(row.at(position))
                table.header.spare.pop(position, None)
        names.append(" ".join(filter(None, parts)))
    table.derive(_UNIT, "unit", names)


def _find_name_column(table: Table) -> None:
    """Take the first column that is titled like a name, or else the first of distinct texts."""
    header = table.header
    untitled = [position for position, title in enumerate(header.titles) if not title]
    texts = [at for at in sorted([*header.spare, *untitled]) if not _is_numeric(table, at)]
    filled = [at for at in texts if all(row.at(at) for row in table)]
    distinct = [at for at in filled if len({row.at(at) for row in table}) == len(table.rows)]
    titled = [at for at in filled if says(header.titles[at], _NAME_WORDS) or _is_plant(table, at)]
    ranked = [at for at in titled if at in distinct] or distinct or titled
    if not ranked:
        raise InputError(
            f'{header.place}: no column names the units. Add --column "unit=HEADER" with one of '
            f"{listing([quoted(title) for title in header.titles if title])}, or number them "
            f"with {option('--column', 'unit', ROW_NUMBER)}."
        )
    position = ranked[0]
    header.spare.setdefault(position, "")
    header.claim(position, _UNIT)
    title = quoted(header.titles[position] or f"#{position + 1}")
    note(f"{table.grid.place}: the units are named by column {title}")


def _repeated_names(table: Table) -> list[str]:
    """The names of several rows. Rows with a count may share one, as their units are numbered."""
    numbered = {row.raw("unit") for row in table if (_number(row, "count") or 0) > 1}
    names = Counter(row.raw("unit") for row in table)
    return [name for name, rows in names.items() if rows > 1 and name and name not in numbered]


def _companions(table: Table, own: int) -> list[int]:
    """The columns that may complete a name: a plant's for a number, and a number for a plant's."""
    spare = table.header.spare
    plants = [at for at in spare if _is_plant(table, at) and not _is_measured(spare[at])]
    plants.sort(key=lambda at: _is_numeric(table, at))
    numbers = [at for at in spare if says(spare[at], _NUMBER_WORDS) and not _is_measured(spare[at])]
    if _is_plant(table, own):
        return numbers
    return plants + numbers


def _is_plant(table: Table, position: int) -> bool:
    return says(table.header.titles[position], _PLANT_WORDS)


def _is_measured(title: str) -> bool:
    _, measure = split_measure(title)
    return measure is not None or says(title, _CAPACITY_WORDS)


def _is_numeric(table: Table, position: int) -> bool:
    """Whether most of a column's filled cells are numbers."""
    cells = [row.at(position) for row in table.rows[:200] if row.at(position)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def settle_capacity(table: Table, named: Mapping[str, Sequence[str]]) -> None:
    """Find the capacity of each single unit, where a row may give that of a whole station."""
    if TOTAL_MW in named:
        _divide_total(table, table.header.find(named[TOTAL_MW][0]), "capacity_mw" in named)
        return
    if "capacity_mw" not in table:
        _find_capacity_column(table)
    if "capacity_mw" in named or not any((_number(row, "count") or 0) > 1 for row in table):
        return
    header = table.header
    title = header.title("capacity_mw")
    own = header.bindings["capacity_mw"].position
    for other in list(header.spare):
        if _is_count_times(table, other, own):
            return
        if _is_count_times(table, own, other):
            header.claim(other, _CAPACITY)
            note(
                f"{table.grid.place}: each unit's capacity is {quoted(header.titles[other])}, "
                f"as {quoted(title)} is that times the count"
            )
            return
    if says(title, _TOTAL_WORDS):
        raise InputError(
            f"{table.place_of('capacity_mw')}: this may be the capacity of each unit, or of all "
            f"that the row counts. Add {option('--column', 'capacity_mw', title)} for each, or "
            f"{option('--column', TOTAL_MW, title)} for all."
        )


def _find_capacity_column(table: Table) -> None:
    """Take the one column that is titled like a capacity, or ask which it is."""
    header = table.header
    numeric = [position for position in header.spare if _is_numeric(table, position)]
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


def _is_titled_capacity(title: str) -> bool:
    _, measure = split_measure(title)
    if says(title, _LESSER_WORDS):
        return False
    if measure:
        return measure.name in ("kW", "MW", "GW")
    return says(title, _CAPACITY_WORDS)


def _is_count_times(table: Table, total: int, each: int) -> bool:
    """Whether one column is the count times another, to within 10%, in most rows of several."""
    rows = [row for row in table if (_number(row, "count") or 0) > 1]
    fitting = 0
    for row in rows:
        whole = _number_at(row, total) or Fraction(0)
        size = _number_at(row, each) or Fraction(0)
        product = size * (_number(row, "count") or 1)
        fitting += whole > 0 and abs(product - whole) <= whole / 10
    return fitting >= 0.75 * len(rows)


def _divide_total(table: Table, position: int, size_is_named: bool) -> None:
    """Divide each row's total among its count of units, or into units of the size beside it."""
    header = table.header
    if "count" not in table and not size_is_named:
        raise InputError(f"--column {TOTAL_MW} needs --column count or --column capacity_mw too")
    header.spare.setdefault(position, "")
    header.claim(position, Column(TOTAL_MW, Kind.POWER))
    counts: list[str] = []
    capacities: list[str] = []
    for row in table:
        total = row.number(TOTAL_MW, needed=True) or Fraction(0)
        count = _number(row, "count")
        if count is None:
            size = _megawatts(row, header.bindings.get("capacity_mw")) or total or 1
            count = Fraction(max(1, round(total / size)))
        if not total:
            count = Fraction(0)
        counts.append(Stored(decimal_text(count)))
        capacities.append(Stored(decimal_text(round(total / (count or 1), 3))))
    table.derive(UNITS.by_name["count"], header.title("count"), counts)
    table.derive(_CAPACITY, header.title(TOTAL_MW), capacities)


def fleet_facts(table: Table) -> FleetFacts:
    """The fleet's capacity and areas. Faults in its cells are reported later, when it is read."""
    capacity = Fraction(0)
    for row in table:
        count = _number(row, "count")
        if count is None:
            count = Fraction(1)
        capacity += count * _megawatts(row, table.header.bindings["capacity_mw"])
    return FleetFacts(float(capacity), {row.raw("area") for row in table} - {""})


def note_variable_sources(table: Table) -> None:
    """Point out wind and solar among the units, since a unit counts as firm capacity."""
    for position, title in table.header.spare.items():
        labels = Counter(row.at(position) for row in table)
        variable = [label for label in labels if _VARIABLE_SOURCE.search(label)]
        if variable and len(labels) < len(table.rows) and len(variable) <= 5:
            rows = counted(sum(labels[label] for label in variable), "row")
            skips = " ".join(option("--skip", title, label) for label in variable)
            note(
                f"{table.grid.place}: wind and solar ({rows}) count as firm capacity. "
                f"To leave them out, add {skips}."
            )
            return


def _megawatts(row: TableRow, binding: Binding | None) -> Fraction:
    """A cell's power, or 0 if it cannot be read."""
    if binding is None:
        return Fraction(0)
    try:
        value, measure = row.quantity(binding.column.name, row.at(binding.position))
    except CellError:
        return Fraction(0)
    if measure:
        return value * measure.size
    return value


def _number(row: TableRow, column: str) -> Fraction | None:
    if column not in row.table:
        return None
    return _number_at(row, row.table.header.bindings[column].position)


def _number_at(row: TableRow, position: int) -> Fraction | None:
    """A cell's number, or None if it has none. Nothing is reported."""
    try:
        value, _ = parse_number(row.at(position), row.table.decimal_mark)
    except CellError:
        return None
    return value
