"""The options of an import."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...models import InputError
from ...models.text import near_match
from ..layouts import LINKS, LOAD, TIME_COLUMNS, UNITS
from ..notes import quoted

TOTAL_MW = "total_mw"  # the capacity of a row's units together, a column that only an import has
ROW_NUMBER = "#"  # stands for the row's number in --column unit=#
# Columns of the fleet that the import finds itself, and which may go by a number such as #3.
FOUND_LATER = ("summer_mw", "winter_mw", "first_in_service", "last_in_service")
_NEEDED = ("unit", "capacity_mw", TOTAL_MW, "load_mw", *(column.name for column in TIME_COLUMNS))
_REPEATABLE = ("unit", "load_mw", "renewable_mw")


class Pair(NamedTuple):
    """The two sides of an option such as --skip Fuel=Solar."""

    name: str
    value: str


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """What the user says about the files.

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
        summer: The days of each year on which the summer capacities hold, as they were typed.
        winter: Likewise.
        weather_years: Those that are laid onto the plan: "all", or a list such as "2010-2015,2018".
        weekdays: Whose weekdays labelled weather years have: their "own", or the "plan"'s.
        links: The table of links.
        link_columns: As `columns`, for that table.
        link_rows: "one-way" or "two-way", for what the limit in one of its rows is.
        areas: A name or pattern in any of the files, and its area, or "" to leave it out.
        area_by: The attribute of a PyPSA network's buses that names their areas, or "none".
        links_sheet: The sheet of the links' workbook.
        units_sheet: The sheet of the units' workbook.
        load_sheet: The sheet of the load's workbook.
        encoding: The encoding of text files.
        decimal: The decimal mark.
        day_first: Whether 03/04/2027 is in April.
        has_log: Whether a log of outages comes too, so that the units need no durations.
        of_log: Each of `skip` and `only` that the log has rows for.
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
    summer: str | None = None
    winter: str | None = None
    weather_years: str | None = None
    weekdays: str | None = None
    links: Path | None = None
    link_columns: Sequence[Pair] = ()
    link_rows: str | None = None
    areas: Sequence[Pair] = ()
    area_by: str | None = None
    links_sheet: str | None = None
    units_sheet: str | None = None
    load_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    has_log: bool = False
    of_log: Sequence[Pair] = ()


class NamedColumns(NamedTuple):
    """For each of our columns that the user has named, the headers given for it, if any."""

    of_units: dict[str, list[str]]
    of_load: dict[str, list[str]]
    of_links: dict[str, list[str]]


def named_columns(options: ImportOptions) -> NamedColumns:
    """Sort the --column options by the file that they are about."""
    resources = [resource.name for resource in options.resources]
    of_units = [*UNITS.by_name, TOTAL_MW, *FOUND_LATER, *resources]
    known = [*of_units, *LOAD.by_name]
    named = NamedColumns({}, {}, {})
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
    for name, header in options.link_columns:
        if name not in (*LINKS.by_name, *resources):
            suggestion = near_match(name, LINKS.by_name)
            faults.append(f"--link-column: unknown column {quoted(name)}. {suggestion}")
        if name in named.of_links:
            faults.append(f"--link-column: {name} is given twice")
        named.of_links[name] = [header] if header or name in ("from", "to", *_NEEDED) else []
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return named
