"""Making a case from a PyPSA network, and saying what the case leaves out.

The generators become the tables that a planner would have written, and the ordinary reader of cases
reads those. So the import's options for a fleet, such as --skip and --duration, apply here too.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...models import Case, InputError
from ...models.lattice import common_step
from ...models.limits import MAX_PERIODS, MAX_TASKS, size_faults
from ...models.system import PERIOD_DAYS
from ...models.text import counted, listing, number
from ..importing.case import Imported, setting_entries
from ..importing.durations import settle_durations
from ..importing.options import ImportOptions
from ..importing.selection import labels_matching, select_rows
from ..layouts import UNITS
from ..load_series.periods import Slots, to_load
from ..notes import Problems, merging_notes, note, quoted
from ..reading.assembly import read_case
from ..reading.periods import Load
from ..reading.source import Source
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment, shows_day_first
from ..tables.grid import AmbiguousCellError, CellError, Grid, Stored, Verbatim, tidy
from ..tables.hints import Hints
from ..tables.layout import Layout
from ..tables.numbers import parse_number
from ..tables.table import Table
from .generators import (
    COMMITMENT,
    DISPATCH_LIMITS,
    INVESTMENT,
    Supply,
    Wishes,
    is_standing,
    rows_in_service,
)
from .network import LARGEST, Flags, Floats, Network

_HOURS_A_WEEK = 168
_MOST_READINGS = 500_000
_OUTAGE_COLUMNS = ["duration (hours)", "outage_mw"]
_LABEL_COLUMNS = ["carrier", "bus", "type"]  # for --skip, --only and --duration to go by

_BRANCHES = {"lines": "line", "transformers": "transformer", "links": "link"}
_STORAGE = {"storage_units": "storage unit", "stores": "store"}
_OTHERS = {"processes": "process component", "global_constraints": "global constraint"}

# Every attribute of PyPSA 1.4 is in one of these groups. Any other gets a note.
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
        options: The options that choose units and give them durations.

    Raises:
        InputError: If there is no such network, or it has nothing to maintain.
    """
    problems = Problems()
    with merging_notes():
        reader = _NetworkReader(Network(path), settings, options, problems)
    entries = setting_entries(reader.settings, options.day_first)
    tables = {"units": reader.open_units}
    if reader.repeated_tasks:
        tables |= {"tasks": reader.open_tasks, "precedence": reader.open_precedences}
    source = Source(name, str(path), "the options", lambda: entries, tables, reader.read_load)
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
        self._generators = generators = network.generators
        if not generators.names:
            raise InputError(f"{network.path} has no generators")

        self._names = [Verbatim(tidy(name)) for name in generators.names]
        self._load_mw, self.load_origin = _read_load(network)
        self._events = self._read_events()
        self._hours_out = generators.numbers("maintenance_duration", 0)
        self._share_out = generators.numbers("maintenance_pu", 1)
        self._supply = Supply(network, self._load_mw, self._wishes())
        if self._supply.is_off_load.any():
            count = int(self._supply.is_off_load.sum())
            self.load_origin += f", less the output of {counted(count, 'generator')}"
        self._events[~self._supply.is_unit] = 0
        if not self._events.any() and not options.durations:
            raise InputError(
                f"{generators.place}: no generator is maintainable with a maintenance_duration. "
                'Give them all one with --duration "2 weeks", or by carrier, as in '
                '--duration "coal=4 weeks".'
            )
        if not self._supply.is_unit.any():
            raise InputError(f"{generators.place}: none of the generators becomes a unit")

        self.settings = self._default_settings(settings) | dict(settings)
        self._round_durations()
        self.repeated_tasks = {
            row: [Verbatim(f"{self._names[row]} #{event + 1}") for event in range(events)]
            for row, events in enumerate(self._events.astype(int).tolist())
            if events > 1
        }
        _note_omissions(network)

    def open_units(self, layout: Layout, _names: Collection[str]) -> Table:
        """The units, each with its outage if it has just one."""
        labels = [self._generators.texts(column) for column in _LABEL_COLUMNS]
        rows = []
        for row in np.flatnonzero(self._supply.is_unit).tolist():
            outage = ["", ""]
            if self._events[row] == 1:
                outage = self._outage(row)
            elif self._events[row] > 1:
                outage = ["0", ""]
            name = self._names[row]
            figures = [_cell(self._supply.capacity_mw[row]), _cell(self._supply.cost[row])]
            rows.append((row, [name, *figures, *outage, *(column[row] for column in labels)]))
        header = ["name", "p_nom", "marginal_cost", *_OUTAGE_COLUMNS, *_LABEL_COLUMNS]
        table = self._table(layout, header, rows)
        table.header.spare.clear()
        # A value that only gives no outage to what is no unit, as in wind=0, has been obeyed.
        durations = [
            pair
            for pair in self._options.durations
            if not pair.name
            or not (named := self._named(pair.name)).any()
            or (named & self._supply.is_unit).any()
        ]
        settle_durations(table, replace(self._options, durations=durations), None)
        return table

    def open_tasks(self, layout: Layout, _names: Collection[str]) -> Table:
        """A task for each event of the units that have several."""
        rows = [
            (row, [task, self._names[row], *self._outage(row)])
            for row, tasks in self.repeated_tasks.items()
            for task in tasks
        ]
        return self._table(layout, ["task", "unit", *_OUTAGE_COLUMNS], rows)

    def open_precedences(self, layout: Layout, _names: Collection[str]) -> Table:
        """A unit's events come one after another."""
        rows: list[tuple[int, list[str]]] = [
            (row, list(pair))
            for row, tasks in self.repeated_tasks.items()
            for pair in pairwise(tasks)
        ]
        return self._table(layout, ["before", "after"], rows)

    def read_load(self, timeline: Timeline) -> Load:
        """The load, and the output that is taken off it."""
        output_mw = self._supply.output_mw
        series = {"load_mw": self._load_mw + np.maximum(-output_mw, 0)}
        if self._supply.is_off_load.any():
            series["renewable_mw"] = np.maximum(output_mw, 0)
        if max(values.max() for values in series.values()) >= LARGEST:
            raise InputError(
                f"{self._network.path}: the load or the output adds up to 1e15 or more"
            )
        return to_load(_slots(self._network, timeline), series, {})

    def _read_events(self) -> Floats:
        """The number of outages that the network gives each generator."""
        generators = self._generators
        maintainable = generators.flags("maintainable") & generators.flags("active", default=True)
        events = np.where(maintainable, generators.numbers("maintenance_events", 1), 0)
        hours = generators.numbers("maintenance_duration", 0)
        share = generators.numbers("maintenance_pu", 1)
        generators.refuse(events != np.round(events), "maintenance_events", "is no whole number")
        generators.refuse(maintainable & (hours >= LARGEST), "maintenance_duration", "is too large")
        generators.refuse(maintainable & (share > 1), "maintenance_pu", "is more than 1")
        is_void = maintainable & ((events <= 0) | (hours <= 0) | (share <= 0))
        generators.note(
            is_void,
            "maintainable, but maintenance_duration, maintenance_events or maintenance_pu is not "
            "above 0",
        )
        events[is_void] = 0
        if events.sum() > MAX_TASKS:
            raise InputError(f"{generators.place}: more than {MAX_TASKS:,} maintenance events")
        return events

    def _wishes(self) -> Wishes:
        """What the options ask. A duration given by name replaces the network's own events."""
        due = self._events > 0
        due_if_unit = np.zeros_like(due)
        for pair in sorted(self._options.durations, key=lambda pair: bool(pair.name)):
            if not pair.name:
                due_if_unit[:] = not _is_zero(pair.value)
                continue
            named = self._named(pair.name)
            due[named] = not _is_zero(pair.value)
            due_if_unit[named] = False
            self._events[named] = np.minimum(self._events[named], 1)
        skipped = ~self._selected(replace(self._options, only=()))
        return Wishes(due, due_if_unit, skipped, self._selected(replace(self._options, skip=())))

    def _named(self, value: str) -> Flags:
        """The generators that a value of --duration stands for."""
        columns = {column: self._generators.texts(column) for column in _LABEL_COLUMNS}
        columns["name"] = self._generators.names
        chosen = (self._options.duration_by or "").lower()
        if chosen in columns:
            columns = {chosen: columns[chosen]}
        matches = [
            np.isin(cells, list(labels_matching(cells, value))) for cells in columns.values()
        ]
        return np.asarray(np.any(matches, axis=0))

    def _selected(self, options: ImportOptions) -> Flags:
        """The generators that --skip or --only keep."""
        generators = self._generators
        if not options.skip and not options.only:
            return np.ones(len(generators.names), bool)
        header = ["p_nom", "marginal_cost", *_LABEL_COLUMNS]
        columns = [list(map(Verbatim, generators.names)), *map(generators.texts, header)]
        rows = list(enumerate(map(list, zip(*columns, strict=True))))
        table = self._table(UNITS, ["name", *header], rows)
        select_rows(table, None, options, alone=True)
        self._problems.raise_any()
        return np.isin(generators.names, [row.at(0) for row in table])

    def _default_settings(self, given: Mapping[str, str]) -> dict[str, str]:
        """Periods are weeks if the horizon and every duration are whole weeks, and else days."""
        hours = self._network.hours
        lengths = np.append(self._hours_out[self._events > 0], hours.sum())
        weeks = lengths / _HOURS_A_WEEK
        settings = {"objective": "production_cost", "period": "day"}
        if np.allclose(weeks, np.round(weeks)) or hours.min() >= _HOURS_A_WEEK:
            settings["period"] = "week"
        if "start_date" not in given:
            start = _start_date(self._network, self._options.day_first)
            if start:
                settings["start_date"] = str(start)
                self._note_unread_years(start.year)
        dearest = self._supply.cost[self._supply.is_unit].max()
        if self._supply.value_of_lost_load is not None:
            settings["value_of_lost_load"] = _cell(self._supply.value_of_lost_load)
        elif dearest > Case.value_of_lost_load:
            settings["value_of_lost_load"] = _cell(10 * dearest)
        return settings

    def _note_unread_years(self, year: int) -> None:
        if self._network.investment_period is None:
            self._generators.note(
                (self._supply.is_unit | self._supply.is_off_load)
                & ~is_standing(self._generators, year),
                f"kept, though closed or not yet built in {year}: without an investment period, "
                "PyPSA runs them whatever their build_year and lifetime",
            )

    def _round_durations(self) -> None:
        """Round up to whole periods, where PyPSA rounds up to whole snapshots."""
        period = self.settings["period"]
        if period not in PERIOD_DAYS:
            return  # the reader of cases reports it
        period_hours = 24 * PERIOD_DAYS[period]
        is_due = self._events > 0
        stated = np.where(is_due, self._hours_out, 0)
        self._hours_out = _rounded_up(stated, period_hours)
        in_pypsa = [_rounded_up(stated, hours) for hours in np.unique(self._network.hours)]
        self._generators.note(
            ~np.isclose(self._hours_out, stated),
            f"maintenance_duration is rounded up to whole {period}s",
        )
        self._generators.note(
            (np.max(in_pypsa, axis=0) > self._hours_out + 1e-6),
            "in PyPSA, maintenance_duration would be rounded up to whole snapshots",
        )

    def _outage(self, row: int) -> list[str]:
        """The cells of _OUTAGE_COLUMNS."""
        megawatts = ""
        if self._share_out[row] < 1:
            megawatts = _cell(self._share_out[row] * self._supply.capacity_mw[row])
        return [_cell(self._hours_out[row]), megawatts]

    def _table(self, layout: Layout, header: list[str], rows: list[tuple[int, list[str]]]) -> Table:
        """A table whose faults are placed at the generators' own rows."""
        first = self._network.store.first_row
        numbered = [(first - 1, header), *((first + row, cells) for row, cells in rows)]
        grid = Grid(self._generators.place, numbered)
        return Table(grid, layout, Hints(foreign=True), self._problems)


def _read_load(network: Network) -> tuple[Floats, str]:
    """The load in each snapshot, added up over the buses, and words for where it came from."""
    loads = network.component("loads")
    rows = rows_in_service(network, loads)
    if not rows.any():
        raise InputError(f"{network.path} has no loads")
    sign = loads.numbers("sign", -1)
    loads.refuse(np.isinf(sign), "sign", "is too large")
    load_mw = -sign[rows] @ loads.over_time("p_set", 0, rows)
    if load_mw.max() <= 0:
        raise InputError(f"{loads.place}: the loads' p_set never adds up to more than 0")
    if load_mw.min() < 0:
        snapshots = counted(int((load_mw < 0).sum()), "snapshot")
        note(f"{loads.place}: p_set adds up to less than 0 in {snapshots}, and is taken as 0 there")
    return load_mw, f"p_set of {counted(int(rows.sum()), 'load')}"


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
    snapshots = network.snapshots
    labels = snapshots.names
    for column in ("snapshot", "timestep"):
        if column in snapshots.table:
            labels = snapshots.texts(column)
    if day_first is None:
        day_first = shows_day_first(labels[:1_000])
    try:
        first = parse_moment(labels[0], day_first)
    except AmbiguousCellError as error:
        raise InputError(f"{snapshots.place}: {error.remedy}") from None
    except CellError as error:
        if labels[0] not in ("0", "1", "now"):
            note(
                f"{snapshots.place}: the case has no dates, as {error}. --start-date gives it some."
            )
        return None
    if first.time() != time():
        note(
            f"{snapshots.place}: the case has no dates, as {quoted(labels[0])} is not at midnight. "
            "--start-date gives it some."
        )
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


def _note_omissions(network: Network) -> None:
    """Name the components, attributes and weightings that have no place in a case."""
    left_out = []
    branches = _counts(network, _BRANCHES)
    buses = len(network.component("buses").names)
    if buses > 1 or branches:
        parts = listing([f"{buses:,} buses", *branches])
        left_out.append(f"the network ({parts}), so that any unit can serve any load")
    storage = _counts(network, _STORAGE)
    if storage:
        left_out.append(f"storage ({listing(storage)})")
    left_out += _counts(network, _OTHERS)
    for name in ("links", "processes"):
        if network.component(name).flags("maintainable").any():
            left_out.append(f"the maintenance of {name}")
    if left_out:
        note(f"{network.path}: left out {'; '.join(left_out)}")

    for name, known in KNOWN_ATTRIBUTES.items():
        component = network.component(name)
        attributes = dict.fromkeys([*component.table.columns, *component.series_attributes])
        unknown = [quoted(attribute) for attribute in attributes if attribute not in known]
        if unknown:
            note(f"{component.place}: ignored {listing(unknown)}, which PyPSA 1.4 does not define")

    ratios = network.cost_weights / network.hours
    place = network.snapshots.place
    if not np.allclose(ratios, ratios[0]):
        note(f"{place}: the objective weightings are left out; each cost counts for its hours")
    elif not np.isclose(ratios[0], 1):
        factor = number(float(ratios[0]))
        note(f"{place}: by its objective weightings, PyPSA's cost is {factor} times the case's")
    periods = network.component("investment_periods")
    periods.note(periods.numbers("objective", 1) != 1, "its objective weighting is left out")


def _counts(network: Network, nouns: dict[str, str]) -> list[str]:
    """How many there are of each of these components, where there are any."""
    sizes = {noun: len(network.component(name).names) for name, noun in nouns.items()}
    return [counted(size, noun) for noun, size in sizes.items() if size]


def _rounded_up(hours: Floats, step: float) -> Floats:
    """Hours as whole steps. Like PyPSA, we let them be a hair too long."""
    return np.ceil(hours * (1 - 1e-6) / step) * step


def _is_zero(length: str) -> bool:
    """Whether a length given with --duration is none. Its faults are reported with the units."""
    try:
        return not parse_number(length, ".")[0]
    except CellError:
        return False


def _cell(value: float) -> Stored:
    """A number as a cell, without binary noise."""
    return Stored(f"{value:.6f}".rstrip("0").rstrip("."))
