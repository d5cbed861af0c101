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
from . import Basis
from .outage_table import Demand, DenseTable, Floats, OutageTable, SparseTable, demands, resolution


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
    return Convolution(system, outages, bases).run()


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


class Convolution:
    """One pass over the horizon, for the loads of one or more bases.

    Attributes:
        resolution: How finely its tables count.
        demands: By basis and period.
    """

    def __init__(self, system: System, outages: Iterable[Outage], bases: Sequence[Basis]) -> None:
        self._system = system
        self.resolution = resolution(system, bases[0])
        self._finest = system.mw_step
        self._table_step = max(1, int(self.resolution.step / self._finest))
        self.demands = [demands(system, basis) for basis in bases]
        self._years = len(system.weather)

        stretches = list(self._in_service(megawatts_out_by_unit(system, outages)))
        self._fallible = [stretch for stretch in stretches if stretch.rate and stretch.size]
        self._available = _totals(stretches, system.periods)
        self._at_risk = _totals(self._fallible, system.periods)
        self._tops = [self._top(period) for period in range(system.periods)]

    def run(self) -> list[Losses]:
        """Convolve and sum."""
        by_period = [
            [self.shares(period, table, demands[period]) for demands in self.demands]
            for period, table in self.tables()
        ]
        return [self._losses(shares) for shares in np.swapaxes(by_period, 0, 1)]

    def tables(self) -> Iterator[tuple[int, OutageTable]]:
        """Each period in turn, with its outage table."""
        table: OutageTable
        if self.resolution.sparse:
            table = SparseTable(whole_array([0], 2 * max(self._available)), np.ones(1))
        else:
            table = DenseTable(np.zeros(max(self._tops) + 1))
        return self._tables_of(range(self._system.periods), table, self._fallible)

    def shares(self, period: int, table: OutageTable, demand: Demand) -> Floats:
        """A period's probability and shortfall, each as the weather years' shares of the mean."""
        available = self._available[period]
        reserve = available - demand.needed
        margins = np.minimum(np.maximum(reserve // self._table_step, 0), self._tops[period])
        tail = table.tail(margins)
        probability = np.where(reserve < 0, 1.0, tail.probability)
        step_mw = float(self.resolution.step)
        reserve_mw = float(available * self._finest) - demand.megawatts
        past_margin = reserve_mw - margins.astype(np.float64) * step_mw
        shortfall = np.maximum(tail.excess * step_mw - probability * past_margin, 0.0)
        measures = probability, shortfall
        if self._years:
            return np.array([np.bincount(demand.years, demand.weights * each) for each in measures])
        return np.array([[demand.weights @ each] for each in measures])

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
                size = self.resolution.counted_mw(unit, megawatts) // self._finest
                yield _InService(periods.start - 1, periods.stop - 1, size, rate)

    def _top(self, period: int) -> int:
        """The greatest margin that the period's table will be asked about."""
        lowest_load = min(int(by_period[period].needed.min()) for by_period in self.demands)
        reserve = min(self._available[period] - lowest_load, self._at_risk[period])
        return max(0, reserve) // self._table_step

    def _tables_of(
        self, periods: range, outer: OutageTable, pending: Sequence[_InService]
    ) -> Iterator[tuple[int, OutageTable]]:
        """Those of some periods, given the table of the units in service all around them."""
        table = outer.up_to(max(self._tops[periods.start : periods.stop]))
        partly = []
        for stretch in pending:
            if stretch.first <= periods.start and periods.stop <= stretch.stop:
                table.add_unit(stretch.size // self._table_step, stretch.rate)
            elif stretch.first < periods.stop and periods.start < stretch.stop:
                partly.append(stretch)
        if len(periods) == 1:
            yield periods.start, table
            return
        middle = len(periods) // 2
        yield from self._tables_of(periods[:middle], table, partly)
        yield from self._tables_of(periods[middle:], table, partly)


def _totals(stretches: Iterable[_InService], periods: int) -> list[int]:
    """The capacity of these stretches in each period."""
    changes = [0] * (periods + 1)
    for stretch in stretches:
        changes[stretch.first] += stretch.size
        changes[stretch.stop] -= stretch.size
    return list(accumulate(changes[:-1]))
