"""A register's summer and winter capacities, as ratings in the seasons that the user gives."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from ...models import Case, InputError, Rating
from ...models.system import PERIOD_DAYS
from ...models.text import listing
from ..layouts import UNITS
from ..load_series.titles import says
from ..notes import note, option, quoted
from ..tables.dates import YearlyDay, YearlyDays
from ..tables.grid import CellError, Stored, tidy
from ..tables.header import Column, Kind
from ..tables.numbers import DECIMALS, decimal_text
from ..tables.row import TableRow
from ..tables.table import Table
from .capacities import capacity_in, count_in, is_numeric, is_titled_capacity, settle_measure
from .columns import full_titles, handle, position_named
from .options import TOTAL_MW, ImportOptions

_WORDS = {
    "summer": re.compile(r"summer|sommer|verano|\bete\b"),
    "winter": re.compile(r"winter|invierno|hiver|\bwin\b"),
}
_SHORT_FOR_SUMMER = re.compile(r"\bsum\b")  # only beside a column for winter
_NO_CAPACITY = re.compile(
    r"rate\b|derat|ramp|heat|cost|price|factor|\bp?min|temp|efor|outage|maint|[kmg]wh|mvar|%|year\b"
)
_FROM_TO = re.compile(r"\s+(?:to|-)\s+|\.\.|–|(?<=[a-z])-(?=\d* ?[a-z])|(?<=[a-z]\s\d\d)-", re.I)
_EXAMPLES = {"summer": "1 May to 31 Oct", "winter": "1 Nov to 30 Apr"}
_OTHER = {"summer": "winter", "winter": "summer"}
_LEAP_YEAR = [date(2000, 1, 1) + timedelta(days) for days in range(366)]


class Season(NamedTuple):
    """Some days of each year, which may span New Year."""

    first: YearlyDay
    last: YearlyDay

    def holds(self, day: date) -> bool:
        """Whether the day lies in the season."""
        when = day.month, day.day
        if self.first <= self.last:
            return self.first <= when <= self.last
        return when >= self.first or when <= self.last


@dataclass
class SeasonalCapacities:
    """The columns of a fleet's seasonal capacities, and the days on which each holds.

    Attributes:
        table: The fleet.
        positions: Where the column of each season is.
        seasons: The seasons that the user has given. One alone leaves the other the rest.
    """

    table: Table
    positions: Mapping[str, int]
    seasons: Mapping[str, Season]

    def season_of(self, day: date) -> str | None:
        """The season that a day lies in, if any."""
        for name, season in self.seasons.items():
            if season.holds(day):
                return name
        return _OTHER[next(iter(self.seasons))] if len(self.seasons) == 1 else None

    def settle(self, named: Mapping[str, Sequence[str]], unit: str | None) -> None:
        """Give each row the MW of one unit in each season, once its capacity is known.

        Where the seasons fill the year, a nameplate holds on no day. The higher of the two then
        stands as the capacity, unless the user has named another column for that.
        """
        table, header = self.table, self.table.header
        titles = {name: header.titles[at] for name, at in self.positions.items()}
        by_season = {name: self._each_unit(name, unit) for name in self.positions}
        is_own_column = header.title("capacity_mw").split() not in map(str.split, titles.values())
        has_other_days = not set(map(self.season_of, _LEAP_YEAR)) <= set(self.positions)
        is_named = "capacity_mw" in named or TOTAL_MW in named
        rest = f"column {quoted(header.title('capacity_mw'))}"
        if not (is_own_column and (has_other_days or is_named)):
            rest = "the higher of them" if len(titles) > 1 else "the same"
            capacities = []
            for row, *mw in zip(table, *by_season.values(), strict=True):
                # A blank season takes the nameplate, or else the other season.
                filled = [capacity_in(row) if each is None else each for each in mw]
                is_blank = all(each is None for each in mw) and not max(filled)
                capacities.append(row.raw("capacity_mw") if is_blank else _cell(max(filled)))
            table.derive(UNITS.by_name["capacity_mw"], header.title("capacity_mw"), capacities)
        for name, mw in by_season.items():
            table.derive(Column(f"{name}_mw", Kind.POWER), titles[name], list(map(_cell, mw)))
        read = listing([f"{quoted(title)} in {name}" for name, title in titles.items()])
        others = f", and on other days {rest}" if has_other_days else ""
        note(f"{table.grid.place}: the ratings are {read}{others}")

    def rated(self, case: Case, names_in: Mapping[TableRow, Sequence[str]]) -> Case:
        """The case with its ratings. A week that lies in two seasons takes the lower."""
        start = case.start_date
        if start is None or case.period is None:
            flag = f"--{next(iter(self.seasons))}"
            raise InputError(f"{flag} needs a case with dates. Add --start-date.")
        length = PERIOD_DAYS[case.period]

        def seasons_in(period: int) -> set[str | None]:
            days = range((period - 1) * length, period * length)
            return {self.season_of(start + timedelta(day)) for day in days}

        by_seasons = groupby(range(1, case.periods + 1), seasons_in)
        stretches = [(seasons, list(periods)) for seasons, periods in by_seasons]
        ratings: list[Rating] = []
        for row, names in names_in.items():
            capacity = capacity_in(row)
            given = {name: row.number(f"{name}_mw") for name in self.positions}
            mw: dict[str | None, Fraction] = {s: v for s, v in given.items() if v is not None}
            lowest = [
                (min(mw.get(season, capacity) for season in seasons), periods)
                for seasons, periods in stretches
            ]
            for rating, alike in groupby(lowest, lambda stretch: stretch[0]):
                periods = [period for _, each in alike for period in each]
                if rating != capacity:
                    ratings += [Rating(name, periods[0], periods[-1], rating) for name in names]
        return replace(case, ratings=tuple(ratings))

    def _each_unit(self, season: str, unit: str | None) -> list[Fraction | None]:
        """A season's MW in each row, divided by the count if they are plainly the rows' totals."""
        table, column = self.table, f"{season}_mw"
        table.header.claim(self.positions[season], Column(column, Kind.POWER))
        settle_measure(table, column, unit)
        mw = {row: row.number(column) for row in table}
        several = [row for row in table if count_in(row) > 1 and mw[row]]
        given = sum(mw[row] or 0 for row in several)
        each = sum(map(capacity_in, several))
        in_all = sum(count_in(row) * capacity_in(row) for row in several)
        if given**2 <= each * in_all:
            return list(mw.values())
        note(f"{table.place_of(column)}: read as the total of the units that a row counts")
        return [value and round(value / (count_in(row) or 1), 3) for row, value in mw.items()]


def find_seasons(
    table: Table, named: Mapping[str, Sequence[str]], options: ImportOptions
) -> SeasonalCapacities | None:
    """The seasonal capacities, if the user has given a season. One may stand in as capacity."""
    texts = {"summer": options.summer, "winter": options.winter}
    seasons = {name: _season(name, text) for name, text in texts.items() if text is not None}
    if not seasons:
        for name in _WORDS:
            if named.get(f"{name}_mw"):
                raise InputError(f"--column {name}_mw needs its season. Add {_example(name)}.")
        return None
    if any(sum(season.holds(day) for season in seasons.values()) > 1 for day in _LEAP_YEAR):
        raise InputError("--summer and --winter have days in common")
    positions = {}
    questions = []
    for name, found in _candidates(table, named).items():
        if len(found) > 1:
            choices = [option("--column", f"{name}_mw", handle(table, at)) for at in found[:12]]
            question = f"{table.header.place}: it is not clear which column is {name}_mw."
            questions.append("\n  ".join([f"{question} Add one of these:", *choices]))
        elif found:
            positions[name] = found[0]
    if questions:
        raise InputError(*questions)
    if not positions:
        raise InputError(
            f"{table.header.place}: no column is titled as a capacity in summer or winter. Name "
            'them with --column "summer_mw=HEADER" --column "winter_mw=HEADER".'
        )
    for position in positions.values():
        table.header.spare.pop(position, None)
    if "capacity_mw" not in table and TOTAL_MW not in named:
        seasonal = {at for found in _candidates(table, {}).values() for at in found}
        titled = [at for at, title in table.header.spare.items() if is_titled_capacity(title)]
        others = [at for at in titled if at not in seasonal and is_numeric(table, at)]
        position = others[0] if len(others) == 1 else next(iter(positions.values()))
        table.header.claim(position, UNITS.by_name["capacity_mw"])
    return SeasonalCapacities(table, positions, seasons)


def offer_of_seasons(table: Table, named: Mapping[str, Sequence[str]]) -> str:
    """How to have the table's seasonal capacities read; empty if it has none that are unread."""
    spare = table.header.spare
    found = {name: at for name, at in _candidates(table, named).items() if at}
    if not any(position in spare for positions in found.values() for position in positions):
        return ""
    titles = listing([quoted(table.header.titles[positions[0]]) for positions in found.values()])
    season = next(iter(found))
    return (
        f"To read {titles} as ratings by season, say when {season} is, as with {_example(season)}."
    )


def _candidates(table: Table, named: Mapping[str, Sequence[str]]) -> dict[str, list[int]]:
    """For each season, the column that the user names, or else those that are titled for it."""
    titles = {
        position: title
        for position, title in enumerate(full_titles(table))
        if not says(title, _NO_CAPACITY) and is_numeric(table, position)
    }
    found = {
        name: [at for at, title in titles.items() if says(title, words)]
        for name, words in _WORDS.items()
    }
    if found["winter"] and not found["summer"]:
        found["summer"] = [at for at, title in titles.items() if says(title, _SHORT_FOR_SUMMER)]
    for name in found:
        if f"{name}_mw" in named:
            found[name] = [position_named(table, title) for title in named[f"{name}_mw"]]
    return found


def _season(name: str, text: str) -> Season:
    ends = _FROM_TO.split(tidy(text), maxsplit=1)
    days = YearlyDays(ends)
    try:
        first, last = days.parse(ends[0], is_end=False), days.parse(ends[-1], is_end=True)
    except CellError as error:
        raise InputError(f"--{name}: {error}") from None
    if first is None or last is None:
        raise InputError(f"--{name}: {quoted(text)} is no season such as '{_EXAMPLES[name]}'")
    return Season(first, last)


def _example(season: str) -> str:
    return f'--{season} "{_EXAMPLES[season]}"'


def _cell(mw: Fraction | None) -> str:
    return "" if mw is None else Stored(decimal_text(round(mw, DECIMALS)))
