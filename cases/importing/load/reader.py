"""Reading an operator's load file, from its columns to a case's load."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations

import numpy as np

from ....models import InputError
from ....models.text import counted, listing
from ...layouts import LOAD, RENEWABLE_SUFFIX
from ...notes import option, quoted
from ...reading.periods import Load, join_weather
from ...reading.timeline import Timeline
from ...tables.grid import LOAD_SERIES_LIMITS, UNCALCULATED
from ...tables.header import named
from ...tables.numbers import MEASURES, is_number, parse_number
from .. import titles
from ..options import MINUTES_A_DAY, STEPS
from .areas import AreaNames, zones_by_area
from .choice import FleetFacts, LoadParts, choose_load
from .days import find_hours_across
from .periods import AreaSeries, SlotFiller, to_load
from .series import Scale, Series, add_up, check_periods, factor_to_mw, without_dropouts
from .sheet import Content, Floats, Ints, RawColumn, Sheet
from .time_axis import TRACK_DAYS, find_time_axis, reading_lengths
from .weather import WeatherYears, with_weather

_POWERS = ("renewable_mw", "min_reserve_mw")
_MOST_ZONES = 1_000


class _Readings:
    """When each of a file's readings is, and which column tells apart those of one time.

    Args:
        sheet: The file.
        timeline: The calendar that the user has given.
        taken: The columns that are known to be neither the time nor the load.
        weather: The column that may name each row's weather year.

    Attributes:
        axis: The time of each row.
        across: If the hours run across, so that a row holds a day of readings, their columns.
        weather: The column that names the weather years, if it does.
        taken: The columns that are known not to be the load.
        rows: The index of each reading's row.
        times: The distinct times, in order.
        time_of: The index of each reading's time.
        step: The minutes between times.
        key: The column of zones or measures, if a time has a row for each.
    """

    def __init__(
        self, sheet: Sheet, timeline: Timeline, taken: list[RawColumn], weather: RawColumn | None
    ) -> None:
        self._sheet = sheet
        self.weather = weather
        self.taken = list(taken)
        load, step = sheet.named("load_mw"), sheet.options.load_step
        across = find_hours_across(load or sheet.columns)
        others = [*taken, *filter(None, [weather]), *(across.columns if across else ())]
        if not any("*" in title for title in sheet.headers.get("load_mw", ())):
            others += load
        if sheet.options.weather_years:  # the plan's start says nothing of the rows' year
            timeline = replace(timeline, start_date=None)
        self.axis = find_time_axis(sheet, timeline, others, "day" if across else None)

        minutes = self._on_tracks()
        self.rows = np.arange(len(sheet.lines), dtype=np.int64)
        self.across: list[RawColumn] = []
        self._spare = 0  # the readings in columns for the hour that comes twice
        # Unless a row is a day, such columns are zones that happen to be as many as the hours.
        if across and self.axis.step_among(self.axis.minutes) == MINUTES_A_DAY:
            self.across = across.columns
            self._spare = len(self.rows) * (len(across.minutes) - len(np.unique(across.minutes)))
            self.axis = replace(self.axis, step=None)
            minutes = (across.minutes[:, None] + minutes[None, :]).ravel()
            self.rows = np.tile(self.rows, len(across.columns))
        self.times, self.time_of = np.unique(minutes, return_inverse=True)
        self.step = self.axis.step_among(self.times)
        if step and not self.across and self.step != STEPS[step]:
            raise sheet.error(
                f"the rows are {self.step:,} minutes apart by their own times, which --load-step "
                f"{step} contradicts. Leave that option out."
            )
        self.taken += self.axis.columns + self.across
        self.key = self._find_key(self.taken + load)

    def by_time(self, values: Floats) -> Floats:
        """The values with a row for each label of the key, and the higher where a time repeats."""
        labels = self.key.codes[self.rows] if self.key else np.zeros_like(self.rows)
        table = np.full((labels.max() + 1, len(self.times)), np.nan)
        np.fmax.at(table, (labels, self.time_of), values)
        return table

    def check_repeats(self, values: Floats) -> None:
        """A few repeated times, or repeated rows, get a note. More are an error."""
        sheet, keys = self._sheet, list(filter(None, [self.key]))
        if not self._repeats(*keys):
            return
        differing = np.flatnonzero((self.by_time(values) > -self.by_time(-values)).any(axis=0))
        days = list(dict.fromkeys(map(self.axis.name, self.times[differing])))
        if days and not self._tell_apart(*keys):
            first, second, *_ = self.rows[self.time_of == differing[0]]
            raise sheet.error(
                f"a time in {days[0]} appears twice, here and in row {sheet.lines[first]}, and no "
                'column tells such rows apart. If one gives the hour, add --column "hour=HEADER".',
                second,
            )
        if days:
            sheet.note(
                "a time that comes twice, as when summer time ends, takes its higher reading, on "
                f"{listing(days, most=4)}"
            )

    def _on_tracks(self) -> Ints:
        """The rows' times, with each weather year's on a track of its own.

        Labels that share no times are no weather years, but describe the days of one history.
        """
        minutes, weather = self.axis.minutes, self.weather
        if weather is None:
            return minutes
        track, is_named = weather.codes, "weather" in self._sheet.headers
        is_meant = is_named or bool(self._sheet.options.weather_years)
        if is_meant and not self.axis.columns:  # each label's rows are counted from its first
            order = np.argsort(track, kind="stable")
            ranks = np.arange(len(track)) - np.searchsorted(track[order], track[order])
            minutes = minutes[ranks][np.argsort(order)]
        tracked = minutes + track * TRACK_DAYS * MINUTES_A_DAY
        is_shared = is_named or len(np.unique(tracked)) > 1.2 * len(np.unique(minutes))
        if is_shared or is_meant:
            self.taken.append(weather)
        if not is_shared:
            self.weather = None
            return self.axis.minutes
        if "" in weather.labels:
            raise self._sheet.error("it has no weather year", weather.cells.index(""))
        return tracked

    def _repeats(self, *keys: RawColumn) -> int:
        """How many readings have the same time as an earlier one, and the same cells in `keys`."""
        combined = self.time_of
        for key in keys:
            combined = combined * len(key.labels) + key.codes[self.rows]
        return int(np.count_nonzero(np.diff(np.sort(combined)) == 0)) - self._spare

    def _tell_apart(self, *keys: RawColumn) -> bool:
        """Whether few repeat. An hour does when summer time ends, but days and weeks never do."""
        share = max(0.02, 60 / (self.step * len(self.times))) if self.step < MINUTES_A_DAY else 0
        return self._repeats(*keys) <= share * len(self.rows)

    def _find_key(self, taken: list[RawColumn]) -> RawColumn | None:
        """The column that tells apart the rows of one time. It is an error if that takes two."""
        sheet = self._sheet
        if self._tell_apart():
            return None
        most_labels = min(_MOST_ZONES, 2 * int(np.bincount(self.time_of).max()))
        free = [each for each in sheet.holding(Content.TEXT, Content.NUMBER) if each not in taken]

        def merits(column: RawColumn) -> tuple[bool, bool, int]:
            """The user's own choice is best, then a zone, then the one that is spelt out most."""
            length = sum(map(len, column.labels))
            return column.title in sheet.selected_by, titles.says_place(column.title), length

        keys = sorted((c for c in free if _may_be_key(c, most_labels)), key=merits, reverse=True)
        if key := next(filter(self._tell_apart, keys), None):
            return key
        for pair in combinations(keys[:8], 2):
            if self._tell_apart(*pair):
                first, second = sorted(pair, key=lambda column: titles.says_place(column.title))
                choices = [option("--only", first.title, label) for label in first.labels[:8]]
                raise sheet.error(
                    f"each time has rows for {counted(len(first.labels), 'value')} of "
                    f"{quoted(first.title)} and {len(second.labels):,} of {quoted(second.title)}. "
                    f"Choose one of the first: {', or '.join(choices)}."
                )
        return None


def _may_be_key(column: RawColumn, most_labels: int) -> bool:
    """Whether a column has a few labels: names, or whole numbers that are not called load."""
    if len(set(column.sample)) > most_labels or not 1 < len(column.labels) <= most_labels:
        return False
    if column.content is Content.TEXT:
        return True
    is_measured = column.is_called_load or titles.measure_of(column.title) is not None
    return column.counts is not None and (titles.says_place(column.title) or not is_measured)


class LoadReader:
    """Reads one file.

    Args:
        sheet: The file's columns, without the rows that the user has left out.
        fleet: The fleet that is to serve the load.
        timeline: The calendar that the user has given.
        areas: In a case with links, its areas, each of which keeps its own load.
    """

    def __init__(
        self, sheet: Sheet, fleet: FleetFacts, timeline: Timeline, areas: AreaNames | None
    ) -> None:
        self._sheet, weather = with_weather(sheet, fleet.areas)
        self._fleet = fleet
        self._timeline = timeline
        self._areas = areas
        self._area_of: dict[str, str] = {}  # by the title of each column or zone of load
        limits = sheet.options.resources
        self._resources = {name: parse_number(n, ".")[0] for name, n in limits if is_number(n)}
        self._scale = Scale(self._sheet, fleet.capacity_mw)
        self._side = self._side_columns()
        self._readings = _Readings(self._sheet, timeline, [*chain(*self._side.values())], weather)
        self._key, self._taken = self._readings.key, self._readings.taken

    def read(self) -> tuple[Load, str]:
        """The load, and which of the file's columns made it, in words.

        Raises:
            InputError: With the option to add, if something is not settled.
        """
        sheet, readings = self._sheet, self._readings
        parts, origin = self._load_series()
        values = add_up(sheet.place, parts)
        if np.isnan(values).all():
            raise sheet.error(f"{origin} has no readings")
        readings.check_repeats(values)
        self._check_first_row(parts[0])
        by_zone = readings.by_time(values)
        zones, load_mw = [0], by_zone[0]
        if self._key:
            all_zones = list(map(Series, self._key.labels, by_zone))
            chosen, which = self._choose_zones(all_zones, self._key)
            origin += f", {which}"
            zones, load_mw = list(map(all_zones.index, chosen)), add_up(sheet.place, chosen)
        if np.isnan(load_mw).all():
            raise sheet.error("there is no time at which every zone has a reading")

        factor = self._scale.factor(load_mw, parts, origin, readings.step)
        series = {"load_mw": without_dropouts(sheet.place, load_mw * factor, readings.times)}
        for name, columns in self._side.items():
            series[name] = self._side_values(name, columns, zones)
        if "renewable_mw" in series:
            origin += f", less {_columns_named(self._side['renewable_mw'])}"
        by_area = self._by_area(self._areas, parts, by_zone, factor) if self._areas else None
        load = self._in_periods(series, by_area)
        if ignored := [each for each in sheet.holding(Content.NUMBER) if each not in self._taken]:
            sheet.note(f"ignored {_columns_named(ignored)}")
        return load, origin

    def _in_periods(self, series: Mapping[str, Floats], areas: AreaSeries | None) -> Load:
        """The readings on the file's own days, or laid onto the plan's as weather years."""
        sheet, axis, weather = self._sheet, self._readings.axis, self._readings.weather
        net_load = series["load_mw"] - series.get("renewable_mw", 0)
        filler = SlotFiller(sheet, axis, self._readings.times, net_load, self._timeline)
        if not weather and not sheet.options.weather_years:
            slots = filler.fill()
            check_periods(sheet.place, series["load_mw"][slots.reading])
            return to_load(slots, series, self._resources, areas)

        years = WeatherYears(sheet, axis, weather.labels if weather else ()).lay(filler.by_day())
        rows = sum(slots.reading.size for slots in years.values())
        columns = 1 + len(series) + sum(map(len, areas or ()))
        most = min(LOAD_SERIES_LIMITS.rows, LOAD_SERIES_LIMITS.cells // columns)
        if rows > most:  # the case could not be read back
            raise sheet.error(
                f"{counted(len(years), 'weather year')} make {rows:,} rows of load, past the limit "
                f"of {most:,}. Choose at most {most * len(years) // rows} with --weather-years, or "
                "give an earlier --end-date."
            )
        loads = {}
        for name, slots in years.items():
            place = f"{sheet.place}, weather year {quoted(name)}"
            check_periods(place, series["load_mw"][slots.reading])
            loads[name] = to_load(slots, series, self._resources, areas, keep_readings=True)
        return join_weather(sheet.place, loads)

    def _by_area(
        self, areas: AreaNames, parts: Sequence[Series], by_zone: Floats, factor: float
    ) -> AreaSeries:
        """Each area's load and renewable output at each time."""
        sheet, key = self._sheet, self._key
        zones = key.labels if key else [part.title for part in parts]
        if not key:
            by_zone = np.array([self._readings.by_time(part.mw)[0] for part in parts])
        rows_of: dict[str, list[int]] = {}
        for row, zone in enumerate(zones):
            if area := self._area_of.get(zone):
                rows_of.setdefault(area, []).append(row)
        zone_mw = np.nan_to_num(by_zone) * factor
        loads = {area: zone_mw[rows].sum(axis=0) for area, rows in rows_of.items()}

        columns = self._side.get("renewable_mw", [])
        output = partial(self._side_values, "renewable_mw")
        if key:
            renewables = {area: output(columns, rows) for area, rows in rows_of.items() if columns}
        else:
            area_of = {column: areas.within(column.title) for column in columns}
            if unknown := [column.title for column in columns if area_of[column] is None]:
                raise areas.question(sheet.place, "the renewable output of", unknown)
            having = dict.fromkeys(filter(None, area_of.values()))
            renewables = {a: output([c for c in columns if area_of[c] == a], [0]) for a in having}
        areas.loaded.update(renewables)

        for area, load in loads.items():
            if load.min() < 0:
                sheet.note(f"where the load of {quoted(area)} is negative, it counts as output")
                renewables[area] = renewables.get(area, 0) - load.clip(max=0)
        nothing = np.zeros(len(self._readings.times))
        loaded = [area for area in areas.known if area in areas.loaded]
        return AreaSeries({a: loads.get(a, nothing).clip(min=0) for a in loaded}, renewables)

    def _series(self, column: RawColumn, *, is_load: bool = True) -> Series:
        """A column's numbers, one for each reading."""
        readings, numbers = self._readings, self._sheet.numbers(column)
        values, typed = numbers.values, set(numbers.typed.values())
        measure = titles.measure_of("%" if "%" in typed else column.title)
        if is_load:
            measure = self._scale.of_load(measure)
        if "MW" in typed:  # cells such as "1.2 GW" are converted already, and now the others are
            is_bare = [cell not in numbers.typed for cell in column.cells]
            values = np.where(is_bare, values * factor_to_mw(measure, readings.step), values)
            measure = MEASURES["mw"]
        if len(values) < len(readings.rows):
            values = values[readings.rows]
        if measure and measure.dimension == "energy":
            lengths = reading_lengths(readings.times, readings.step)
            values = values * readings.step / lengths[readings.time_of]
        return Series(column.title, values, measure, factor_to_mw(measure, readings.step))

    def _load_series(self) -> tuple[list[Series], str]:
        """The series that add up to a row's load, and their origin in words."""
        sheet, across = self._sheet, self._readings.across
        areas = None if self._key else self._areas  # if each has a column
        if across:
            sheet.check_numbers(*across)
            if areas:
                raise sheet.error("with --links, each area needs rows of its own")
            origin = f"columns {quoted(across[0].title)} to {quoted(across[-1].title)} of each day"
            cells = [cell for column in across for cell in column.cells]
            return [self._series(RawColumn(across[0].title, cells))], origin

        columns, remark = [each for each in sheet.named("load_mw") if each not in self._taken], ""
        if "load_mw" in sheet.headers and not columns:
            raise sheet.error("--column load_mw names the time, not the load")
        is_chosen = bool(columns)
        columns = columns or self._candidates(by_area=bool(areas))
        series = {column: self._series(column) for column in columns}
        if areas:
            zones = list(series.values())
            self._area_of = zones_by_area(sheet.place, zones, areas, are_chosen=is_chosen)
            columns = [column for column in columns if column.title in self._area_of]
        elif not is_chosen and [column.title for column in columns] != ["load_mw"]:
            column_of = {each: column for column, each in series.items()}
            choice = choose_load(sheet, {series[c]: sheet.handle(c) for c in columns}, self._fleet)
            columns, remark = [column_of[each] for each in choice.parts], choice.remark("column")
        sheet.check_numbers(*columns)
        self._taken += columns
        origin = "the sum of " * (len(columns) > 1) + _columns_named(columns) + remark
        return [series[column] for column in columns], origin

    def _candidates(self, *, by_area: bool) -> list[RawColumn]:
        """The columns that may be load; only one, if it has the case format's own header."""
        sheet = self._sheet
        # Formulas without values may be a zone, or the total.
        sheet.check_numbers(*(c for c in sheet.holding(Content.EMPTY) if UNCALCULATED in c.cells))
        numeric = [each for each in sheet.holding(Content.NUMBER) if each not in self._taken]
        own = [column for column in numeric if column.title == "load_mw"]
        if own and not by_area:
            return own[:1]
        numeric = [each for each in numeric if not (self._key and _is_label_of(each, self._key))]
        if not numeric:
            raise sheet.error("no column of numbers is left to be the load")
        # One that is mostly unread may have a decimal mark that nothing settles.
        sheet.check_numbers(*(c for c in numeric if np.isnan(sheet.numbers(c).values).mean() > 0.5))
        return numeric

    def _choose_zones(self, zones: list[Series], key: RawColumn) -> tuple[list[Series], str]:
        """The labels of the key whose rows add up to the load, and those in words."""
        sheet, choice = self._sheet, LoadParts(zones)
        self._taken.append(key)
        is_chosen = key.title in sheet.selected_by
        if self._areas:
            self._area_of = zones_by_area(sheet.place, zones, self._areas, are_chosen=is_chosen)
            choice = LoadParts([zone for zone in zones if zone.title in self._area_of])
        elif not is_chosen:
            choice = choose_load(sheet, {z: z.title for z in zones}, self._fleet, key.title)
        used = {*choice.parts, *choice.total_of}
        if ignored := [quoted(zone.title) for zone in zones if zone not in used]:
            sheet.note(f"ignored the rows of {listing(ignored, most=6)}")
        labels = listing([quoted(zone.title) for zone in choice.parts], most=6)
        if len(choice.parts) > 1:
            return choice.parts, f"added up over {quoted(key.title)} {labels}"
        return choice.parts, f"where {quoted(key.title)} is {labels}{choice.remark('other')}"

    def _check_first_row(self, load: Series) -> None:
        """Where rows are only counted, a number above the readings would pass for the first."""
        sheet, readings = self._sheet, self._readings
        if readings.axis.columns or readings.across or "load_mw" in sheet.headers:
            return
        if load.given.size >= 24 and load.values[0] > 2 * load.given[1:].max() > 0:
            first = sheet.find(load.title)[0].cells[0]
            raise sheet.error(
                f"{first} is over twice any number below it, and may be no reading. To leave it "
                f"out, add {option('--skip', load.title, first)}, with --load-unit percent "
                f"--annual-peak {load.values[0]:g} if the others are percent of it. To keep it, "
                f"add {option('--column', 'load_mw', load.title)}.",
                row=0,
            )

    def _side_columns(self) -> dict[str, list[RawColumn]]:
        """The columns of renewables, reserves, prices and resources, by the user or by a header."""
        sheet = self._sheet
        side = {name: sheet.named(name) for name in [*_POWERS, "price", *self._resources]}
        taken = [*sheet.named("load_mw"), *chain(*side.values())]
        layout = LOAD.with_amounts(self._resources)
        for column in sheet.holding(Content.NUMBER, Content.EMPTY):
            match = layout.match(column.title)
            if not match or column in taken or not any(column.cells):
                continue
            name = match.column.name
            if side.get(name) == [] and name not in sheet.headers:
                side[name] = [column]
                if match.rank:
                    undo = f"{option('--column', name, '')} leaves it out"
                    sheet.note(f"read column {quoted(column.title)} as {name}; {undo}")
        of_areas = [each for each in sheet.columns if each.title.lower().endswith(RENEWABLE_SUFFIX)]
        if self._areas and of_areas and "renewable_mw" not in sheet.headers:
            side["renewable_mw"] = of_areas
        return {name: columns for name, columns in side.items() if columns}

    def _side_values(self, name: str, columns: Sequence[RawColumn], zones: list[int]) -> Floats:
        """A side column's value at each time. Powers are added up over the zones."""
        sheet, times = self._sheet, self._readings.times
        sheet.check_numbers(*columns)
        if name in _POWERS and name not in self._resources:
            by_zone = self._readings.by_time(np.sum(list(map(self._power, columns)), axis=0))
            # A plant's own use can make its output a little negative.
            return np.asarray(np.nansum(by_zone[zones], axis=0).clip(min=0))
        given = np.sum([self._series(each, is_load=False).values for each in columns], axis=0)
        values: Floats = self._readings.by_time(given)[zones].mean(axis=0)
        blank = np.isnan(values)
        if name in self._resources or not blank.any():
            return values
        if blank.all():
            raise InputError(
                f"{sheet.place}, column {columns[0].title}: there is no price in it. "
                'To leave it out, add --column "price=".'
            )
        sheet.note(f"interpolated {counted(int(blank.sum()), 'blank price')}")
        return np.asarray(np.interp(times, times[~blank], values[~blank]))

    def _power(self, column: RawColumn) -> Floats:
        """A side column's MW. Without a measure of its own, it has the load's."""
        series = self._series(column, is_load=False)
        if series.measure is None and self._sheet.options.annual_peak is None:
            series = self._series(column)
        if not series.is_absolute:
            raise InputError(f"{self._sheet.place}, column {column.title}: it must be in MW")
        return np.nan_to_num(series.mw)


def _columns_named(columns: Sequence[RawColumn]) -> str:
    return named("column", [quoted(column.title) for column in columns], most=6)


def _is_label_of(column: RawColumn, key: RawColumn) -> bool:
    """Whether a column is the key, or another name for it, such as a zone's number."""
    labels = len(key.labels)
    if len(set(column.sample)) > labels or titles.says_only_load(column.title):
        return False
    return len(set(zip(key.cells, column.cells, strict=True))) == labels
