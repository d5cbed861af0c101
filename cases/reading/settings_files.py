"""The names and values in a `case.toml` or a workbook's settings sheet, not yet interpreted."""

import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...models import InputError
from ..tables.decoding import decode
from ..tables.grid import Grid, Stored, Unreadable, tidy
from ..tables.hints import Hints
from ..tables.layout import key
from ..tables.limits import check_limit, read_bytes
from .settings import RESOURCE_PREFIX, Entry

_NAME_HEADERS = ("setting", "key", "name", "parameter")
_MAX_TOML_BYTES = 1_000_000


def toml_entries(path: Path) -> list[Entry]:
    """The file's settings. One in a section, such as [resources], is named "resources.crew"."""
    content = read_bytes(path)
    check_limit(path, len(content), _MAX_TOML_BYTES, "bytes")
    text = decode(content, path, Hints())
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: {error}. Write one setting a line, such as objective = "ssr".'
        ) from error
    return [
        Entry(name, _as_cell(value), f"{path}, key {name}") for name, value in _flattened(document)
    ]


def _flattened(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        if isinstance(value, dict):
            for inner_name, inner_value in value.items():
                yield f"{name}.{inner_name}", inner_value
        else:
            yield name, value


def _as_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return Unreadable("it takes a single value")
    if isinstance(value, int | Decimal):
        return Stored(value)
    return tidy(str(value))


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
        by_position = dict(enumerate(cells))
        name = by_position.get(name_at, "")
        value = by_position.get(value_at, "")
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
