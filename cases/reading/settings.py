"""A case's settings: where they stand in a `case.toml` or a sheet, and what they mean."""

import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError, Scenarios
from ...models.objectives import OBJECTIVES
from ...models.text import near_match, number
from ...models.validation import Fault
from ..layouts import WITH_RESOURCES, check_format
from ..notes import Problems, note, quoted
from ..tables.dates import parse_moment
from ..tables.files import decode
from ..tables.grid import CellError, Grid, Hints, Unreadable, as_cell, cell_at, read_bytes, tidy
from ..tables.header import key, misspelling_of
from ..tables.numbers import DECIMALS, fits_decimals, parse_number

RESOURCE_PREFIX = "resources."
TOLERANCE_PREFIX = "tolerances."
CAP_PREFIX = "caps."
_SECTIONS = (RESOURCE_PREFIX, TOLERANCE_PREFIX, CAP_PREFIX)


class Entry(NamedTuple):
    """One setting as it was given, and where."""

    name: str
    value: str
    place: str


@dataclass
class Settings:
    """The settings that were read, with defaults for the others."""

    place: str
    format: str = ""
    title: str = ""
    objective: str = "ssr"
    cut_policy: str = "product"
    reserve_margin: Fraction = Fraction(0)
    min_reserve_mw: Fraction = Fraction(0)
    period: str | None = None
    start_date: date | None = None
    value_of_lost_load: Fraction = Case.value_of_lost_load
    load_uncertainty: Fraction = Case.load_uncertainty
    quantile: Fraction = Scenarios.quantile
    mean_weight: Fraction = Scenarios.mean_weight
    resources: dict[str, Fraction] = field(default_factory=dict)  # the limit of each
    tolerances: dict[str, Fraction] = field(default_factory=dict)  # by resource
    caps: dict[str, Fraction] = field(default_factory=dict)  # by objective
    places: dict[str, str] = field(default_factory=dict)  # of each key that was given
    failed: bool = False

    def place_of(self, fault: Fault) -> str:
        """Where the setting stands that has this fault."""
        caps = [CAP_PREFIX + cap for cap in self.caps if cap in fault.message.split()]
        name = caps[0] if caps and fault.field == "caps" else fault.field
        return self.places.get(name, self.place)


def parse_settings(entries: Sequence[Entry], place: str, problems: Problems) -> Settings:
    """Interpret the entries. Their errors are added to `problems`."""
    for entry in entries:
        if key(entry.name) == "format":  # nothing else in a file of a newer one can be judged
            check_format(entry.value, entry.place)
    settings = Settings(place)
    for entry in entries:
        try:
            _apply(entry, settings)
        except CellError as error:
            problems.add(f"{entry.place}: {error}", kind=place, cause=key(entry.name))
            settings.failed = True
    for name in settings.tolerances:
        if name not in settings.resources:
            fault = f"unknown resource {quoted(name)}. {near_match(name, settings.resources)}"
            problems.add(f"{settings.places[TOLERANCE_PREFIX + name]}: {fault}")
    # A misspelt objective has been reported already.
    if not any(misspelling_of(entry.name, ["objective"]) for entry in entries):
        problems.add(f"{place}: there is no objective. Choose one of {', '.join(OBJECTIVES)}.")
    return settings


def resource_name_fault(name: str) -> str | None:
    """Why a resource cannot have this name, or None if it can."""
    guarded = ["reserve_margin", "cut_policy", "start_date", "load_uncertainty"]
    if misspelling_of(name, guarded) or key(name) in _BY_SPELLING:
        return (
            f"{quoted(name)} reads as a setting, not a resource; "
            "in case.toml, settings go above [resources]"
        )
    if not name or any(key(name) in map(key, layout.guarded) for layout in WITH_RESOURCES):
        return f"a resource cannot be named {quoted(name)}, as a column of the tables is"
    return None


def _apply(entry: Entry, settings: Settings) -> None:
    name = _proper_name(entry)
    if name in settings.places:
        raise CellError(f"{name} is given twice")
    settings.places[name] = entry.place
    if isinstance(entry.value, Unreadable):
        raise CellError(entry.value)
    if name in _READERS:
        setattr(settings, name, _READERS[name](entry._replace(name=name)))
    elif name.startswith(RESOURCE_PREFIX):
        _add_resource(name.removeprefix(RESOURCE_PREFIX), entry, settings)
    elif name.startswith(TOLERANCE_PREFIX):
        settings.tolerances[name.removeprefix(TOLERANCE_PREFIX)] = _number(entry)
    else:
        _add_cap(name.removeprefix(CAP_PREFIX), entry, settings)


def _proper_name(entry: Entry) -> str:
    """The setting's name as we spell it."""
    for prefix in _SECTIONS:
        if entry.name.lower().startswith(prefix):
            inner = tidy(entry.name[len(prefix) :])
            return prefix + (inner.lower() if prefix == CAP_PREFIX else inner)
    if key(entry.name) in _BY_SPELLING:
        return _BY_SPELLING[key(entry.name)]
    resource = entry.name.partition(".")[2] or "NAME"
    hint = near_match(entry.name, [*_READERS, *(prefix + resource for prefix in _SECTIONS)])
    if key(entry.name) == "name":
        hint = "Did you mean 'title'?"
    raise CellError(f"unknown setting {quoted(entry.name)}. {hint}")


def _add_resource(name: str, entry: Entry, settings: Settings) -> None:
    fault = resource_name_fault(name)
    if fault:
        raise CellError(fault)
    # The resource's columns are known even if its limit cannot be read.
    settings.resources[name] = Fraction(0)
    settings.resources[name] = _number(entry)


def _add_cap(name: str, entry: Entry, settings: Settings) -> None:
    if key(name) in _BY_SPELLING:
        raise CellError(f"{name} is a setting, not a cap; in case.toml, settings go above [caps]")
    if name not in OBJECTIVES:
        raise CellError(f"unknown objective {quoted(name)}. {near_match(name, OBJECTIVES)}")
    settings.caps[name] = _number(entry, signed=True)


def _margin(entry: Entry) -> Fraction:
    margin = _number(entry, "share")
    doubt = margin_doubt(margin)
    if doubt and not _has_measure(entry):
        note(f"{entry.place}: a reserve_margin of {doubt}.")
    return margin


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


def _share(entry: Entry) -> Fraction:
    """A share that cannot pass 1, so that a greater number is an error."""
    share = _number(entry, "share")
    if 1 < share <= 100 and not _has_measure(entry):
        raise CellError(
            f"{entry.name} is a share, such as 0.05. Did you mean {number(share)}%? "
            f"If so, write {number(share / 100)}."
        )
    return share


def _has_measure(entry: Entry) -> bool:
    _, measure = parse_number(entry.value, None)
    return measure is not None


def _number(entry: Entry, dimension: str | None = None, *, signed: bool = False) -> Fraction:
    """The entry's value, which may name a unit of measure of the given dimension."""
    if not entry.value:
        raise CellError("the value is missing")
    value, measure = parse_number(entry.value, None)
    if measure and measure.dimension != dimension:
        raise CellError(
            f"{quoted(entry.value)} is in {measure.name}, which does not fit this setting"
        )
    if value < 0 and not signed:
        raise CellError(f"{entry.value} must not be negative")
    if measure:
        value *= measure.size
    if not fits_decimals(value):
        note(f"{entry.place}: {entry.value} is rounded to {DECIMALS} decimals")
    return round(value, DECIMALS)


def _word(entry: Entry) -> str:
    return entry.value.lower()


_READERS: dict[str, Callable[[Entry], object]] = {
    "format": _word,
    "title": lambda entry: str(entry.value),
    "objective": _word,
    "cut_policy": _word,
    "reserve_margin": _margin,
    "min_reserve_mw": lambda entry: _number(entry, "power"),
    "period": _word,
    "start_date": lambda entry: parse_moment(entry.value, None).date() if entry.value else None,
    "value_of_lost_load": _number,
    "load_uncertainty": _share,
    "quantile": _share,
    "mean_weight": _share,
}
_BY_SPELLING = {key(name): name for name in _READERS}


# The names and values in a `case.toml` or a workbook's settings sheet, not yet interpreted.


_NAME_HEADERS = ("setting", "key", "name", "parameter")
_MAX_TOML_BYTES = 1_000_000


def toml_entries(path: Path) -> list[Entry]:
    """The file's settings. One in a section, such as [resources], is named "resources.crew"."""
    text = decode(read_bytes(path, _MAX_TOML_BYTES), path, Hints())
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: {error}. Write one setting a line, such as objective = "ssr".'
        ) from error
    values = []
    for name, value in document.items():
        if isinstance(value, dict):
            values += [(f"{name}.{inner}", each) for inner, each in value.items()]
        else:
            values.append((name, value))
    return [Entry(name, as_cell(value), f"{path}, key {name}") for name, value in values]


def sheet_entries(grid: Grid) -> list[Entry]:
    """Each row holds a name and a value: side by side, unless a header says where they are."""
    rows = grid.rows
    columns = None
    for index, (_, cells) in enumerate(grid.rows):
        columns = _header_positions(cells)
        if columns:
            rows = grid.rows[index + 1 :]
            break
    entries = []
    for line, cells in rows:
        first_filled = next(position for position, cell in enumerate(cells) if cell)
        name_at, value_at = columns or (first_filled, first_filled + 1)
        name, value = cell_at(cells, name_at), cell_at(cells, value_at)
        if value or name.lower().startswith(RESOURCE_PREFIX):
            entries.append(Entry(name, value, f"{grid.place}, row {line}"))
    return entries


def _header_positions(cells: list[str]) -> tuple[int, int] | None:
    """Where the names and the values are, if this row is the header."""
    titles = [key(cell) for cell in cells]
    for title in _NAME_HEADERS:
        if title in titles and "value" in titles:
            return titles.index(title), titles.index("value")
    return None
