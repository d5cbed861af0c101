"""Writing a case as a folder or a workbook."""

import os
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from ..models import Case, InputError
from ..models.case import CUT_POLICIES, OBJECTIVES, PERIOD_DAYS
from ..models.validation import validate
from .atomic import write_new
from .layouts import NAME_COLUMNS
from .notes import note
from .reading.settings import RESOURCE_PREFIX, resource_name_fault
from .tables.delimited import render_delimited
from .tables.grid import Value, tidy
from .tables.numbers import DECIMALS, decimal_text, fits_decimals
from .tabulation import settings_of, tables_of

_MEANINGS = {
    "format": "The version of this layout. Leave it as it is.",
    "title": "Any text.",
    "objective": f"One of {', '.join(OBJECTIVES)}.",
    "cut_policy": f"How shortening and deferral count: {' or '.join(CUT_POLICIES)}.",
    "reserve_margin": "The least reserve as a share of the load, such as 0.15 or 15%.",
    "period": f"The length of a period: {' or '.join(PERIOD_DAYS)}.",
    "start_date": "The first day of period 1.",
}


def write_case(case: Case, path: str | Path, *, blanks: bool = False) -> None:
    """Write the case as a folder, or as a workbook if the path ends in .xlsx. Nothing is overwritten.

    With `blanks`, the tables and columns that the case does not use are written too, empty, to be filled in.
    """
    path = Path(path)
    check_free(path)
    if faults := list(_unwritable(validate(case))):
        raise InputError(*(f"cannot write {path}: {fault}" for fault in faults))
    if not all(map(fits_decimals, _numbers(case))):
        note(f"{path}: numbers are rounded to {DECIMALS} decimals")
    tables = tables_of(case, blanks=blanks)
    if path.suffix.lower() == ".xlsx":
        from .tables.workbook_writing import render_workbook

        write_new(
            {path: render_workbook({"settings": _settings_sheet(case), **tables}, NAME_COLUMNS)}
        )
    else:
        files = {path / f"{name}.csv": render_delimited(rows) for name, rows in tables.items()}
        # The settings come last, so that a folder left unfinished is never read as a case.
        write_new(files | {path / "case.toml": _settings_file(case)})


def check_free(path: Path) -> None:
    """Refuse a path that a new case cannot take."""
    if path.suffix.lower() in (".csv", ".toml", ".json", ".xls", ".xlsm", ".ods"):
        raise InputError(
            f"cannot write {path}: a case is a folder, or a workbook whose name ends in .xlsx"
        )
    try:
        is_empty_folder = (
            path.is_dir() and path.suffix.lower() != ".xlsx" and not any(path.iterdir())
        )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    if os.path.lexists(path) and not is_empty_folder:
        raise InputError(f"{path} already exists, and is left as it is. Choose another name.")


def _unwritable(case: Case) -> Iterator[str]:
    if callable(case.objective):
        yield "an objective that is a Python function has no form in a file"
    if case.replan:
        yield "a replan has no form in a file; write the case without it, and its schedule apart"
    yield from filter(None, (resource_name_fault(resource.name) for resource in case.resources))
    yield from (f"group {group.name} has no units" for group in case.groups if not group.units)
    names = [
        each.name for kind in (case.units, case.tasks, case.resources, case.groups) for each in kind
    ]
    for name in dict.fromkeys(names + [unit.area for unit in case.units if unit.area is not None]):
        if not name or name != tidy(name):
            yield f"the name {name!a} is empty, or would be read back as {tidy(name)!a}"


def _numbers(case: Case) -> Iterator[Fraction]:
    yield from (case.reserve_margin, *case.load_mw, *case.min_reserve_mw)
    optional = [
        *(value for unit in case.units for value in (unit.capacity_mw, unit.forced_outage_rate)),
        *(task.outage_mw for task in case.tasks),
        *(group.max_out_mw for group in case.groups),
    ]
    yield from filter(None, optional)
    yield from (
        amount
        for task in case.tasks
        for mode in task.modes
        for _, amounts in mode.usage
        for amount in amounts
    )
    yield from (limit for resource in case.resources for limit in resource.limits)
    yield from (value for area in case.areas for value in (*area.load_mw, *area.min_reserve_mw))


def _settings_file(case: Case) -> bytes:
    import tomli_w

    def plain(value: Value) -> object:
        if not isinstance(value, Fraction):
            return value
        return value.numerator if value.denominator == 1 else Decimal(decimal_text(value))

    document = {
        name: plain(value) for name, value in settings_of(case).items() if value is not None
    }
    if case.resources:
        document["resources"] = {
            resource.name: plain(max(resource.limits)) for resource in case.resources
        }
    return tomli_w.dumps(document).encode()


def _settings_sheet(case: Case) -> list[Sequence[Value]]:
    limit = "The most that may be used in a period, unless the load sheet says otherwise."
    return [
        ("setting", "value", "meaning"),
        *((name, value, _MEANINGS[name]) for name, value in settings_of(case).items()),
        *(
            (RESOURCE_PREFIX + resource.name, max(resource.limits), limit)
            for resource in case.resources
        ),
    ]
