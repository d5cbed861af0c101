"""Making a case from a PyPSA network, and saying what the case leaves out.

The components become the tables that a planner would have written, and the ordinary reader of cases
reads those. So the import's options for a fleet, such as --skip and --duration, apply here too.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...models import Case, InputError
from ...models.errors import MAX_PERIODS, size_faults
from ...models.lattice import common_step
from ...models.system import PERIOD_DAYS
from ...models.text import counted, listing, number
from ..importing.case import Imported, setting_entries
from ..importing.durations import settle_durations
from ..importing.load.periods import AreaSeries, Slots, to_load
from ..importing.load.sheet import RawColumn
from ..importing.options import ImportOptions, Pair, listed
from ..importing.ratings import stretches
from ..importing.register import Register, Selection, labels_matching, unmet
from ..notes import Problems, merging_notes, note, quoted
from ..reading.assembly import Opener, Source, read_case
from ..reading.periods import Load
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment, shows_day_first
from ..tables.grid import (
    LOAD_SERIES_LIMITS,
    MAX_COLUMNS,
    AmbiguousCellError,
    CellError,
    Grid,
    Hints,
    Stored,
    Verbatim,
)
from ..tables.header import Layout, key
from ..tables.numbers import parse_number
from ..tables.table import Table
from .assets import (
    ASSETS,
    COMMITMENT,
    INVESTMENT,
    STORAGE,
    Asset,
    case_names,
    note_assets,
    read_work,
)
from .grid import Areas, Buses
from .network import HOURS_A_WEEK, LARGEST, Flags, Floats, Network
from .units import DISPATCH_LIMITS, Supply, Wishes, read_storage

_Record = dict[str, float | str]  # a row of a table, by its columns

_DURATION = "duration (hours)"
_LABEL_COLUMNS = ["carrier", "bus", "type"]  # for --skip, --only and --duration to go by
_OTHERS = {"processes": "process component", "global_constraints": "global constraint"}

# Every attribute of PyPSA 1.4's generators and loads is in one of these. Any other gets a note.
_READ = {"name", "bus", "carrier", "type", "active", "sign", "p_set"}
_READ_OF_GENERATORS = {
    *("p_nom", "p_max_pu", "marginal_cost", "e_sum_max", "committable", "build_year", "lifetime"),
    *("p_nom_extendable", "p_nom_min", "p_nom_max", "p_nom_set", "p_nom_opt"),
    *("maintainable", "maintenance_duration", "maintenance_pu", "maintenance_events"),
}
# These are for power flows, clustering and global constraints.
_WITHOUT_EFFECT = {"control", "q_set", "weight", "efficiency"}
_RESULTS = {
    *("p", "q", "status", "start_up", "shut_down", "maintenance", "maintenance_start"),
    *("mu_upper", "mu_lower", "mu_p_set", "mu_ramp_limit_up", "mu_ramp_limit_down"),
    *("capital_cost_piecewise_opt", "marginal_cost_piecewise_opt"),
}
_OF_BOTH = _READ | _WITHOUT_EFFECT | _RESULTS
KNOWN_ATTRIBUTES = {
    "loads": _OF_BOTH,
    "generators": _OF_BOTH.union(_READ_OF_GENERATORS, DISPATCH_LIMITS, COMMITMENT, INVESTMENT),
}


def import_network(
    name: str, path: Path, settings: Mapping[str, str], options: ImportOptions
) -> Imported:
    """Make a case whose objective, unless the settings give another, is the production cost.

    Args:
        name: The case's name.
        path: The network's netCDF file, or the folder of its CSV files.
        settings: The keys of case.toml, as text.
        options: The options that choose units, give them durations, and group the buses.

    Raises:
        InputError: If there is no such network, or it has nothing to maintain.
    """
    problems = Problems()
    with merging_notes():
        reader = _NetworkReader(Network(path), settings, options, problems)
    entries = setting_entries(reader.settings, options)
    tables, read_load = reader.tables, reader.read_load
    source = Source(name, str(path), "the options", lambda: entries, tables, read_load)
    return Imported(read_case(source, problems), reader.load_origin)


class _NetworkReader:
    """Gives the reader of cases its settings, its tables and its load."""

    def __init__(
        self,
        network: Network,
        settings: Mapping[str, str],
        options: ImportOptions,
        problems: Problems,
    ) -> None:
        self._network = network
        self._options = options
        self._problems = problems
        generators = network.generators
        if not generators.names:
            raise InputError(f"{network.path} has no generators")
        self._labels = {  # the columns that the options may go by
            kind: {"name": names} | {c: network.component(kind).texts(c) for c in _LABEL_COLUMNS}
            for kind, names in case_names(network).items()
        }
        self._named = {pair.name: self._match(pair.name) for pair in options.durations if pair.name}

        buses = Buses(network)
        unskipped = self._selected(replace(options, only=()), ASSETS)
        chosen = self._selected(replace(options, skip=()), ("generators", *STORAGE))
        link_work = read_work(network.component("links"))
        self._grid = Areas(network, buses, options.area_by, unskipped, link_work)
        self._links = self._grid.links
        wanted = {name: unskipped[name] & chosen[name] for name in STORAGE}
        storage = read_storage(network, buses, self._grid, wanted, link_work)
        self._load_mw, self.load_origin = _read_load(network, buses, self._grid)

        work = read_work(generators)
        is_due = np.array([each.events > 0 for each in work])
        wishes = self._wishes(is_due, ~unskipped["generators"], chosen["generators"])
        total_mw = np.sum(list(self._load_mw.values()), axis=0)
        self._supply = supply = Supply(
            network, buses, total_mw, wishes, in_merit_order=not self._links and not storage
        )
        if supply.is_off_load.any():
            count = int(supply.is_off_load.sum())
            self.load_origin += f", less the output of {counted(count, 'generator')}"
        areas = self._grid.areas(generators)
        self._units = [*supply.units(areas, work), *storage]
        self._assets = [*self._units, *self._links]
        self._check_work()

        self.settings = self._default_settings(settings) | dict(settings)
        # A period of another name is reported by the reader of cases.
        period_hours = 24 * PERIOD_DAYS.get(self.settings["period"], 1)
        self._periods = _Periods(network, period_hours)
        self._round_durations(period_hours)
        self._ratings = [self._periods.means(asset.available_mw) for asset in self._assets]
        places = (asset.cells.get(c) for asset in self._assets for c in ("area", "from", "to"))
        self._areas = [str(area) for area in dict.fromkeys(places) if area is not None]
        self.tables = self._tables()
        _note_omissions(network)

    def read_load(self, timeline: Timeline) -> Load:
        """The load, and the output that is taken off it."""
        network, supply = self._network, self._supply
        laid = _slots(network, timeline)
        nothing = np.zeros(len(network.hours))
        areas = self._grid.areas(network.generators)
        load_mw, renewable_mw = {}, {}
        for area in self._areas:
            load_mw[area] = self._load_mw.get(area, nothing)
            is_here = supply.is_off_load & (areas == area)
            output_mw = supply.output_mw[is_here].sum(axis=0)
            if is_here.any() or load_mw[area].min() < 0:
                renewable_mw[area] = np.maximum(output_mw, 0) + np.maximum(-load_mw[area], 0)
            load_mw[area] = np.maximum(load_mw[area], 0) + np.maximum(-output_mw, 0)
        if apart := {*self._load_mw, *areas[supply.is_off_load]} - set(self._areas):
            names = listed(sorted(apart), most=4)
            note(f"{network.path}: left out the load and output of {names}, with no unit or link")

        series = {"load_mw": np.sum(list(load_mw.values()), axis=0)}
        if renewable_mw:
            series["renewable_mw"] = np.sum(list(renewable_mw.values()), axis=0)
        if max(values.max() for values in series.values()) >= LARGEST:
            raise InputError(f"{network.path}: the load or the output adds up to 1e15 or more")
        if not self._links:
            return to_load(laid, series, {})
        columns = 1 + len(load_mw) + len(renewable_mw)
        if columns > MAX_COLUMNS or columns * laid.reading.size > LOAD_SERIES_LIMITS.cells:
            raise InputError(
                f"{network.path}: the load of {len(load_mw):,} areas is more than a case can hold. "
                "Group the buses with --area-by."
            )
        return to_load(laid, series, {}, AreaSeries(load_mw, renewable_mw))

    # What the options ask

    def _match(self, value: str) -> dict[str, Flags]:
        """For each component, the rows that a value of --duration stands for."""
        by = (self._options.duration_by or "").lower()
        matches = {}
        for kind, labels in self._labels.items():
            columns = [labels[by]] if by in labels else labels.values()
            found = [np.isin(cells, list(labels_matching(cells, value))) for cells in columns]
            matches[kind] = np.logical_or.reduce(found)
        return matches

    def _is_named(self, value: str, assets: Sequence[Asset]) -> bool:
        """Whether a value of --duration stands for any of these."""
        named = self._named.get(value)
        return bool(named and any(named[each.component.name][each.row] for each in assets))

    def _selected(self, options: ImportOptions, kinds: Sequence[str]) -> dict[str, Flags]:
        """For each of these components, the rows that --skip or --only keep."""
        columns: dict[str, list[str]] = defaultdict(list)
        for component in map(self._network.component, kinds):
            columns["component"] += [component.name] * len(component.names)
            figures = {title: component.texts(title) for title in ("p_nom", "marginal_cost")}
            for title, cells in (self._labels[component.name] | figures).items():
                columns[title] += cells

        def find(title: str) -> RawColumn | None:
            return next((RawColumn(t, columns[t]) for t in columns if key(t) == key(title)), None)

        selection = Selection(self._network.generators.place, list(columns), find, options)
        if faults := list(unmet([*options.skip, *options.only], [selection])):
            raise InputError(*faults)
        kept = np.array(selection.wanted(len(columns["name"])))
        return {kind: kept[np.array(columns["component"]) == kind] for kind in kinds}

    def _wishes(self, due: Flags, skipped: Flags, chosen: Flags) -> Wishes:
        """What the network and the options ask for the generators."""
        due_if_unit = np.zeros_like(due)
        for value, length in sorted(self._options.durations, key=lambda pair: bool(pair.name)):
            if value:
                named = self._named[value]["generators"]
                due[named], due_if_unit[named] = not _is_zero(length), False
            else:
                due_if_unit[:] = not _is_zero(length)
        return Wishes(due, due_if_unit, skipped, chosen)

    def _check_work(self) -> None:
        """There must be work to plan. A duration given by name replaces the network's events."""
        place = self._network.generators.place
        for asset in self._assets:
            if asset.work.events > 1 and any(self._is_named(v, [asset]) for v in self._named):
                asset.work = asset.work._replace(events=1)
        if not any(asset.work.events for asset in self._assets) and not self._options.durations:
            raise InputError(
                f"{place}: no generator is maintainable with a maintenance_duration. "
                'Give them all one with --duration "2 weeks", or by carrier, as in '
                '--duration "coal=4 weeks".'
            )
        if not self._supply.is_unit.any():
            raise InputError(f"{place}: none of the generators becomes a unit")

    # The settings

    def _default_settings(self, given: Mapping[str, str]) -> dict[str, str]:
        """Periods are weeks if the horizon and every duration are whole weeks, and else days."""
        hours = self._network.hours
        weeks = np.append([asset.work.hours for asset in self._assets], hours.sum()) / HOURS_A_WEEK
        settings = {"objective": "production_cost", "period": "day"}
        if np.allclose(weeks, np.round(weeks)) or hours.min() >= HOURS_A_WEEK:
            settings["period"] = "week"
        day_first = self._options.day_first
        if "start_date" not in given and (start := _start_date(self._network, day_first)):
            settings["start_date"] = str(start)
            self._note_unread_years(start.year)
        dearest = self._supply.cost[self._supply.is_unit].max()
        if self._supply.value_of_lost_load is not None:
            settings["value_of_lost_load"] = _cell(self._supply.value_of_lost_load)
        elif dearest > Case.value_of_lost_load:
            settings["value_of_lost_load"] = _cell(10 * dearest)
        return settings

    def _note_unread_years(self, year: int) -> None:
        if self._network.years is None:
            generators = self._network.generators
            generators.note(
                (self._supply.is_unit | self._supply.is_off_load)
                & ~generators.stands_in(np.array([year]))[:, 0],
                f"kept, though closed or not yet built in {year}: without an investment period, "
                "PyPSA runs them whatever their build_year and lifetime",
            )

    def _round_durations(self, period_hours: float) -> None:
        """Round up to whole periods, where PyPSA rounds up to whole snapshots."""
        snapshot_hours = np.unique(self._network.hours).tolist()
        longer, longer_in_pypsa = [], []
        for asset in self._assets:
            stated = asset.work.hours
            asset.work = asset.work._replace(hours=_rounded_up(stated, period_hours))
            if not math.isclose(asset.work.hours, stated, rel_tol=1e-5):
                longer.append(asset)
            if max(_rounded_up(stated, each) for each in snapshot_hours) > asset.work.hours + 1e-6:
                longer_in_pypsa.append(asset)
        period = self.settings["period"]
        note_assets(longer, f"maintenance_duration is rounded up to whole {period}s")
        what = "in PyPSA, maintenance_duration would be rounded up to whole snapshots"
        note_assets(longer_in_pypsa, what)

    # The tables

    def _tables(self) -> dict[str, Opener]:
        """Each table that has any rows."""
        self._note_rough_ratings()
        records: dict[str, list[tuple[int, _Record]]] = {}
        for asset, ratings in zip(self._assets, self._ratings, strict=True):
            for table, record in self._records(asset, ratings):
                records.setdefault(table, []).append((asset.row, record))
        if self._links:
            # Listed, an area that has no load or no unit is not taken for a misspelling.
            records["areas"] = [(0, {"area": area}) for area in self._areas]

        def open_table(layout: Layout, _names: Collection[str]) -> Table:
            assets = self._links if layout.name == "links" else self._units
            place = " or ".join(dict.fromkeys(asset.component.place for asset in assets))
            grid = _grid(place, self._network.store.first_row, records[layout.name])
            table = Register(grid, layout, Hints(foreign=True), self._problems, {})
            if layout.name in ("units", "links"):
                table.header.spare.clear()
                self._give_durations(table, assets)
            return table

        return dict.fromkeys(records, open_table)

    def _records(self, asset: Asset, ratings: Floats) -> Iterator[tuple[str, _Record]]:
        """A unit's or link's rows, each with its table. Several events come one after another."""
        labels = self._labels[asset.component.name]
        name = labels["name"][asset.row]
        capacity_mw = ratings.max()
        outage: _Record = {_DURATION: asset.work.hours}
        if asset.work.share < 1:
            outage["outage_mw"] = asset.work.share * capacity_mw

        record: _Record = {"name": name, "capacity_mw": capacity_mw, _DURATION: ""}
        record |= {column: cell for column, cell in asset.cells.items() if cell != ""}
        record |= {column: labels[column][asset.row] for column in _LABEL_COLUMNS}
        record |= self._service(asset)
        if asset.total_mwh is not None:
            record["period_energy_mwh"] = asset.total_mwh * self._periods.share
        if asset.reverse_mw is not None and (asset.reverse_mw != asset.available_mw).any():
            record["reverse_mw"] = self._periods.means(asset.reverse_mw)[ratings.argmax()]
        if asset.work.events:
            record |= outage if asset.work.events == 1 else {_DURATION: 0}
        yield "units" if asset.reverse_mw is None else "links", record

        if asset.work.events > 1:
            tasks = [f"{name} #{event + 1}" for event in range(asset.work.events)]
            for task in tasks:
                yield "tasks", {"task": task, "unit": name} | outage
            for before, after in pairwise(tasks):
                yield "precedence", {"before": before, "after": after}
        for rating, first, last in stretches(ratings.tolist() if np.ptp(ratings) else ()):
            if rating != capacity_mw:
                yield "ratings", {"unit": name, "first": first, "last": last, "capacity_mw": rating}

    def _service(self, asset: Asset) -> _Record:
        """The first and last whole periods of its life, where those are not the horizon's."""
        if self._network.years is None:
            return {}
        stands = asset.component.standing[asset.row].astype(float)
        if self._periods.varies_within(stands):
            note_assets([asset], "by build_year and lifetime, in service only in whole periods")
        periods = np.flatnonzero(self._periods.means(stands) == 1) + 1
        service: _Record = {}
        if not len(periods) or periods[0] > 1:
            service["first_in_service"] = int(min(periods, default=self._periods.count + 1))
        if len(periods) and periods[-1] < self._periods.count:
            service["last_in_service"] = periods[-1]
        return service

    def _note_rough_ratings(self) -> None:
        """Say where one rating for each period, and one figure for an outage, are not PyPSA's."""
        periods = self._periods
        varying, lopsided, partial = [], [], []
        for asset, ratings in zip(self._assets, self._ratings, strict=True):
            back_mw = asset.reverse_mw
            is_lopsided = False
            if back_mw is not None and back_mw.any() and (back_mw != asset.available_mw).any():
                back = periods.means(back_mw)
                implied = np.maximum(back[ratings.argmax()] + ratings - ratings.max(), 0)
                is_lopsided = True
                if periods.varies_within(back_mw) or not np.allclose(implied * (ratings > 0), back):
                    lopsided.append(asset)
            if periods.varies_within(asset.available_mw):
                varying.append(asset)
            if asset.work.share < 1 and (np.ptp(ratings) or is_lopsided):
                partial.append(asset)
        what = f"varies within a {self.settings['period']}, and its mean is taken"
        note_assets((each for each in varying if not each.component.is_line), f"p_max_pu {what}")
        note_assets((each for each in varying if each.component.is_line), f"s_max_pu {what}")
        note_assets(lopsided, "the limit back follows the changes of p_max_pu, and not p_min_pu")
        what = "maintenance_pu takes the same MW at every rating and in each direction"
        note_assets(partial, what)

    def _give_durations(self, table: Register, assets: list[Asset]) -> None:
        """Apply --duration. A link gets only one that names it.

        A value that names only what is in neither table, as in wind=0, has been obeyed. One that
        names nothing is reported with the units.
        """
        known = [value for value, rows in self._named.items() if any(map(np.any, rows.values()))]
        durations = [
            Pair(value, length)
            for value, length in self._options.durations
            if self._is_named(value, assets) or (assets is self._units and value not in known)
        ]
        if durations or not self._options.durations:
            settle_durations(table, replace(self._options, durations=durations), None)


def _grid(place: str, first_row: int, records: list[tuple[int, _Record]]) -> Grid:
    """A table whose faults are placed at the components' own rows."""
    header = list(dict.fromkeys(column for _, record in records for column in record))
    rows = [(first_row + row, [_cell(each.get(c, "")) for c in header]) for row, each in records]
    return Grid(place, [(first_row - 1, header), *rows])


def _read_load(network: Network, buses: Buses, grid: Areas) -> tuple[dict[str, Floats], str]:
    """Each area's load in each snapshot, and words for where it came from."""
    loads = network.component("loads")
    rows = buses.connected(loads, loads.is_active)
    if not rows.any():
        raise InputError(f"{network.path} has no loads")
    sign = loads.numbers("sign", -1)
    loads.refuse(np.isinf(sign), "sign", "is too large")
    each_mw = -sign[rows, None] * loads.over_time("p_set", 0, rows)
    if each_mw.sum(axis=0).max() <= 0:
        raise InputError(f"{loads.place}: the loads' p_set never adds up to more than 0")
    areas = grid.areas(loads)[rows]
    by_area = {area: each_mw[areas == area].sum(axis=0) for area in dict.fromkeys(areas)}
    below = np.min(list(by_area.values()), axis=0) < 0
    if below.any():
        snapshots = counted(int(below.sum()), "snapshot")
        note(f"{loads.place}: p_set adds up to less than 0 in {snapshots}, and is a surplus there")
    return by_area, f"p_set of {counted(int(rows.sum()), 'load')}"


def _note_omissions(network: Network) -> None:
    """Name the components, attributes and weightings that have no place in a case."""
    sizes = {noun: len(network.component(name).names) for name, noun in _OTHERS.items()}
    if left_out := [counted(size, noun) for noun, size in sizes.items() if size]:
        note(f"{network.path}: left out {listing(left_out)}")

    for name, known in KNOWN_ATTRIBUTES.items():
        component = network.component(name)
        attributes = dict.fromkeys([*component.table.columns, *component.series_attributes])
        if unknown := [attribute for attribute in attributes if attribute not in known]:
            note(f"{component.place}: ignored {listed(unknown)}, which PyPSA 1.4 does not define")

    ratios = network.cost_weights / network.hours
    place = network.snapshots.place
    if not np.allclose(ratios, ratios[0]):
        note(f"{place}: the objective weightings are left out; each cost counts for its hours")
    elif not np.isclose(ratios[0], 1):
        factor = number(float(ratios[0]))
        note(f"{place}: by its objective weightings, PyPSA's cost is {factor} times the case's")
    has_storage = any(network.component(name).names for name in STORAGE)
    if has_storage and not np.allclose(network.snapshots.numbers("stores", 1), network.hours):
        note(f"{place}: the stores weightings are left out; storage follows those of generators")
    periods = network.component("investment_periods")
    periods.note(periods.numbers("objective", 1) != 1, "its objective weighting is left out")


def _rounded_up(hours: float, step: float) -> float:
    """Hours as whole steps. Like PyPSA, we let them be a hair too long."""
    return math.ceil(hours * (1 - 1e-6) / step) * step


def _is_zero(length: str) -> bool:
    """Whether a length given with --duration is none. Its faults are reported with the units."""
    try:
        return not parse_number(length, ".")[0]
    except CellError:
        return False


def _cell(value: float | str) -> str:
    """A name as it is, or a number without binary noise."""
    if isinstance(value, str):
        return Verbatim(value)
    return Stored(f"{value:.6f}".rstrip("0").rstrip("."))


# Laying the snapshots on the periods of the case.

_MOST_READINGS = 500_000


class _Periods:
    """The whole periods of so many hours that the snapshots fill.

    Too few or too many are refused with the load, so here they are only held within bounds.

    Attributes:
        count: Their number.
        share: The share of the snapshots' hours that one of them has.
    """

    def __init__(self, network: Network, hours: float) -> None:
        self._weights = network.hours
        self._snapshot_edges = network.edges
        self._hours = min(hours, float(self._snapshot_edges[-1]))
        self.share = self._hours / float(self._snapshot_edges[-1])
        self.count = min(int(1 / self.share + 1e-6), MAX_PERIODS)

    def means(self, values: Floats) -> Floats:
        """The mean in each period of a figure that is given for each snapshot."""
        if not np.ptp(values):
            return np.full(self.count, values[0])
        sums = np.concatenate([[0], np.cumsum(values * self._weights)])
        edges = np.arange(self.count + 1) * self._hours
        totals: Floats = np.diff(np.interp(edges, self._snapshot_edges, sums))
        return np.round(totals / self._hours, 6)

    def varies_within(self, values: Floats) -> bool:
        """Whether such a figure changes anywhere but between two periods."""
        changes = self._snapshot_edges[1:-1][np.diff(values) != 0] / self._hours
        return bool((np.abs(changes - np.round(changes))[changes < self.count] > 1e-6).any())


def _slots(network: Network, timeline: Timeline) -> Slots:
    """The snapshots as readings of one length. A longer snapshot is repeated."""
    place = network.snapshots.place
    hours = float(network.hours.sum())
    period_hours = Fraction(24 * timeline.days)
    weights, weight_of = np.unique(network.hours, return_inverse=True)
    lengths = [Fraction(weight).limit_denominator(60) for weight in weights.tolist()]
    step = common_step([*lengths, period_hours])
    is_exact = np.allclose([float(length) for length in lengths], weights, rtol=1e-6, atol=0)
    if not is_exact or (step * 60).denominator != 1:
        raise InputError(f"{place}: the weightings must be whole minutes, to be laid on days")
    periods = int(hours / float(period_hours) + 1e-6)
    if periods > MAX_PERIODS:
        raise InputError(f"{place}: {size_faults(0, 0, periods)[0]}; try --period week")
    if hours / float(step) > _MOST_READINGS:
        raise InputError(f"{place}: the weightings make more than {_MOST_READINGS:,} readings")
    if not periods:
        raise InputError(
            f"{place}: its weightings come to {number(hours)} hours, less than a {timeline.period}"
        )

    repeats = np.array([int(length / step) for length in lengths])[weight_of]
    snapshot_of = np.repeat(np.arange(len(repeats)), repeats)
    per_period = int(period_hours / step)
    left_over = (len(snapshot_of) - periods * per_period) * step
    if left_over:
        note(f"{place}: left out the last {number(left_over)} hours, which fill no period")
    reading = snapshot_of[: periods * per_period].reshape(periods, per_period)
    return Slots(timeline, int(step * 60), reading)


def _start_date(network: Network, day_first: bool | None) -> date | None:
    """The first snapshot's day. A note says why there is none, unless they are only numbered."""
    snapshots, place = network.snapshots, network.snapshots.place
    labels = snapshots.names
    for column in ("snapshot", "timestep"):
        if column in snapshots.table:
            labels = snapshots.texts(column)
    if day_first is None:
        day_first = shows_day_first(labels[:1_000])
    try:
        first = parse_moment(labels[0], day_first)
        if first.time() != time():
            raise CellError(f"{quoted(labels[0])} is not at midnight")
    except AmbiguousCellError as error:
        raise InputError(f"{place}: {error.remedy}") from None
    except CellError as error:
        if labels[0] not in ("0", "1", "now"):
            note(f"{place}: the case has no dates, as {error}. --start-date gives it some.")
        return None
    with suppress(CellError):
        _note_other_pace(network, first, parse_moment(labels[-1], day_first))
    return first.date()


def _note_other_pace(network: Network, first: datetime, last: datetime) -> None:
    """Say so if the snapshots' times and their weightings disagree by more than a clock change."""
    by_clock = (last - first).total_seconds() / 3600
    by_weight = float(network.hours[:-1].sum())
    if abs(by_clock - by_weight) > 1.001:
        note(
            f"{network.snapshots.place}: the last snapshot begins {number(by_clock)} hours after "
            f"the first, but {number(by_weight)} by the weightings, which the case follows"
        )
