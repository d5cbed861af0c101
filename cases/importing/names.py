"""Giving each unit of another program's table a name of its own."""

import re
from collections import Counter
from collections.abc import Sequence

from ...models import InputError
from ...models.text import listing
from ..layouts import UNITS
from ..load_series.titles import says
from ..notes import note, option, quoted
from ..tables.grid import filled_down
from ..tables.table import Table
from .capacities import count_in, is_measured, is_numeric
from .options import ROW_NUMBER

_UNIT = UNITS.by_name["unit"]
_PLANT_WORDS = re.compile(r"plant|station|site|facility|project|kraftwerk|centra|usina")
_NAME_WORDS = re.compile(r"name|nom\b|nombre|resource|asset|\b(?:unit|gen|generator|id|code)\b")
_NUMBER_WORDS = re.compile(r"\b(?:unit|gen|generator|block|set|no|nr|number|id|code)\b")
_OWNER_WORDS = re.compile(r"compan|owner|operator|utility|participant|licensee|betreiber")
_KIND_WORDS = re.compile(r"fuel|carrier|tech|type|\bsource|category|mover")
_CODE_WORDS = re.compile(r"\b(?:id|code|key|uuid|guid)s?\b")
_LONGEST_CODE = 20  # characters; a longer code is for machines, and would bury a name
_LONGEST_NUMBER = 3  # characters in a unit's number within its plant, such as 12 or GT1


def is_kind(title: str) -> bool:
    """Whether a column's title speaks of a unit's fuel or technology."""
    return says(title, _KIND_WORDS)


def is_name(title: str) -> bool:
    """Whether a column's title speaks of the name of a plant or of its owner."""
    return says(title, _OWNER_WORDS) or says(title, _PLANT_WORDS) or "name" in title.lower()


def find_name_column(table: Table) -> None:
    """Take the column that is titled like a unit's name, or else the first of distinct texts."""
    if "unit" in table:
        return
    header = table.header
    untitled = [position for position, title in enumerate(header.titles) if not title]
    texts = [at for at in sorted([*header.spare, *untitled]) if not is_numeric(table, at)]
    names = {at: list(filter(None, (row.at(at) for row in table))) for at in texts}
    most = max(map(len, names.values()), default=0)
    # The rows of totals, which are not yet dropped, may have no name.
    filled = [at for at in texts if len(names[at]) == most > len(table.rows) / 2]
    filled = [at for at in filled if _may_name_units(table, at)]
    filled.sort(key=lambda at: -len(set(names[at])))
    distinct = [at for at in filled if len(set(names[at])) == most]
    titled = [at for at in filled if says(header.titles[at], _NAME_WORDS) or _is_plant(table, at)]
    numbered = [at for at in filled if _is_numbered_by(table, at, at + 1)]
    mostly_distinct = [at for at in titled if 2 * len(set(names[at])) > most]
    ranked = mostly_distinct or distinct or titled or numbered
    if not ranked:
        raise InputError(
            f'{header.place}: no column names the units. Add --column "unit=HEADER" with one of '
            f"{listing([quoted(title) for title in header.titles if title])}, or number them "
            f"with {option('--column', 'unit', ROW_NUMBER)}."
        )
    position = ranked[0]
    header.claim(position, _UNIT)
    title = quoted(header.titles[position] or f"#{position + 1}")
    note(f"{table.grid.place}: the units are named by column {title}")


def settle_names(table: Table, headers: Sequence[str]) -> None:
    """Join the columns that the user has named, or else two if the names in one repeat."""
    if len(headers) > 1 or ROW_NUMBER in headers:
        _join_names(table, [_name_part(table, header) for header in headers])
        return
    own = table.header.bindings["unit"].position
    title = table.header.title("unit")
    _name_the_unnamed(table)
    rows_named = Counter(row.raw("unit") for row in table)
    repeated = [name for name, rows in rows_named.items() if name and rows > 1]
    if not repeated:
        return
    # Rows with a count may share a name, as their units are numbered.
    numbered = {row.raw("unit") for row in table if count_in(row) > 1}
    repeated = [name for name in repeated if name not in numbered]
    companions = _plant_columns(table)
    if repeated:
        companions = _companions(table, own)
    for other in companions:
        if _may_name_units(table, other) and _tell_rows_apart(table, own, other):
            plant_first = sorted([own, other], key=lambda at: not _is_plant(table, at))
            titles = listing([quoted(table.header.titles[at]) for at in plant_first])
            _join_names(table, plant_first)
            example = quoted(table.rows[0].raw("unit"))
            note(f"{table.grid.place}: the units are named by {titles}, as in {example}")
            return
    if not repeated or _add_kinds(table, set(repeated)):
        return
    both = f"{option('--column', 'unit', title)} {option('--column', 'unit', ROW_NUMBER)}"
    raise InputError(
        f"{table.place_of('unit')}: several rows are named "
        f"{listing(list(map(quoted, repeated)), most=4)}. If they are different units, add {both} "
        f"to put each row's number in its name; another header in place of {ROW_NUMBER} adds that "
        "column. If they are one unit in several years or seasons, keep one with --only."
    )


def _add_kinds(table: Table, repeated: set[str]) -> bool:
    """Add its fuel to each name that repeats, if that tells the rows apart."""
    for position, title in enumerate(table.header.titles):
        if not is_kind(title):
            continue
        names = [row.raw("unit") for row in table]
        for index, row in enumerate(table):
            if names[index] in repeated:
                names[index] = f"{names[index]} {row.at(position)}".strip()
        if len(set(names)) == len(names):
            table.derive(_UNIT, table.header.title("unit"), names)
            which = listing(list(map(quoted, sorted(repeated))), most=4)
            note(f"{table.grid.place}: the units named {which} are told apart by {quoted(title)}")
            return True
    return False


def _may_name_units(table: Table, position: int) -> bool:
    """Whether a column is neither the units' owners, nor records or long codes for machines."""
    title = table.header.titles[position]
    cells = [row.at(position) for row in table]
    if says(title, _OWNER_WORDS) or any(re.search(r"^[{\[]|://", cell) for cell in cells):
        return False
    return not says(title, _CODE_WORDS) or max(map(len, cells)) <= _LONGEST_CODE


def _name_part(table: Table, header: str) -> int | None:
    """The position of a header, or None for the row's number."""
    if header == ROW_NUMBER and header not in table.header.titles:
        return None
    return table.header.find(header)


def _name_cells(table: Table, position: int) -> list[str]:
    """A column's cells. A plant's name may stand only in the row of its first unit."""
    cells = [row.at(position) for row in table]
    if _is_plant(table, position):
        return filled_down(cells)
    return cells


def _tell_rows_apart(table: Table, first: int, second: int) -> bool:
    pairs = zip(_name_cells(table, first), _name_cells(table, second), strict=True)
    return len(set(pairs)) == len(table.rows)


def _join_names(table: Table, positions: Sequence[int | None]) -> None:
    """Name the units by the cells of these columns, in which None is the row's number."""
    columns = []
    for position in positions:
        if position is None:
            columns.append([str(row.line) for row in table])
        else:
            columns.append(_name_cells(table, position))
            table.header.spare.pop(position, None)
    names = [" ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]
    table.derive(_UNIT, "unit", names)


def _name_the_unnamed(table: Table) -> None:
    """A row without a name of its own takes its plant's."""
    plant = next((at for at in _plant_columns(table) if not is_numeric(table, at)), None)
    if plant is None or all(row.raw("unit") for row in table):
        return
    for row in table:
        if row.at(plant) and not row.raw("unit"):
            row.remark("unit", "named after its plant, as it is empty", quoted(row.at(plant)))
    names = [row.raw("unit") or row.at(plant) for row in table]
    table.derive(_UNIT, table.header.title("unit"), names)


def _companions(table: Table, own: int) -> list[int]:
    """The columns that may complete a name: a plant's for a number, and a number for a plant's."""
    spare = table.header.spare
    numbers = [at for at in spare if says(spare[at], _NUMBER_WORDS) and not is_measured(spare[at])]
    if _is_numbered_by(table, own, own + 1):
        numbers.append(own + 1)
    if _is_plant(table, own):
        return numbers
    return _plant_columns(table) + numbers


def _plant_columns(table: Table) -> list[int]:
    """The spare columns that name a plant, and then those that give its code."""
    spare = table.header.spare
    plants = [at for at in spare if _is_plant(table, at) and not is_measured(spare[at])]
    return sorted(plants, key=lambda at: is_numeric(table, at))


def _is_numbered_by(table: Table, names: int, position: int) -> bool:
    """Whether a spare column, whatever its title, has short labels that tell like names apart."""
    spare = table.header.spare
    if position not in spare or is_measured(spare[position]):
        return False
    is_short = all(len(row.at(position)) <= _LONGEST_NUMBER for row in table)
    return is_short and _tell_rows_apart(table, names, position)


def _is_plant(table: Table, position: int) -> bool:
    title = table.header.titles[position]
    return says(title, _PLANT_WORDS) and not (is_kind(title) or says(title, _OWNER_WORDS))
