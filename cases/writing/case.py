"""Writing a case as a folder or a workbook."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextvars import Context
from dataclasses import fields, is_dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...models import Case, Chronology, InputError
from ...models.case import CUT_POLICIES
from ...models.chronology import Readings
from ...models.objectives import OBJECTIVES
from ...models.system import PERIOD_DAYS
from ...models.validation import validate
from ..layouts import NAME_COLUMNS
from ..loading import read_tables
from ..notes import InputNote, note
from ..output import cannot_write, new_files
from ..reading.settings import resource_name_fault
from ..tables.files import render_delimited
from ..tables.grid import LOAD_SERIES_LIMITS, MAX_ROWS, MAX_UNPACKED_BYTES, Value, check_limit, tidy
from ..tables.numbers import DECIMALS, decimal_text, fits_decimals
from .tabulation import series_faults, settings_of, tables_of

_MOST_SHEET_CELLS = MAX_UNPACKED_BYTES // 30  # few cells take fewer bytes of XML

# The third column of a workbook's settings sheet.
_MEANINGS = {
    "format": "The version of this layout. Leave it as it is.",
    "title": "Any text.",
    "objective": f"One of {', '.join(OBJECTIVES)}.",
    "cut_policy": f"How shortening and deferral count: {' or '.join(CUT_POLICIES)}.",
    "reserve_margin": "The least reserve as a share of the load, such as 0.15 or 15%.",
    "min_reserve_mw": "The least reserve in every period. The load sheet may ask for more.",
    "period": f"The length of a period: {' or '.join(PERIOD_DAYS)}.",
    "start_date": "The first day of period 1.",
    "load_uncertainty": "The load's standard deviation as a share of it, for the risk.",
    "value_of_lost_load": "Money for each MWh that is not served; 10,000 if this is empty.",
    "quantile": "The quantile of the scenarios whose excess over the mean risk counts.",
    "mean_weight": "The weight of the mean risk. The excess has the rest.",
    "resources": "The most that may be used in a period, unless the load sheet says otherwise.",
    "tolerances": "By how much the resource's limit or minimum may be missed.",
    "caps": "The most that this objective may be; in each calendar year, if there are several.",
}


def write_case(case: Case, path: str | Path, *, blanks: bool = False) -> None:
    """Write a case so that `load_case` reads it back the same. Nothing is overwritten.

    Args:
        case: The case.
        path: A name that ends in `.xlsx` gives a workbook, and any other a folder of CSV files.
        blanks: Also write the tables and columns that the case does not use, to be filled in.

    Raises:
        InputError: If the path is taken, or the case is invalid, has no form in a file or
            could not be opened again. Nothing is then left behind.
    """
    path = Path(path)
    check_free(path)
    faults = list(_unwritable(validate(case)))
    if faults:
        raise InputError(*(f"cannot write {path}: {fault}" for fault in faults))
    if not all(map(fits_decimals, _numbers(case))):
        note(f"{path}: numbers are rounded to {DECIMALS} decimals")
    if case.chronology and not case.readings:
        note(f"{path}: the load within each period is left out, as the peaks have been changed")
    tables = tables_of(case, blanks=blanks)
    is_workbook = path.suffix.lower() == ".xlsx"
    for name, rows in tables.items():
        place = f"cannot write {path}: table {name}"
        most = LOAD_SERIES_LIMITS.rows if name == "load" and not is_workbook else MAX_ROWS
        check_limit(place, len(rows), most, "rows")
        if is_workbook and len(rows) * len(rows[0]) > _MOST_SHEET_CELLS:
            raise InputError(f"{place} is too large for a workbook; write the case as a folder")
    if is_workbook:
        from ..tables.workbooks import render_workbook

        sheets = {"settings": _settings_sheet(case), **tables}
        files = {path: render_workbook(sheets, NAME_COLUMNS)}
    else:
        files = {path / f"{name}.csv": render_delimited(rows) for name, rows in tables.items()}
        # The settings come last, so that a folder left unfinished is never read as a case.
        files[path / "case.toml"] = _settings_file(case)
    with new_files(files):
        _check_opens(path)


def _check_opens(path: Path) -> None:
    """Read a new case back. Only the reader knows all of its own limits."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputNote)
            Context().run(read_tables, path)  # in which no caller is collecting notes
    except InputError as error:
        reason = f"cannot write {path}, as it could not be opened again"
        raise InputError(*(f"{reason}: {problem}" for problem in error.problems)) from None


def check_free(path: Path) -> None:
    """Refuse a path that a new case cannot take."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".toml", ".json", ".xls", ".xlsm", ".ods"):
        raise InputError(
            f"cannot write {path}: a case is a folder, or a workbook whose name ends in .xlsx"
        )
    try:
        is_empty_folder = path.is_dir() and suffix != ".xlsx" and not any(path.iterdir())
    except OSError as error:
        raise cannot_write(path, error) from error
    if os.path.lexists(path) and not is_empty_folder:
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")


def _unwritable(case: Case) -> Iterator[str]:
    """Whatever would not be read back as it is."""
    if callable(case.objective):
        yield "an objective that is a Python function has no form in a file"
    if case.replan:
        yield "a replan has no form in a file; write the case without it, and its schedule apart"
    yield from series_faults(case)
    for resource in case.resources:
        fault = resource_name_fault(resource.name)
        if fault:
            yield fault
    for group in case.groups:
        if not group.units:
            yield f"group {group.name} has no units"
    for name in dict.fromkeys(_names(case)):
        if not name or name != tidy(name):
            yield f"the name {name!a} is empty, or would be read back as {tidy(name)!a}"
    for text in (case.title, *_names(case)):
        if re.search("[\ud800-\udfff]", text):
            yield f"{text!a} holds a byte that is no character"


def _names(case: Case) -> Iterator[str]:
    for collection in (case.units, case.links, case.tasks, case.resources, case.groups):
        yield from (each.name for each in collection)
    yield from (unit.area for unit in case.units if unit.area is not None)
    yield from case.weather


def _numbers(item: Any) -> Iterator[Fraction]:
    """Every exact number that is written of a case, or of a part of one."""
    if isinstance(item, Fraction):
        yield item
    elif isinstance(item, Chronology):
        for series in filter(None, (item.load_mw, item.renewable_mw, item.price)):
            yield Readings.of(series).step
    elif isinstance(item, tuple):
        for part in item:
            yield from _numbers(part)
    elif is_dataclass(item):
        # An overrun that is no round share of a period is written in hours.
        names = (field.name for field in fields(item) if field.name != "overrun")
        yield from _numbers(tuple(getattr(item, name) for name in names))


def _settings_file(case: Case) -> bytes:
    import tomli_w

    document: dict[str, Any] = {}
    for name, value in settings_of(case).items():
        if value is not None:
            section, dot, inner = name.partition(".")
            table = document.setdefault(section, {}) if dot else document
            table[inner or name] = _toml_value(value)
    return tomli_w.dumps(document).encode()


def _toml_value(value: Value) -> object:
    if not isinstance(value, Fraction):
        return value
    return value.numerator if value.denominator == 1 else Decimal(decimal_text(value))


def _settings_sheet(case: Case) -> list[Sequence[Value]]:
    settings = settings_of(case).items()
    rows = [(name, value, _MEANINGS[name.partition(".")[0]]) for name, value in settings]
    return [("setting", "value", "meaning"), *rows]
