"""What the user says about the files of an import."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ...models import InputError
from ...models.text import listing, near_match
from ..layouts import LINKS, LOAD, TIME_COLUMNS, UNITS
from ..notes import Problems, quoted
from ..tables.dates import parse_moment
from ..tables.grid import CellError, Hints, tidy
from ..tables.header import position_of

MINUTES_A_DAY = 1440
MINUTES_A_WEEK = 7 * MINUTES_A_DAY
STEPS = {
    "5min": 5,
    "15min": 15,
    "30min": 30,
    "hour": 60,
    "day": MINUTES_A_DAY,
    "week": MINUTES_A_WEEK,
}
FAR_BELOW = 0.3  # of the capacity; a load under this is likely only a part of the whole
TOTAL_MW = "total_mw"  # the capacity of a row's units together, a column that only an import has
ROW_NUMBER = "#"  # stands for the row's number in --column unit=#
# Columns of the fleet that the import finds itself, and which may go by a number such as #3.
FOUND_LATER = ("summer_mw", "winter_mw", "first_in_service", "last_in_service")
_NEEDED = ("unit", "capacity_mw", TOTAL_MW, "load_mw", *(column.name for column in TIME_COLUMNS))
_REPEATABLE = ("unit", "load_mw", "renewable_mw")

# For each of our columns that the user has named, the file's headers, or none to leave it out.
Named = dict[str, list[str]]


class Pair(NamedTuple):
    """The two sides of an option such as --skip Fuel=Solar."""

    name: str
    value: str


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The options of `compare import`, as they were typed. Its help says what each is for."""

    # For any of the files.
    columns: Sequence[Pair] = ()
    skip: Sequence[Pair] = ()
    only: Sequence[Pair] = ()
    resources: Sequence[Pair] = ()
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    # For the fleet.
    units_sheet: str | None = None
    durations: Sequence[Pair] = ()  # one with an empty name is for any unit
    duration_by: str | None = None
    duration_unit: str | None = None
    capacity_unit: str | None = None
    station_totals: str | None = None
    summer: str | None = None
    winter: str | None = None

    # For the load.
    load_sheet: str | None = None
    load_unit: str | None = None
    annual_peak: float | None = None
    load_step: str | None = None
    end_date: str | None = None
    fill_gaps: bool = False
    weather_years: str | None = None
    weekdays: str | None = None

    # For the areas and their links.
    links: Path | None = None
    links_sheet: str | None = None
    link_columns: Sequence[Pair] = ()
    link_rows: str | None = None
    areas: Sequence[Pair] = ()
    area_by: str | None = None

    # For a log of outages. What is not given stays as it was said of the last log.
    outages: Path | None = None
    outages_sheet: str | None = None
    outage_columns: Sequence[Pair] = ()
    statuses: Sequence[Pair] = ()
    names: Sequence[Pair] = ()
    requests: bool | None = None
    overlaps: str | None = None
    open_days: float | None = None
    keep_earlier: bool = False
    met_by_log: Collection[Pair] = ()  # no option: those of `skip` and `only` that it has rows for

    @property
    def day_first(self) -> bool | None:
        """Whether 03/04/2027 is in April, if the user has said."""
        return self.date_order == "dmy" if self.date_order else None

    @property
    def last_day(self) -> date | None:
        """The --end-date."""
        return self.day("--end-date", self.end_date) if self.end_date else None

    def day(self, flag: str, text: str) -> date:
        """The date that an option gives."""
        try:
            return parse_moment(tidy(text), self.day_first).date()
        except CellError as error:
            raise InputError(f"{flag}: {error}") from None

    def hints(self, sheet: str | None, headers: Mapping[str, str]) -> Hints:
        """How to read one of the files. `headers` are those that the user has named in it."""
        hints = Hints(encoding=self.encoding, decimal=self.decimal, day_first=self.day_first)
        return replace(hints, sheet=sheet, headers=headers, foreign=True)

    def named_columns(self) -> tuple[Named, Named, Named]:
        """The columns that the user has named in the units, in the load and in the links."""
        resources = [resource.name for resource in self.resources]
        of_units = [*UNITS.by_name, TOTAL_MW, *FOUND_LATER, *resources]
        problems = Problems()
        named = _named("--column", self.columns, [*of_units, *LOAD.by_name], problems)
        links = _named("--link-column", self.link_columns, [*LINKS.by_name, *resources], problems)
        problems.raise_any()
        units = {name: named.pop(name) for name in list(named) if name in of_units}
        return units, named, links


def _named(flag: str, pairs: Sequence[Pair], known: Sequence[str], problems: Problems) -> Named:
    named: Named = {}
    for name, header in pairs:
        if name not in known:
            problems.add(f"{flag}: unknown column {quoted(name)}. {near_match(name, known)}")
        if name in named and name not in _REPEATABLE:
            problems.add(f"{flag}: {name} is given twice")
        named.setdefault(name, [])
        if header or name in (*_NEEDED, "from", "to"):
            named[name].append(header)
    return named


def fits_pattern(text: str, pattern: str) -> bool:
    """Whether the text fits a pattern in which * stands for anything, in any letter case."""
    if "*" not in pattern:
        return False
    literal = re.sub(r"[\[?]", r"[\g<0>]", pattern)
    return fnmatchcase(text.casefold(), literal.casefold())


def position_or_number(title: str, titles: Sequence[str]) -> int | None:
    """Where the column is that the user names by its title, or by a number such as "#3"."""
    numbers = [f"#{number}" for number in range(1, len(titles) + 1)]
    return position_of(title, numbers if title in numbers and title not in titles else titles)


def no_column(title: str, titles: Iterable[str]) -> str:
    """The message for a header that the user has named, and which is not among these."""
    return f"there is no column {quoted(title)}. {near_match(title, filter(None, titles))}"


def listed(names: Iterable[str], most: int = 8) -> str:
    """The user's own texts, as a list in a message."""
    return listing(list(map(quoted, names)), most)
