"""Reading an operator's load file, from its columns to a case's load."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ...models.text import counted, listing
from ..layouts import LOAD, RENEWABLE_SUFFIX
from ..notes import note, option, quoted
from ..reading.periods import Load, join_weather
from ..reading.timeline import Timeline
from ..tables.grid import LOAD_SERIES_LIMITS, UNCALCULATED
from ..tables.header import named
from . import titles
from .areas import AreaNames, zones_by_area
from .choice import LoadParts, Question, UnsettledError, choose_load
from .days import find_hours_across
from .options import MINUTES_A_DAY, STEPS, TRACK_DAYS, LoadOptions
from .periods import AreaSeries, Observations, SlotFiller, Slots, find_key, to_load
from .scale import (
    Scaler,
    add_up,
    check_periods,
    factor_to_mw,
    given_measure,
    stated_measure,
    usual_sign,
    without_dropouts,
)
from .sheet import Content, Floats, Ints, RawColumn, Sheet
from .time_axis import find_time_axis, reading_lengths
from .weather import WeatherYears, find_weather_column, stack_years
from .zones import FleetFacts, Series


class ImportedLoad(NamedTuple):
    """A case's load, and which of the file's columns made it, in words."""

    load: Load
    origin: str


class LoadReader:
    """Reads one file.

    Args:
        sheet: The file's columns, without the rows that the user has left out.
        options: The user's options.
        fleet: The fleet that is to serve the load.
        timeline: The calendar that the user has given.
        resources: Each resource's limit where the file gives none.
        areas: In a case with links, its areas, each of which keeps its own load.
    """

    def __init__(
        self,
        sheet: Sheet,
        options: LoadOptions,
        fleet: FleetFacts,
        timeline: Timeline,
        resources: Mapping[str, Fraction],
        areas: AreaNames | None = None,
    ) -> None:
        stacked = stack_years(sheet, options, fleet.areas)
        if stacked:
            sheet, options, _ = stacked
        self._weather = stacked[-1] if stacked else find_weather_column(sheet, options)
        self._areas = areas
        self._area_of: dict[str, str] = {}  # by the title of each column or zone of load
        self._sheet = sheet
        self._options = options
        self._fleet = fleet
        self._timeline = timeline
        self._resources = resources
        self._measure = given_measure(options)
        self._stated = None
        if self._measure is None:
            self._stated = stated_measure(sheet)
        self._side = find_side_columns(sheet, options, resources)
        if areas and "renewable_mw" not in options.columns:
            own = [each for each in sheet.columns if each.title.lower().endswith(RENEWABLE_SUFFIX)]
            if own:
                self._side["renewable_mw"] = own
        self._taken = [column for columns in self._side.values() for column in columns]
        self._place_in_time()
        self._key = find_key(sheet, self._readings, self._taken + self._named("load_mw"))

    def read(self) -> ImportedLoad:
        """The load. Raises an InputError with the option to add if something is not settled."""
        place = self._sheet.place
        parts, origin = self._load_series()
        values = add_up(place, parts)
        if np.isnan(values).all():
            raise InputError(f"{place}: {origin} has no readings")
        self._check_repeats(values)
        self._check_first_row(parts[0])
        by_zone = self._readings.by_time(values, self._key)
        zones = [0]
        load_mw = by_zone[0]
        if self._key:
            zones, which = self._choose_zones(by_zone, self._key)
            origin += f", {which}"
            labels = self._key.codes.labels
            load_mw = add_up(place, [Series(labels[at], by_zone[at]) for at in zones])
        if np.isnan(load_mw).all():
            raise InputError(f"{place}: there is no time at which every zone has a reading")

        factor = self._factor(load_mw, parts, origin)
        series = {"load_mw": without_dropouts(place, load_mw * factor, self._readings.times)}
        for name, columns in self._side.items():
            series[name] = self._side_values(name, columns, zones)
        net_load = series["load_mw"]
        if "renewable_mw" in series:
            net_load = net_load - series["renewable_mw"]
            origin += f", less {_columns_named(self._side['renewable_mw'])}"

        by_area = self._by_area(parts, by_zone, factor) if self._areas else None
        load = self._in_periods(net_load, series, by_area)
        self._note_ignored()
        return ImportedLoad(load, origin)

    def _in_periods(
        self, net_load: Floats, series: Mapping[str, Floats], areas: AreaSeries | None
    ) -> Load:
        """The readings on the file's own days, or laid onto the plan's as weather years."""
        place, times = self._sheet.place, self._readings.times
        filler = SlotFiller(place, self._axis, self._options)
        if not self._weather and not self._options.weather_years:
            slots = filler.fill(times, net_load, self._timeline)
            check_periods(place, series["load_mw"][slots.reading])
            return to_load(slots, series, self._resources, areas)
        labels = self._weather.codes.labels if self._weather else ()
        weather = WeatherYears(place, self._axis, labels, self._options)
        years = weather.lay(filler.by_day(times, net_load, self._timeline))
        _check_size(place, years, len(series) + sum(map(len, areas or ())))
        loads = {}
        for name, slots in years.items():
            check_periods(f"{place}, weather year {quoted(name)}", series["load_mw"][slots.reading])
            loads[name] = to_load(slots, series, self._resources, areas, keep_readings=True)
        return join_weather(place, loads)

    def _matched(self, zones: Sequence[Series], *, are_chosen: bool) -> dict[str, str]:
        """The area of each series that is an area's load, by its title."""
        assert self._areas is not None
        matched = zones_by_area(self._sheet.place, zones, self._areas, are_chosen=are_chosen)
        return {zone.title: area for zone, area in matched.items()}

    def _by_area(self, parts: Sequence[Series], by_zone: Floats, factor: float) -> AreaSeries:
        """Each area's load and renewable output at each time."""
        assert self._areas is not None
        place, readings = self._sheet.place, self._readings
        zones = [(part.title, readings.by_time(part.values * part.to_mw)[0]) for part in parts]
        if self._key:
            zones = list(zip(self._key.codes.labels, by_zone, strict=True))
        loads: dict[str, Floats] = {}
        for title, values in zones:
            if area := self._area_of.get(title):
                loads[area] = loads.get(area, 0) + np.nan_to_num(values) * factor

        renewables: dict[str, Floats] = {}
        columns = self._side.get("renewable_mw", [])
        if columns and self._key:
            for area in loads:
                own = [
                    at for at, (title, _) in enumerate(zones) if self._area_of.get(title) == area
                ]
                renewables[area] = self._side_values("renewable_mw", columns, own)
        elif columns:
            area_of = {column: self._areas.within(column.title) for column in columns}
            unknown = [column.title for column, area in area_of.items() if area is None]
            if unknown:
                raise self._areas.question(place, "the renewable output of", unknown)
            for area in dict.fromkeys(filter(None, area_of.values())):
                its = [column for column in columns if area_of[column] == area]
                renewables[area] = self._side_values("renewable_mw", its, [0])
        self._areas.loaded.update(renewables)

        for area, load in loads.items():
            if load.min() < 0:
                note(f"{place}: where the load of {quoted(area)} is negative, it counts as output")
                renewables[area] = renewables.get(area, 0) - load.clip(max=0)
        nothing = np.zeros(len(readings.times))
        loads = {area: loads.get(area, nothing).clip(min=0) for area in self._areas.known}
        return AreaSeries({a: mw for a, mw in loads.items() if a in self._areas.loaded}, renewables)

    def _factor(self, load: Floats, parts: Sequence[Series], origin: str) -> float:
        """What turns the sum of the parts into positive MW."""
        place = self._sheet.place
        sign = usual_sign(place, load)
        load = sign * load
        scaler = Scaler(f"{place}, {origin}", self._options, self._fleet.capacity_mw)
        measure = next((part.measure for part in parts if part.measure), None)
        factor = scaler.factor(load, measure, self._readings.step)
        if measure and measure is self._stated:
            scaler.check_stated(load, measure)
        return sign * factor

    def _named(self, name: str) -> list[RawColumn]:
        """The columns that the user has named for one of ours."""
        return self._sheet.named(self._options.columns.get(name, ()))

    def _place_in_time(self) -> None:
        """Find each reading's time. A row holds a day of them if the hours run across."""
        sheet = self._sheet
        rows = np.arange(len(sheet.lines), dtype=np.int64)
        taken = [*self._taken, *filter(None, [self._weather])]
        # The start of a plan with weather years says nothing of the year that rows are in.
        timeline = self._timeline
        if self._options.weather_years:
            timeline = replace(timeline, start_date=None)
        if not any("*" in title for title in self._options.columns.get("load_mw", ())):
            taken += self._named("load_mw")
        across = find_hours_across(self._named("load_mw") or sheet.columns)
        if across:
            taken += across.columns
            self._axis = find_time_axis(sheet, self._options, timeline, taken, "day")
            if self._axis.step_among(self._axis.minutes) != MINUTES_A_DAY:
                across = None  # they are zones that happen to be as many as the hours
        else:
            self._axis = find_time_axis(sheet, self._options, timeline, taken)
        minutes = self._on_tracks()
        self._across: list[RawColumn] = []
        spare = 0
        if across:
            self._across = across.columns
            spare = len(rows) * (len(across.minutes) - len(np.unique(across.minutes)))
            self._axis = replace(self._axis, step=None)  # a row is no longer one reading
            minutes = (across.minutes[:, None] + minutes[None, :]).ravel()
            rows = np.tile(rows, len(across.columns))
        times, time_of = np.unique(minutes, return_inverse=True)
        self._readings = Observations(rows, times, time_of, self._axis.step_among(times), spare)
        self._taken += self._axis.columns + self._across
        step = self._options.step
        if step and not across and self._readings.step != STEPS[step]:
            raise InputError(
                f"{sheet.place}: the rows are {self._readings.step:,} minutes apart by their own "
                f"times, which --load-step {step} contradicts. Leave that option out."
            )

    def _on_tracks(self) -> Ints:
        """The rows' times, with each weather year's on a track of its own.

        Labels that share no times are no weather years, but describe the days of one history.
        """
        minutes = self._axis.minutes
        if self._weather is None:
            return minutes
        track = self._weather.codes.of_row
        is_meant = self._options.weather_years or "weather" in self._options.columns
        if not self._axis.columns and is_meant:  # each label's rows are counted from its first
            order = np.argsort(track, kind="stable")
            minutes = minutes.copy()
            minutes[order] = self._axis.minutes[
                np.arange(len(track)) - np.searchsorted(track[order], track[order])
            ]
        tracked = minutes + track * TRACK_DAYS * MINUTES_A_DAY
        is_shared = len(np.unique(tracked)) > 1.2 * len(np.unique(minutes))
        if not is_shared and "weather" not in self._options.columns:
            if self._options.weather_years:
                self._taken.append(self._weather)
            self._weather = None
            return self._axis.minutes
        if "" in self._weather.codes.labels:
            raise self._sheet.row_fault(self._weather.cells.index(""), "it has no weather year")
        self._taken.append(self._weather)
        return tracked

    def _series(self, column: RawColumn, *, is_load: bool = True) -> Series:
        """A column's numbers, one for each reading."""
        numbers = self._sheet.numbers(column)
        measure = titles.measure_of(numbers.measure or column.title)
        if is_load and numbers.measure != "MW":  # cells such as "1.2 GW" are converted already
            measure = self._measure or measure or self._stated
        readings = self._readings
        values = numbers.values[readings.rows]
        if measure and measure.kind is titles.MeasureKind.ENERGY:
            lengths = reading_lengths(readings.times, readings.step)
            values = values * readings.step / lengths[readings.time_of]
        return Series(column.title, values, measure, factor_to_mw(measure, readings.step))

    def _load_series(self) -> tuple[list[Series], str]:
        """The series that add up to a row's load, and their origin in words."""
        sheet = self._sheet
        if self._across:
            for column in self._across:
                sheet.check_numbers(column)
            first, last = self._across[0], self._across[-1]
            series = self._series(first)
            if self._areas and not self._key:
                raise InputError(f"{sheet.place}: with --links, each area needs rows of its own")
            series.values = np.concatenate([sheet.numbers(each).values for each in self._across])
            return [series], f"columns {quoted(first.title)} to {quoted(last.title)} of each day"

        columns = [each for each in self._named("load_mw") if each not in self._taken]
        if "load_mw" in self._options.columns and not columns:
            raise InputError(f"{sheet.place}: --column load_mw names the time, not the load")
        remark = ""
        if not columns:
            columns, remark = self._choose_columns()
        if self._areas and not self._key:
            self._area_of = self._matched(list(map(self._series, columns)), are_chosen=True)
            columns = [column for column in columns if column.title in self._area_of]
        for column in columns:
            sheet.check_numbers(column)
        self._taken += columns
        origin = _columns_named(columns) + remark
        if len(columns) > 1:
            origin = f"the sum of {origin}"
        return [self._series(column) for column in columns], origin

    def _choose_columns(self) -> tuple[list[RawColumn], str]:
        """The columns that the evidence shows to be the load, and a remark on a total."""
        sheet = self._sheet
        for column in sheet.holding(Content.EMPTY):
            if UNCALCULATED in column.cells:
                sheet.check_numbers(column)  # the formulas may be a zone, or the total
        numeric = [each for each in sheet.holding(Content.NUMBER) if each not in self._taken]
        own = [column for column in numeric if column.title == "load_mw"]
        is_by_area = self._areas and not self._key
        if own and not is_by_area:
            return own[:1], ""
        if self._key:
            numeric = [each for each in numeric if not _is_label_of(each, self._key)]
        if not numeric:
            raise InputError(f"{sheet.place}: no column of numbers is left to be the load")
        for column in numeric:
            if np.isnan(sheet.numbers(column).values).mean() > 0.5:
                sheet.check_numbers(column)  # such as a decimal mark that nothing settles
        column_of = {self._series(column): column for column in numeric}
        if is_by_area:
            area_of = self._matched(list(column_of), are_chosen=False)
            return [column for column in numeric if column.title in area_of], ""
        try:
            choice = choose_load(list(column_of), self._fleet)
        except UnsettledError as error:
            names = {series: sheet.handle(column) for series, column in column_of.items()}
            question = Question(sheet.place, "column", "--column", "load_mw")
            raise question.error(error, names, self._fleet.capacity_mw) from None
        return [column_of[series] for series in choice.parts], _total_remark(choice, "column")

    def _choose_zones(self, by_zone: Floats, key: RawColumn) -> tuple[list[int], str]:
        """The labels of the key whose rows add up to the load, and those in words."""
        self._taken.append(key)
        zones = list(map(Series, key.codes.labels, by_zone))
        choice = LoadParts(zones)
        is_selected = key.title in self._sheet.selected_by
        if self._areas:
            self._area_of = self._matched(zones, are_chosen=is_selected)
            choice = LoadParts([zone for zone in zones if zone.title in self._area_of])
        elif not is_selected:
            try:
                choice = choose_load(zones, self._fleet, called_zones=titles.says_place(key.title))
            except UnsettledError as error:
                names = {series: series.title for series in zones}
                noun = f"{quoted(key.title)} value"
                question = Question(self._sheet.place, noun, "--only", key.title)
                raise question.error(error, names, self._fleet.capacity_mw) from None
        used = {*choice.parts, *choice.total_of}
        ignored = [quoted(series.title) for series in zones if series not in used]
        if ignored:
            note(f"{self._sheet.place}: ignored the rows of {listing(ignored, most=6)}")
        labels = listing([quoted(series.title) for series in choice.parts], most=6)
        which = f"where {quoted(key.title)} is {labels}{_total_remark(choice, 'other')}"
        if len(choice.parts) > 1:
            which = f"added up over {quoted(key.title)} {labels}"
        return [zones.index(series) for series in choice.parts], which

    def _check_repeats(self, values: Floats) -> None:
        """A few repeated times, or repeated rows, get a note. More are an error."""
        readings = self._readings
        keys = list(filter(None, [self._key]))
        repeats = readings.repeats(*keys)
        if not repeats:
            return
        highest = readings.by_time(values, self._key)
        lowest = -readings.by_time(-values, self._key)
        differing = np.flatnonzero((highest > lowest).any(axis=0))
        if differing.size and repeats > readings.tolerated_repeats:
            first, second, *_ = readings.rows[readings.time_of == differing[0]]
            when = self._axis.name(int(readings.times[differing[0]]))
            raise self._sheet.row_fault(
                int(second),
                f"a time in {when} appears twice, here and in row {self._sheet.lines[first]}, and "
                "no column tells such rows apart. "
                'If one gives the hour, add --column "hour=HEADER".',
            )
        if differing.size:
            days = dict.fromkeys(self._axis.name(int(time)) for time in readings.times[differing])
            note(
                f"{self._sheet.place}: a time that comes twice, as when summer time ends, takes "
                f"its higher reading, on {listing(list(days), most=4)}"
            )

    def _check_first_row(self, load: Series) -> None:
        """Where rows are only counted, a number above the readings would pass for the first."""
        if self._axis.columns or self._across or self._named("load_mw") or load.given.size < 24:
            return
        if load.values[0] > 2 * load.given[1:].max() > 0:
            column = self._sheet.find(load.title)[0]
            first = column.cells[0]
            raise self._sheet.row_fault(
                0,
                f"{first} is over twice any number below it, and may be no reading. To leave it "
                f"out, add {option('--skip', load.title, first)}, with --load-unit percent "
                f"--annual-peak {load.values[0]:g} if the others are percent of it. To keep it, "
                f"add {option('--column', 'load_mw', load.title)}.",
            )

    def _side_values(self, name: str, columns: Sequence[RawColumn], zones: list[int]) -> Floats:
        """A side column's value at each time. Powers are added up over the zones."""
        total = np.zeros(len(self._readings.rows))
        is_power = name in POWERS and name not in self._resources
        for column in columns:
            self._sheet.check_numbers(column)
            series = self._series(column, is_load=False)
            if not is_power:
                total += series.values
                continue
            if series.measure is None and self._options.annual_peak is None:
                series = self._series(column)  # in the same measure as the load
            if not series.is_absolute:
                raise InputError(f"{self._sheet.place}, column {column.title}: it must be in MW")
            total += np.nan_to_num(series.values) * series.to_mw
        by_zone = self._readings.by_time(total, self._key)[zones]
        if is_power:
            # A plant's own use can make its output a little negative.
            power: Floats = np.nansum(by_zone, axis=0)
            return np.maximum(power, 0)
        values: Floats = by_zone.mean(axis=0)
        if name != "price" or name in self._resources:
            return values
        if np.isnan(values).all():
            raise InputError(
                f"{self._sheet.place}, column {columns[0].title}: there is no price in it. "
                'To leave it out, add --column "price=".'
            )
        return without_blank_prices(self._sheet.place, values, self._readings.times)

    def _note_ignored(self) -> None:
        ignored = [each for each in self._sheet.holding(Content.NUMBER) if each not in self._taken]
        if ignored:
            note(f"{self._sheet.place}: ignored {_columns_named(ignored)}")


def _check_size(place: str, years: Mapping[str, Slots], series: int) -> None:
    """Refuse weather years that would make a load table too large to be read back."""
    rows = sum(slots.reading.size for slots in years.values())
    columns = series + 1  # each row has its weather year and its time too
    most = min(LOAD_SERIES_LIMITS.rows, LOAD_SERIES_LIMITS.cells // columns)
    if rows > most:
        raise InputError(
            f"{place}: {counted(len(years), 'weather year')} make {rows:,} rows of load, past the "
            f"limit of {most:,}. Choose at most {most * len(years) // rows} with --weather-years, "
            "or give an earlier --end-date."
        )


def _columns_named(columns: Sequence[RawColumn]) -> str:
    return named("column", [quoted(column.title) for column in columns], most=6)


def _total_remark(choice: LoadParts, noun: str) -> str:
    if not choice.total_of:
        return ""
    return f", the total of {counted(len(choice.total_of), noun)}"


def _is_label_of(column: RawColumn, key: RawColumn) -> bool:
    """Whether a column is the key, or another name for it, such as a zone's number."""
    labels = len(key.codes.labels)
    if len(set(column.sample)) > labels or titles.says_only_load(column.title):
        return False
    return len(set(zip(key.cells, column.cells, strict=True))) == labels


# The columns that come along with the load: renewables, prices, reserves and resource limits.


POWERS = ("renewable_mw", "min_reserve_mw")


def find_side_columns(
    sheet: Sheet, options: LoadOptions, resources: Collection[str]
) -> dict[str, list[RawColumn]]:
    """The columns for each of those that the user has named, or that the file has a header for."""
    wanted = [*POWERS, "price", *resources]
    side = {name: sheet.named(options.columns.get(name, ())) for name in wanted}
    taken = sheet.named(options.columns.get("load_mw", ()))
    taken += [column for columns in side.values() for column in columns]
    layout = LOAD.with_amounts(resources)
    for column in sheet.holding(Content.NUMBER, Content.EMPTY):
        match = layout.match(column.title)
        if not match or column in taken or not any(column.cells):
            continue
        name = match.column.name
        if name in wanted and not side[name] and name not in options.columns:
            side[name] = [column]
            if match.rank:
                note(
                    f"{sheet.place}: read column {quoted(column.title)} as {name}; "
                    f"{option('--column', name, '')} leaves it out"
                )
    return {name: columns for name, columns in side.items() if columns}


def without_blank_prices(place: str, prices: Floats, times: Ints) -> Floats:
    """The prices, interpolated where they are blank. At least one must be given."""
    blank = np.isnan(prices)
    if not blank.any():
        return prices
    note(f"{place}: interpolated {counted(int(blank.sum()), 'blank price')}")
    filled: Floats = np.interp(times, times[~blank], prices[~blank])
    return filled
