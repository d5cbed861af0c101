"""Making a case from a PyPSA network.

The generators become the tables that a planner would have written, and the ordinary reader of cases
reads those. So the import's options for a fleet, such as --skip and --duration, apply here too.
"""

from collections.abc import Collection, Mapping
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...models import InputError
from ...models.lattice import common_step
from ...models.limits import MAX_PERIODS, MAX_TASKS, size_faults
from ...models.text import counted, number
from ..importing.case import Imported, setting_entries
from ..importing.durations import settle_durations
from ..importing.options import ImportOptions
from ..importing.selection import select_rows
from ..load_series.periods import Slots, to_load
from ..notes import Problems, note
from ..reading.assembly import read_case
from ..reading.load import Load
from ..reading.source import Source
from ..reading.timeline import Timeline
from ..tables.grid import Grid, Stored, Verbatim
from ..tables.hints import Hints
from ..tables.layout import Layout
from ..tables.table import Table
from .generators import electric_rows, sort_generators
from .network import Network
from .omissions import note_omissions

_HOURS_A_WEEK = 168
_MOST_READINGS = 500_000
_OUTAGE_COLUMNS = ["duration (hours)", "outage_mw"]
_LABEL_COLUMNS = ["carrier", "bus", "type"]  # for --skip, --only and --duration to go by


def import_network(
    name: str, folder: Path, settings: Mapping[str, str], options: ImportOptions
) -> Imported:
    """Make a case whose objective, unless the settings give another, is the production cost.

    Args:
        name: The case's name.
        folder: The network's CSV export.
        settings: The keys of case.toml, as text.
        options: The options that choose units and give them durations.

    Raises:
        InputError: If the folder is no such export, or has nothing to maintain.
    """
    problems = Problems()
    reader = _NetworkReader(Network(folder), options, problems)
    entries = setting_entries(reader.default_settings() | dict(settings), options.day_first)
    tables = {"units": reader.open_units}
    if reader.has_repeated_events:
        tables |= {"tasks": reader.open_tasks, "precedence": reader.open_precedences}
    source = Source(name, str(folder), "the options", lambda: entries, tables, reader.read_load)
    return Imported(read_case(source, problems), reader.load_origin)


class _NetworkReader:
    """Gives the reader of cases its tables and its load."""

    def __init__(self, network: Network, options: ImportOptions, problems: Problems) -> None:
        self._network = network
        self._options = options
        self._problems = problems
        self._generators = network.generators

        loads = network.component("loads")
        rows = electric_rows(network, loads)
        if not rows.any():
            raise InputError(f"{network.folder} has no loads")
        self._load_mw = -loads.numbers("sign", -1)[rows] @ loads.over_time("p_set", 0, rows)
        self._supply = sort_generators(network, float(self._load_mw.max()))
        note_omissions(network, self._supply.is_unit)
        self.load_origin = f"p_set of {counted(int(rows.sum()), 'load')}"
        if self._supply.renewables:
            self.load_origin += (
                f", less the output of {counted(self._supply.renewables, 'generator')}"
            )

        is_due = self._supply.is_unit & self._generators.flags("maintainable")
        self._events = np.where(is_due, self._generators.numbers("maintenance_events", 1), 0)
        self._hours_out = self._generators.numbers("maintenance_duration", 0)
        self._share_out = self._generators.numbers("maintenance_pu", 1)
        self._events[(self._hours_out <= 0) | (self._share_out <= 0)] = 0
        if self._events.sum() > MAX_TASKS:
            raise InputError(f"{self._generators.path}: more than {MAX_TASKS:,} maintenance events")
        if not self._events.any() and not options.durations:
            raise InputError(
                f"{self._generators.path}: no generator is maintainable with a "
                'maintenance_duration. Give them all one with --duration "2 weeks", or by carrier, '
                'as in --duration "coal=4 weeks".'
            )
        self.has_repeated_events = bool((self._events > 1).any())
        self._kept: set[str] = set()

    def default_settings(self) -> dict[str, str]:
        """Periods are weeks if the horizon and every duration are whole weeks, and else days."""
        hours = self._network.hours
        lengths = np.append(self._hours_out[self._events > 0], hours.sum())
        weeks = lengths / _HOURS_A_WEEK
        settings = {"objective": "production_cost", "period": "day"}
        if np.allclose(weeks, np.round(weeks)) or hours.min() >= _HOURS_A_WEEK:
            settings["period"] = "week"
        if self._network.start_date:
            settings["start_date"] = str(self._network.start_date)
        if self._supply.value_of_lost_load is not None:
            settings["value_of_lost_load"] = _cell(self._supply.value_of_lost_load)
        return settings

    def open_units(self, layout: Layout, _names: Collection[str]) -> Table:
        """The units, each with its outage if it has just one."""
        labels = [self._generators.texts(column) for column in _LABEL_COLUMNS]
        rows = {}
        for row in np.flatnonzero(self._supply.is_unit).tolist():
            outage = ["", ""]
            if self._events[row] == 1:
                outage = self._outage(row)
            elif self._events[row] > 1:
                outage = ["0", ""]
            name = Verbatim(self._generators.names[row])
            figures = [_cell(self._supply.capacity_mw[row]), _cell(self._supply.cost[row])]
            rows[row + 2] = [name, *figures, *outage, *(column[row] for column in labels)]
        header = ["name", "p_nom", "marginal_cost", *_OUTAGE_COLUMNS, *_LABEL_COLUMNS]
        table = self._table(layout, header, list(rows.items()))
        table.header.spare.clear()
        select_rows(table, None, self._options, alone=True)
        settle_durations(table, self._options, None)
        self._kept = {row.raw("unit") for row in table}
        return table

    def open_tasks(self, layout: Layout, _names: Collection[str]) -> Table:
        """A task for each event of the units that have several."""
        rows = [
            (row + 2, [task, Verbatim(self._generators.names[row]), *self._outage(row)])
            for row, tasks in self._repeated_tasks().items()
            for task in tasks
        ]
        return self._table(layout, ["task", "unit", *_OUTAGE_COLUMNS], rows)

    def open_precedences(self, layout: Layout, _names: Collection[str]) -> Table:
        """A unit's events come one after another."""
        rows = [
            (row + 2, list(pair))
            for row, tasks in self._repeated_tasks().items()
            for pair in pairwise(tasks)
        ]
        return self._table(layout, ["before", "after"], rows)

    def read_load(self, timeline: Timeline) -> Load:
        """The snapshots as readings of one length. A longer snapshot is repeated."""
        place = self._network.folder / "snapshots.csv"
        period_hours = Fraction(24 * timeline.days)
        weights, weight_of = np.unique(self._network.hours, return_inverse=True)
        lengths = [Fraction(weight).limit_denominator(60) for weight in weights.tolist()]
        step = common_step([*lengths, period_hours])
        is_exact = np.allclose([float(length) for length in lengths], weights, rtol=1e-6)
        if not is_exact or (step * 60).denominator != 1:
            raise InputError(f"{place}: the weightings must be whole minutes, to be laid on days")
        periods = int(self._network.hours.sum() / float(period_hours) + 1e-6)
        if periods > MAX_PERIODS:
            raise InputError(f"{place}: {size_faults(0, 0, periods)[0]}; try --period week")
        if self._network.hours.sum() / float(step) > _MOST_READINGS:
            raise InputError(f"{place}: the weightings make more than {_MOST_READINGS:,} readings")
        if not periods:
            hours = number(float(self._network.hours.sum()))
            raise InputError(f"{place}: {hours} hours cannot fill a {timeline.period}")

        repeats = np.array([int(length / step) for length in lengths])[weight_of]
        snapshot_of = np.repeat(np.arange(len(repeats)), repeats)
        per_period = int(period_hours / step)
        left_over = (len(snapshot_of) - periods * per_period) * step
        if left_over:
            note(f"{place}: left out the last {number(left_over)} hours, which fill no period")
        reading = snapshot_of[: periods * per_period].reshape(periods, per_period)
        series = {"load_mw": self._load_mw}
        if self._supply.renewables:
            series["renewable_mw"] = self._supply.renewable_mw
        return to_load(Slots(timeline, int(step * 60), reading), series, {})

    def _outage(self, row: int) -> list[str]:
        """The cells of _OUTAGE_COLUMNS. Like PyPSA, we let a duration be a hair too long."""
        megawatts = ""
        if self._share_out[row] < 1:
            megawatts = _cell(self._share_out[row] * self._supply.capacity_mw[row])
        return [_cell(round(self._hours_out[row], 4)), megawatts]

    def _repeated_tasks(self) -> dict[int, list[str]]:
        """For each kept generator with several events, the names of their tasks."""
        names = self._generators.names
        return {
            row: [Verbatim(f"{names[row]} #{event + 1}") for event in range(int(self._events[row]))]
            for row in np.flatnonzero(self._events > 1).tolist()
            if names[row] in self._kept
        }

    def _table(self, layout: Layout, header: list[str], rows: list[tuple[int, list[str]]]) -> Table:
        """A table whose faults are placed at the generators' own rows."""
        grid = Grid(str(self._generators.path), [(1, header), *rows])
        return Table(grid, layout, Hints(foreign=True), self._problems)


def _cell(value: float) -> Stored:
    """A number as a cell, without binary noise."""
    return Stored(f"{value:.6f}".rstrip("0").rstrip("."))
