"""Giving each unit of another program's table a name of its own."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from ...models import InputError
from ...models.text import listing
from ..notes import quoted
from ..tables.grid import filled_down
from .capacities import is_measured
from .options import ROW_NUMBER, listed
from .register import Field, Register, count_in, listed_titles
from .titles import KIND_WORDS

_PLANT_WORDS = re.compile(r"plant|station|site|facility|project|kraftwerk|centra|usina")
_NAME_WORDS = re.compile(r"name|nom\b|nombre|resource|asset|\b(?:unit|gen|generator|id|code)\b")
_NUMBER_WORDS = re.compile(r"\b(?:unit|gen|generator|block|set|no|nr|number|id|code)\b")
_OWNER_WORDS = re.compile(r"compan|owner|operator|utility|participant|licensee|betreiber")
_CODE_WORDS = re.compile(r"\b(?:id|code|key|uuid|guid)s?\b")
_LONGEST_CODE = 20  # characters; a longer code is for machines, and would bury a name
_LONGEST_NUMBER = 3  # characters in a unit's number within its plant, such as 12 or GT1


def is_name(field: Field) -> bool:
    """Whether a column's title speaks of the name of a plant or of its owner."""
    return field.says(_OWNER_WORDS) or field.says(_PLANT_WORDS) or "name" in field.title.lower()


def find_name_column(table: Register) -> None:
    """Take the column that is titled like a unit's name, or else the first of distinct texts."""
    if "unit" in table or "unit" in table.named:
        return
    spare = table.spare
    texts = [f for f in table.fields if (f in spare or not f.title) and not f.is_numeric]
    names = {field: list(filter(None, field.cells)) for field in texts}
    most = max(map(len, names.values()), default=0)
    # The rows of totals, which are not yet dropped, may have no name.
    filled = [field for field in texts if len(names[field]) == most > len(table.rows) / 2]
    filled = sorted(filter(_may_name_units, filled), key=lambda field: -len(set(names[field])))
    titled = [field for field in filled if field.says(_NAME_WORDS) or _is_plant(field)]
    ranked = chain(
        (field for field in titled if 2 * len(set(names[field])) > most),
        (field for field in filled if len(set(names[field])) == most),
        titled,
        filter(_numbers_beside, filled),
    )
    field = next(ranked, None)
    if field is None:
        raise InputError(
            f'{table.header.place}: no column names the units. Add --column "unit=HEADER" with one '
            f"of {listed_titles(table)}, or number them with {table.option('unit', ROW_NUMBER)}."
        )
    field.claim("unit")
    table.note(f"the units are named by column {quoted(field.title or field.handle)}")


def settle_names(table: Register) -> None:
    """Join the columns that the user has named, or else two if the names in one repeat."""
    headers = table.named.get("unit", ())
    if len(headers) > 1 or ROW_NUMBER in headers:
        is_titled = ROW_NUMBER in table.header.titles
        parts = [table.find(each) if each != ROW_NUMBER or is_titled else None for each in headers]
        _join_names(table, parts)
        return
    if "unit" not in table:
        return
    own = table.field("unit")
    _name_the_unnamed(table)
    rows_named = Counter(filter(None, table.cells("unit")))
    if max(rows_named.values(), default=0) < 2:
        return
    # Rows with a count may share a name, as their units are numbered.
    numbered = {row.raw("unit") for row in table if count_in(row) > 1}
    repeated = [name for name, rows in rows_named.items() if rows > 1 and name not in numbered]
    for other in _companions(own) if repeated else _plant_columns(table):
        if _may_name_units(other) and _tell_rows_apart(own, other):
            plant_first = sorted([own, other], key=lambda field: not _is_plant(field))
            _join_names(table, plant_first)
            titles = listing([quoted(field.title) for field in plant_first])
            table.note(f"the units are named by {titles}, as in {quoted(table.cells('unit')[0])}")
            return
    if repeated and not _add_kinds(table, set(repeated)):
        both = f"{table.option('unit', own.title)} {table.option('unit', ROW_NUMBER)}"
        raise InputError(
            f"{table.place_of('unit')}: several rows are named {listed(repeated, most=4)}. If they "
            f"are different units, add {both} to put each row's number in its name; another header "
            f"in place of {ROW_NUMBER} adds that column. If they are one unit in several years or "
            "seasons, keep one with --only."
        )


def _add_kinds(table: Register, repeated: set[str]) -> bool:
    """Add its fuel to each name that repeats, if that tells the rows apart."""
    for field in (field for field in table.fields if field.says(KIND_WORDS)):
        pairs = zip(table.cells("unit"), field.cells, strict=True)
        names = [f"{name} {kind}".strip() if name in repeated else name for name, kind in pairs]
        if len(set(names)) == len(names):
            table.rewrite("unit", names)
            which = listed(sorted(repeated), most=4)
            table.note(f"the units named {which} are told apart by {quoted(field.title)}")
            return True
    return False


def _may_name_units(field: Field) -> bool:
    """Whether a column is neither the units' owners, nor records or long codes for machines."""
    if field.says(_OWNER_WORDS) or any(re.search(r"^[{\[]|://", cell) for cell in field.labels):
        return False
    return not field.says(_CODE_WORDS) or max(map(len, field.cells)) <= _LONGEST_CODE


def _name_cells(field: Field) -> list[str]:
    """A column's cells. A plant's name may stand only in the row of its first unit."""
    cells = field.cells
    if all(re.fullmatch(r"\d+\.0", label) for label in field.labels):
        cells = [cell.removesuffix(".0") for cell in cells]  # as a data frame saves whole numbers
    return filled_down(cells) if _is_plant(field) else cells


def _tell_rows_apart(first: Field, second: Field) -> bool:
    pairs = list(zip(_name_cells(first), _name_cells(second), strict=True))
    return len(set(pairs)) == len(pairs)


def _join_names(table: Register, fields: Sequence[Field | None]) -> None:
    """Name the units by the cells of these columns, in which None is the row's number."""
    for field in filter(None, fields):
        field.use()
    columns = [_name_cells(each) if each else [str(row.line) for row in table] for each in fields]
    names = [" ".join(filter(None, parts)) for parts in zip(*columns, strict=True)]
    table.rewrite("unit", names, title="unit")


def _name_the_unnamed(table: Register) -> None:
    """A row without a name of its own takes its plant's."""
    plant = next((field for field in _plant_columns(table) if not field.is_numeric), None)
    if plant is None or all(table.cells("unit")):
        return
    for row, name in zip(table, plant.cells, strict=True):
        if name and not row.raw("unit"):
            row.remark("unit", "named after its plant, as it is empty", quoted(name))
    table.rewrite("unit", [row.raw("unit") or row.at(plant.position) for row in table])


def _companions(own: Field) -> list[Field]:
    """The columns that may complete a name: a plant's for a number, and a number for a plant's."""
    numbers = [f for f in own.table.spare if f.says(_NUMBER_WORDS) and not is_measured(f)]
    numbers += _numbers_beside(own)
    return numbers if _is_plant(own) else _plant_columns(own.table) + numbers


def _plant_columns(table: Register) -> list[Field]:
    """The spare columns that name a plant, and then those that give its code."""
    plants = [field for field in table.spare if _is_plant(field) and not is_measured(field)]
    return sorted(plants, key=lambda field: field.is_numeric)


def _numbers_beside(names: Field) -> list[Field]:
    """The next column, if it is spare and has short labels that tell like names apart."""
    beside = Field(names.table, names.position + 1)
    if beside not in names.table.spare or is_measured(beside):
        return []
    is_short = all(len(cell) <= _LONGEST_NUMBER for cell in beside.labels)
    return [beside] if is_short and _tell_rows_apart(names, beside) else []


def _is_plant(field: Field) -> bool:
    return field.says(_PLANT_WORDS, unless=KIND_WORDS) and not field.says(_OWNER_WORDS)
