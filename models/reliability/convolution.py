"""The expected loss of load in each period, by convolving the units that are in service.

Building one table for each period would convolve every unit once for each period. Instead the
horizon is halved again and again, and a unit is convolved into a stretch as soon as it is in
service for all of it. Each unit is then convolved about 2 log(periods) times.

Stores are left out, and limits on energy aside: those need a chronological simulation. A case with
links has no one table, and goes to `linked`.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..availability import megawatts_in_service, megawatts_out_by_unit
from ..chronology import whole_array
from ..schedule import Outage
from ..system import System
from .basis import Basis
from .demand import Demand, demands
from .outage_table import DenseTable, Floats, OutageTable, SparseTable
from .resolution import resolution


class Losses(NamedTuple):
    """For each period, sums over its loads, each with its weight."""

    probability: tuple[float, ...]  # that the load is not met
    shortfall: tuple[float, ...]  # the expected MW by which it is not
    by_weather: tuple["Losses", ...] = ()  # those of each weather year, of which these are the mean
    by_area: tuple["Losses", ...] = ()  # with links, those of each area
    error: "Losses | None" = None  # the standard errors, if they are sampled


class _InService(NamedTuple):
    """Capacity of one unit that is in service from period index `first` up to `stop`."""

    first: int
    stop: int
    size: int  # in the finest step
    rate: float


def expected_losses(
    system: System, outages: Iterable[Outage], bases: Sequence[Basis]
) -> list[Losses]:
    """The losses under these outages for each basis. The bases must share a resolution."""
    if system.links:
        return _linked_losses(system, outages, bases)
    return _Convolution(system, outages, bases).run()


def _linked_losses(
    system: System, outages: Iterable[Outage], bases: Sequence[Basis]
) -> list[Losses]:
    from . import states
    from .linked import linked_risk

    risk = system.derived(linked_risk)
    means, errors = risk.figures(outages)

    def of_row(figures: Floats, row: int, basis: Basis) -> Losses:
        probability, shortfall = figures[:, row, states.MEASURES_OF[basis]].T.tolist()
        return Losses(tuple(probability), tuple(shortfall))

    def losses(basis: Basis) -> Losses:
        rows = [
            of_row(means, row, basis)._replace(
                error=None if errors is None else of_row(errors, row, basis)
            )
            for row in range(means.shape[1])
        ]
        areas, years = rows[1 : 1 + risk.grid.areas], rows[1 + risk.grid.areas :]
        by_weather = tuple(years[: len(system.weather)])
        return rows[states.SYSTEM]._replace(by_weather=by_weather, by_area=tuple(areas))

    return list(map(losses, bases))


class _Convolution:
    """One pass over the horizon, for the loads of one or more bases."""

    def __init__(self, system: System, outages: Iterable[Outage], bases: Sequence[Basis]) -> None:
        self._system = system
        self._resolution = resolution(system, bases[0])
        self._finest = system.mw_step
        self._table_step = max(1, int(self._resolution.step / self._finest))
        self._demands = [demands(system, basis) for basis in bases]
        self._years = len(system.weather)
        # By basis, period, measure and weather year. Each year's share of the mean.
        self._shares = np.zeros((len(bases), system.periods, 2, self._years or 1))

        stretches = list(self._in_service(megawatts_out_by_unit(system, outages)))
        self._fallible = [stretch for stretch in stretches if stretch.rate and stretch.size]
        self._available = _totals(stretches, system.periods)
        self._at_risk = _totals(self._fallible, system.periods)
        self._tops = [self._top(period) for period in range(system.periods)]

    def run(self) -> list[Losses]:
        """Convolve and sum."""
        table: OutageTable
        if self._resolution.sparse:
            table = SparseTable(whole_array([0], 2 * max(self._available)), np.ones(1))
        else:
            table = DenseTable(np.zeros(max(self._tops) + 1))
        self._fill(range(self._system.periods), table, self._fallible)
        return [self._losses(shares) for shares in self._shares]

    def _losses(self, shares: Floats) -> Losses:
        def by_period(losses: Floats) -> Losses:
            probability, shortfall = losses.T.tolist()
            return Losses(tuple(probability), tuple(shortfall))

        years = tuple(by_period(self._years * shares[..., year]) for year in range(self._years))
        return by_period(shares.sum(axis=2))._replace(by_weather=years)

    def _in_service(self, out: Mapping[str, Mapping[int, Fraction]]) -> Iterator[_InService]:
        for unit in self._system.units:
            if unit.is_store:
                continue
            rate = float(unit.forced_outage_rate or 0)
            stretches = megawatts_in_service(self._system, unit.name, out.get(unit.name, {}))
            for periods, megawatts in stretches:
                size = self._resolution.counted_mw(unit, megawatts) // self._finest
                yield _InService(periods.start - 1, periods.stop - 1, size, rate)

    def _top(self, period: int) -> int:
        """The highest level that the period's table will be asked about."""
        lowest_load = min(int(by_period[period].needed.min()) for by_period in self._demands)
        reserve = min(self._available[period] - lowest_load, self._at_risk[period])
        return max(0, reserve) // self._table_step

    def _fill(self, periods: range, outer: OutageTable, pending: Sequence[_InService]) -> None:
        """Do these periods, given the table of the units in service all around them."""
        table = outer.up_to(max(self._tops[periods.start : periods.stop]))
        partly = []
        for stretch in pending:
            if stretch.first <= periods.start and periods.stop <= stretch.stop:
                table.add_unit(stretch.size // self._table_step, stretch.rate)
            elif stretch.first < periods.stop and periods.start < stretch.stop:
                partly.append(stretch)
        if len(periods) > 1:
            middle = len(periods) // 2
            self._fill(periods[:middle], table, partly)
            self._fill(periods[middle:], table, partly)
            return
        for basis, by_period in enumerate(self._demands):
            self._sum_losses(basis, periods.start, table, by_period[periods.start])

    def _sum_losses(self, basis: int, period: int, table: OutageTable, demand: Demand) -> None:
        available = self._available[period]
        reserve = available - demand.needed
        levels = np.minimum(np.maximum(reserve // self._table_step, 0), self._tops[period])
        tail = table.tail(levels)
        probability = np.where(reserve < 0, 1.0, tail.probability)
        step_mw = float(self._resolution.step)
        reserve_mw = float(available * self._finest) - demand.megawatts
        past_level = reserve_mw - levels.astype(np.float64) * step_mw
        shortfall = np.maximum(tail.excess * step_mw - probability * past_level, 0.0)
        for measure, losses in enumerate((probability, shortfall)):
            shares = self._shares[basis, period, measure]
            if self._years:
                shares[:] = np.bincount(demand.years, demand.weights * losses)
            else:
                shares[:] = demand.weights @ losses


def _totals(stretches: Iterable[_InService], periods: int) -> list[int]:
    """The capacity of these stretches in each period."""
    changes = [0] * (periods + 1)
    for stretch in stretches:
        changes[stretch.first] += stretch.size
        changes[stretch.stop] -= stretch.size
    return list(accumulate(changes[:-1]))
