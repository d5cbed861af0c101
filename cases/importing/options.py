"""The options of an import."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...models import InputError
from ...models.text import near_match
from ..layouts import LOAD, TIME_COLUMNS, UNITS
from ..notes import quoted

TOTAL_MW = "total_mw"  # the capacity of a row's units together, a column that only an import has
ROW_NUMBER = "#"  # stands for the row's number in --column unit=#
_NEEDED = ("unit", "capacity_mw", TOTAL_MW, "load_mw", *(column.name for column in TIME_COLUMNS))
_REPEATABLE = ("unit", "load_mw", "renewable_mw")


class Pair(NamedTuple):
    """The two sides of an option such as --skip Fuel=Solar."""

    name: str
    value: str


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """What the user says about the two files.

    Attributes:
        columns: Our column and the file's header. Several for the load are added up, and several
            for the unit are joined. An empty header leaves a column unread.
        skip: A header, and a value whose rows are left out.
        only: A header, and a value whose rows are kept.
        resources: A resource's name and its limit.
        durations: A value such as a fuel, or "" for any unit, and the duration that it gets.
        duration_by: The header of the column that holds those values.
        duration_unit: What durations are in: "weeks", "days" or "hours".
        capacity_unit: What the capacities are in, such as "kW".
        station_totals: "skip" or "keep", for rows that may be the total of a station's units.
        load_unit: What the load is in, such as "kW".
        annual_peak: The MW of the year's peak, for load that is relative to it.
        load_step: How long a row of load lasts, where the rows are only counted.
        end_date: The last day of load to read, as it was typed.
        fill_gaps: Whether a day without load takes that of the nearest week.
        units_sheet: The sheet of the units' workbook.
        load_sheet: The sheet of the load's workbook.
        encoding: The encoding of text files.
        decimal: The decimal mark.
        day_first: Whether 03/04/2027 is in April.
    """

    columns: Sequence[Pair] = ()
    skip: Sequence[Pair] = ()
    only: Sequence[Pair] = ()
    resources: Sequence[Pair] = ()
    durations: Sequence[Pair] = ()
    duration_by: str | None = None
    duration_unit: str | None = None
    capacity_unit: str | None = None
    station_totals: str | None = None
    load_unit: str | None = None
    annual_peak: float | None = None
    load_step: str | None = None
    end_date: str | None = None
    fill_gaps: bool = False
    units_sheet: str | None = None
    load_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None


class NamedColumns(NamedTuple):
    """For each of our columns that the user has named, the headers given for it, if any."""

    of_units: dict[str, list[str]]
    of_load: dict[str, list[str]]


def named_columns(options: ImportOptions) -> NamedColumns:
    """Sort the --column options by the file that they are about."""
    of_units = [*UNITS.by_name, TOTAL_MW, *(resource.name for resource in options.resources)]
    known = [*of_units, *LOAD.by_name]
    named = NamedColumns({}, {})
    faults = []
    for name, header in options.columns:
        if name not in known:
            faults.append(f"--column: unknown column {quoted(name)}. {near_match(name, known)}")
        table = named.of_load
        if name in of_units:
            table = named.of_units
        if name in table and name not in _REPEATABLE:
            faults.append(f"--column: {name} is given twice")
        table.setdefault(name, [])
        if header or name in _NEEDED:
            table[name].append(header)
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return named
