"""A case's settings, from case.toml or a workbook's settings sheet."""

import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ...models import InputError
from ...models.case import OBJECTIVES
from ...models.text import near_match
from ..layouts import WITH_RESOURCES
from ..notes import Problems, note, quoted
from ..tables.dates import parse_moment
from ..tables.decoding import decode
from ..tables.grid import CellError, Grid, Stored, Unreadable, tidy
from ..tables.hints import Hints
from ..tables.layout import key, misspelling_of
from ..tables.limits import check_limit, read_bytes
from ..tables.numbers import DECIMALS, fits_decimals, parse_number
from ..version import format_fault

KEYS = ("format", "title", "objective", "cut_policy", "reserve_margin", "period", "start_date")
RESOURCE_PREFIX = "resources."
_NAME_TITLES = ("setting", "key", "name", "parameter")
_MAX_TOML_BYTES = 1_000_000
_NAMES = {key(name): name for name in KEYS}
_COLUMNS = {key(name) for layout in WITH_RESOURCES for name in layout.by_name}


class Entry(NamedTuple):
    name: str
    value: str
    place: str


@dataclass
class Settings:
    place: str
    title: str = ""
    objective: str = "ssr"
    cut_policy: str = "product"
    reserve_margin: Fraction = Fraction(0)
    period: str | None = None
    start_date: date | None = None
    resources: dict[str, Fraction] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)  # of each key that was given
    failed: bool = False


def toml_entries(path: Path) -> list[Entry]:
    content = read_bytes(path)
    check_limit(path, len(content), _MAX_TOML_BYTES, "bytes")
    text = (
        decode(content, path, Hints())
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\u00a0", " ")
    )
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: {error}. Write one setting a line, such as objective = "ssr".'
        ) from error
    return [
        Entry(name, _cell(value), f"{path}, key {name}") for name, value in _flattened(document)
    ]


def _flattened(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{inner}", each) for inner, each in value.items())
        else:
            yield name, value


def _cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return Unreadable("it takes a single value")
    return Stored(value) if isinstance(value, int | Decimal) else tidy(str(value))


def sheet_entries(grid: Grid) -> list[Entry]:
    """Each row holds a setting's name and its value: side by side, unless a header says where they are."""
    rows, columns = grid.rows, None
    for index, (_, cells) in enumerate(grid.rows):
        titles = [key(cell) for cell in cells]
        if "value" in titles and (
            title := next((each for each in _NAME_TITLES if each in titles), None)
        ):
            rows, columns = grid.rows[index + 1 :], (titles.index(title), titles.index("value"))
            break
    entries = []
    for line, cells in rows:
        start = next(position for position, cell in enumerate(cells) if cell)
        name, value = (cells[at] if at < len(cells) else "" for at in columns or (start, start + 1))
        if value or name.lower().startswith(RESOURCE_PREFIX):
            entries.append(Entry(name, value, f"{grid.place}, row {line}"))
    return entries


def parse_settings(entries: Iterable[Entry], place: str, problems: Problems) -> Settings:
    settings, entries = Settings(place), list(entries)
    for entry in entries:
        # Nothing else in a file of a newer format can be judged.
        if key(entry.name) == "format" and (fault := format_fault(entry.value.removesuffix(".0"))):
            raise InputError(f"{entry.place}: {fault}")
    for entry in entries:
        try:
            _apply(entry, settings)
        except CellError as error:
            problems.add(f"{entry.place}: {error}", kind=place)
            settings.failed = True
    if "objective" not in settings.places and not any(
        misspelling_of(entry.name, ["objective"]) for entry in entries
    ):
        problems.add(f"{place}: there is no objective. Choose one of {', '.join(OBJECTIVES)}.")
    return settings


def _apply(entry: Entry, settings: Settings) -> None:
    is_resource = entry.name.lower().startswith(RESOURCE_PREFIX)
    resource = tidy(entry.name[len(RESOURCE_PREFIX) :])
    name = RESOURCE_PREFIX + resource if is_resource else _NAMES.get(key(entry.name))
    if name is None:
        known = [*KEYS, RESOURCE_PREFIX + (entry.name.partition(".")[2] or "NAME")]
        raise CellError(f"unknown setting {quoted(entry.name)}. {near_match(entry.name, known)}")
    if name in settings.places:
        raise CellError(f"{name} is given twice")
    settings.places[name] = entry.place
    if isinstance(entry.value, Unreadable):
        raise CellError(entry.value)
    if is_resource:
        if fault := resource_name_fault(resource):
            raise CellError(fault)
        settings.resources[resource] = Fraction(
            0
        )  # its columns are still known if its limit cannot be read
        settings.resources[resource] = _number(entry, None)
    elif name == "title":
        settings.title = str(entry.value)
    elif name == "start_date":
        settings.start_date = parse_moment(entry.value, None).date() if entry.value else None
    elif name == "reserve_margin":
        settings.reserve_margin = _number(entry, "share")
        if settings.reserve_margin > 1 and "%" not in entry.value:
            note(
                f"{entry.place}: a reserve_margin of {entry.value} is that many times the load; 20% is 0.2"
            )
    elif name != "format":
        setattr(settings, name, entry.value.lower())


def resource_name_fault(name: str) -> str | None:
    if key(name) in _NAMES or misspelling_of(name, ["reserve_margin", "cut_policy", "start_date"]):
        return f"{quoted(name)} reads as a setting, not a resource; in case.toml, settings go above [resources]"
    if not name or key(name) in _COLUMNS:
        return f"a resource cannot be named {quoted(name)}, as a column of the tables is"
    return None


def _number(entry: Entry, dimension: str | None) -> Fraction:
    if not entry.value:
        raise CellError("the value is missing")
    value, measure = parse_number(entry.value, None)
    if measure and measure.dimension != dimension:
        raise CellError(
            f"{quoted(entry.value)} is in {measure.name}, which does not fit this setting"
        )
    if value < 0:
        raise CellError(f"{entry.value} must not be negative")
    value = value * measure.size if measure else value
    if not fits_decimals(value):
        note(f"{entry.place}: {entry.value} is rounded to {DECIMALS} decimals")
    return round(value, DECIMALS)
