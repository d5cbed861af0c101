"""A case in floats, for the risk of linked areas and the simulation. Periods count from 0."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..availability import megawatts_in_service, megawatts_out_by_unit
from ..fleet import Link, Task, Unit
from ..grid.network import network
from ..grid.transfers import Transfers, new_transfers
from ..lattice import common_step
from ..native.structs import Floats, Ints
from ..schedule import Outage
from ..system import System
from .outage_table import SEVEN_STEPS


class Part(NamedTuple):
    """A unit, or one direction of a link."""

    asset: Unit | Link
    position: int  # of the asset, among the units and then the links
    direction: int = 0

    def megawatts(self, in_service: Fraction) -> float:
        """What it can produce or carry with this much of its asset in service."""
        if isinstance(self.asset, Link):
            return float(self.asset.limits(in_service)[self.direction])
        return float(in_service)


class Grid:
    """The parts of a case and its net loads.

    Attributes:
        network: Its areas and links.
        parts: The units, and then the arcs of the links.
        places: Where each part's MW count: the area of a unit, or for an arc the number of areas
            plus its own. A state of the system is the MW available in each place.
        rates: The forced outage rate of each unit and then each link.
        deviations: The shares by which the load may differ from the forecast.
        chances: The probability of each.
        years: The number of weather years.
        hours: The length of a reading.
        net: The net loads, with a column for each area. Each period has year after year.
        edges: Where each period begins among their rows, and where the last ends.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.network = system.derived(network)
        self.areas = len(self.network.areas)
        assets: list[Unit | Link] = [*system.units, *system.links]
        self.parts = [
            Part(asset, position, direction)
            for position, asset in enumerate(assets)
            for direction in range(2 if isinstance(asset, Link) else 1)
        ]
        self._columns: dict[str, list[int]] = {}
        for column, part in enumerate(self.parts):
            self._columns.setdefault(part.asset.name, []).append(column)
        self.place_count = self.areas + 2 * len(system.links)
        homes = [self.network.area_of[unit.name] for unit in system.units]
        self.places = np.array([*homes, *range(self.areas, self.place_count)], np.int64)
        self.positions = np.array([part.position for part in self.parts], np.int64)
        self.rates = np.array([float(asset.forced_outage_rate or 0) for asset in assets])

        steps = SEVEN_STEPS if system.load_uncertainty else {0: 1.0}
        self.deviations = np.array(list(steps)) * float(system.load_uncertainty)
        self.chances = np.array(list(steps.values()))
        self.years = len(system.weather) or 1
        self.hours = float(system.readings.hours) if system.readings else 1.0
        net = self.network.net_load()
        self.edges = net.edges
        self.net = net.floats()
        self._total_mw = float(np.abs(self.net).max(axis=0).sum() + system.capacity_mw)

    def in_service(self, outages: Iterable[Outage]) -> Floats:
        """For each period and part, its MW under these outages if it has not failed."""
        system = self.system
        out = megawatts_out_by_unit(system, outages)
        megawatts = np.zeros((system.periods, len(self.parts)))
        for column, part in enumerate(self.parts):
            name = part.asset.name
            for periods, left in megawatts_in_service(system, name, out.get(name, {})):
                megawatts[periods.start - 1 : periods.stop - 1, column] = part.megawatts(left)
        return megawatts

    def taken_by(self, task: Task) -> dict[int, Floats]:
        """For each part of a task's asset, the MW that the task would take in each period."""
        taken = {}
        for column in self._columns[task.unit]:
            part = self.parts[column]
            taken[column] = np.zeros(self.system.periods)
            for periods, rating in self.system.rated_stretches(task.unit):
                lost = part.megawatts(rating) - part.megawatts(rating - task.takes(rating))
                taken[column][periods.start - 1 : periods.stop - 1] = lost
        return taken

    def covers(self, inside: Floats) -> Floats:
        """For sets with 1 for each of their areas, 1 for each place whose MW count for them."""
        ends = np.array(list(self.network.ends.values()), int).reshape(-1, 2)
        inward = inside[:, ends[:, ::-1].ravel()] * (1 - inside[:, ends.ravel()])
        return np.hstack([inside, inward])

    def step_for(self, megawatts: float, most_steps: int) -> float:
        """A step that counts this much in so many: one that is exact, or a multiple of that."""
        links = [mw for link in self.system.links for mw in link.limits(link.capacity_mw)]
        finest = float(common_step([self.system.mw_step, *links]))
        return finest * max(math.ceil(megawatts / finest / most_steps), 1)

    @cached_property
    def generates(self) -> Floats:
        """For each part, 0 for a store, which only a simulation can count on, and otherwise 1."""
        stores = (isinstance(part.asset, Unit) and part.asset.is_store for part in self.parts)
        return np.where(list(stores), 0.0, 1.0)

    def by_asset_and_place(self, megawatts: Floats) -> Floats:
        """The MW of the parts, with a row for each asset and a column for each place."""
        matrix = np.zeros((len(self.rates), self.place_count))
        matrix[self.positions, self.places] = megawatts
        return matrix

    def loads(self, period: int) -> Floats:
        """A period's net loads, by deviation, weather year, reading and area."""
        rows = slice(self.edges[period], self.edges[period + 1])
        loads = self.net[None, rows]
        if len(self.deviations) > 1:
            loads = loads + self.deviations[:, None, None] * self.gross[rows]
        return np.reshape(loads, (len(self.deviations), self.years, -1, self.areas))

    def day_edges(self, period: int) -> Ints:
        """Where each day begins among a period's readings of one year, and where the last ends."""
        if self.system.readings is None:
            return np.arange(2)
        days = self.system.readings.day_slices(period)
        return np.unique([0, *(day.stop for day in days[: len(days) // self.years])])

    def transfers(self) -> Transfers:
        """A flow problem for one thread."""
        return new_transfers(self.network, self._total_mw)

    @cached_property
    def gross(self) -> Floats:
        """The loads before renewable output is taken off, laid out as `net`."""
        gross: Floats = self.network.net_load(Fraction(2)).floats() - self.net
        return gross
