"""Running a plan through its horizon reading by reading, with failures and repairs. Compiled.

Each unit and link is a Markov chain of two states, which begins in its steady state. Stores begin
empty. Load is met from the ordinary units first, then from those whose energy is limited, and then
from the stores; within each kind, the one that would last longest goes first. Whatever is to spare
charges the stores, the emptiest first. Nothing is dispatched for its price or with foresight.

A day is passed over if the stores are full and its least supply could meet its highest loads.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..grid.transfers import Transfers, share_out, transfer, unserved
from ..native.bundle import Bundle
from ..native.jit import compiling, inline, kernel, routine
from ..native.rng import Stream, uniform
from ..native.structs import Flags, Floats, Ints, Table, table_of
from ..schedule import Outage
from ..system import System
from . import states
from .grid import Grid
from .states import SYSTEM, note_loss

# The measures of `states`, and those of events. An event is a run of readings in which load is
# lost, and counts in the period in which it begins.
MEASURES = states.MEASURES + 3
EVENTS, EVENT_HOURS, LONGEST = range(states.MEASURES, MEASURES)

FLOW_WORK = 10  # what a flow costs for each place, beside one reading of its supply
DRAW_WORK = 50  # and what a failure costs


@dataclass
class Chain:
    """How a unit, or one direction of a link, fails. The chances are for one reading."""

    place: int
    rate: float
    failure_chance: float
    failure_scale: float  # 1 / log(1 - chance)
    repair_chance: float
    repair_scale: float
    first_overrun: int
    stop_overrun: int


@dataclass
class Overrun:
    """The reading up to which an outage keeps a part out if it runs late."""

    outage: int
    stop: int


@dataclass
class Reservoir:
    """A store, or a unit whose energy is limited."""

    place: int
    area: int
    size_mwh: float  # infinite for one that is no store
    efficiency: float
    period_mwh: float  # infinite for no limit


@dataclass(frozen=True)
class Horizon(Bundle):
    """A plan and its case. Readings are numbered through one weather year."""

    chains: Table[Chain]  # by part
    planned: Floats  # by period and part, the MW in service
    planned_supply: Floats  # by period and place
    overruns: Table[Overrun]
    overrun_mw: Floats  # by overrun and period, what it takes
    reservoirs: Table[Reservoir]  # the stores last
    first_store: int
    first_days: Ints  # by period
    day_edges: Ints
    net: Floats  # as in `Grid`
    gross: Floats
    deviations: Floats
    day_peaks: Floats  # by day, deviation and weather year, with a column for each area
    years: int
    hours: float


@dataclass(frozen=True)
class Trials(Bundle):
    """Some runs through the horizon, and the workspace of the one that is under way."""

    outlooks: Ints  # by trial: its deviation × years + its weather year
    streams: Stream  # by trial and part, one word each
    is_late: Flags  # by trial and outage
    losses: Floats  # by trial, period and row, with a column for each measure
    work: Ints  # one number
    fails_at: Ints  # by part, its present or next failure
    repaired_at: Ints
    supply: Floats  # by place and reading of the period
    own_mw: Floats  # by reading of the period, what a part has that is late
    stored: Floats  # by reservoir, the MWh that it holds
    allowance: Floats  # what more it may produce in the period
    power: Floats  # what more it can produce at this reading
    lasts: Floats  # for how long it could
    order: Ints
    worst: Floats  # by row, the most MW lost on the day
    last_loss: Ints  # the last reading at which load was lost
    event_period: Ints
    event_hours: Floats


class Draws(NamedTuple):
    """What chance decides for some trials, with a row for each."""

    deviations: Ints
    seeds: Stream  # of each asset
    is_late: Flags  # of each outage


class Simulator:
    """A plan, laid out for the kernel. Several threads may run it at once.

    Attributes:
        rows: The system, and then each area.
        least_work: About what one trial costs if no load is in danger.
    """

    def __init__(self, system: System, outages: Iterable[Outage]) -> None:
        self.grid = grid = Grid(system)
        self._system = system
        outages = list(outages)
        self._late = [outage for outage in outages if can_overrun(system, outage)]
        self.rows = 1 + grid.areas
        self._edges = np.array(grid.edges) // grid.years

        units = list(enumerate(system.units))
        limited = [each for each in units if each[1].period_energy_mwh is not None]
        stores = [each for each in units if each[1].is_store]
        limited = [each for each in limited if not each[1].is_store]
        self._places = grid.places.copy()
        reservoirs = []
        for place, (part, unit) in enumerate([*limited, *stores], grid.place_count):
            size, budget = (
                math.inf if mwh is None else float(mwh)
                for mwh in (unit.energy_mwh, unit.period_energy_mwh)
            )
            area = int(grid.places[part])
            reservoirs.append(Reservoir(place, area, size, float(unit.efficiency), budget))
            self._places[part] = place
        self._place_count = grid.place_count + len(reservoirs)

        planned = grid.in_service(outages)
        chains, overruns, overrun_mw = self._failures()
        days = [grid.day_edges(period)[:-1] for period in range(system.periods)]
        peaks = [np.maximum.reduceat(grid.loads(p), each, axis=2) for p, each in enumerate(days)]
        self._horizon = Horizon(
            chains=table_of(Chain, chains),
            planned=planned,
            planned_supply=planned @ np.eye(self._place_count)[self._places],
            overruns=table_of(Overrun, overruns),
            overrun_mw=np.array(overrun_mw, float).reshape(-1, system.periods),
            reservoirs=table_of(Reservoir, reservoirs),
            first_store=len(limited),
            first_days=np.cumsum([0, *map(len, days)]),
            day_edges=np.concatenate([*map(np.add, days, self._edges), self._edges[-1:]]),
            net=np.ascontiguousarray(grid.net),
            gross=np.ascontiguousarray(grid.gross if system.load_uncertainty else grid.net),
            deviations=grid.deviations,
            day_peaks=np.vstack(
                [np.moveaxis(p, 2, 0).reshape(-1, grid.areas) for p in peaks]
            ).copy(),
            years=grid.years,
            hours=grid.hours,
        )
        failures = sum((1 - chain.rate) * chain.failure_chance for chain in chains)
        each_reading = self._place_count + DRAW_WORK * failures
        self.least_work = int(self._edges[-1] * each_reading + DRAW_WORK * len(chains))
        # A bundle's struct is made on first use, which two threads must not do at once.
        with compiling(_run_trials, "chronological"):
            self.run(0, self.draw(np.random.default_rng(0), 0))

    def _failures(self) -> tuple[list[Chain], list[Overrun], list[Floats]]:
        """Each part's chain, its overruns, and what those take in each period."""
        system, grid = self._system, self.grid
        late_of: dict[str, list[int]] = {}
        for index, outage in enumerate(self._late):
            late_of.setdefault(outage.unit, []).append(index)
        overruns: list[Overrun] = []
        chains, overrun_mw = [], []
        for column, part in enumerate(grid.parts):
            first = len(overruns)
            for index in late_of.get(part.asset.name, ()):
                outage = self._late[index]
                task = system.task_by_name[outage.task]
                overruns.append(Overrun(index, self._end(outage)))
                is_extra = np.isin(range(1, system.periods + 1), overrun_periods(system, outage))
                overrun_mw.append(grid.taken_by(task)[column] * is_extra)
            rate = float(grid.rates[part.position])
            # At the quickest, a repair leaves one reading independent of the next.
            repair = min(grid.hours / float(part.asset.repair_hours), 1 - rate)
            failure = repair * rate / (1 - rate)
            chances = failure, _scale(failure), repair, _scale(repair)
            chains.append(Chain(int(self._places[column]), rate, *chances, first, len(overruns)))
        return chains, overruns, overrun_mw

    def _end(self, outage: Outage) -> int:
        """The first reading that an outage leaves free if it runs late."""
        late_by = self._system.task_by_name[outage.task].overrun
        whole, fraction = divmod(outage.periods[-1] + late_by, 1)
        if whole >= self._system.periods:
            return int(self._edges[-1])
        first, stop = self._edges[whole : whole + 2].tolist()
        return int(first + math.ceil(round(fraction * (stop - first), 3)))

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        """The chance of some trials. Other plans of the case get the same from the same numbers."""
        system, grid = self._system, self.grid
        deviations = rng.choice(len(grid.chances), count, p=grid.chances)
        seeds = rng.integers(2**64, size=(count, len(grid.rates)), dtype=np.uint64)
        chances = [float(task.overrun_chance) for task in system.tasks]
        is_late = rng.random((count, len(chances))) < chances
        position = {name: index for index, name in enumerate(system.task_by_name)}
        return Draws(deviations, seeds, is_late[:, [position[each.task] for each in self._late]])

    def run(self, first: int, draws: Draws) -> tuple[Floats, int]:
        """The losses by trial, period, row and measure, and the work that they took.

        Args:
            first: The number of the first trial. The trials take the weather years in turn.
            draws: Their chance.
        """
        grid, count = self.grid, len(draws.deviations)
        parts, reservoirs = len(grid.parts), len(self._horizon.reservoirs)
        readings = int(np.diff(self._edges).max())
        losses = np.zeros((count, self._system.periods, self.rows, MEASURES))
        trials = Trials(
            outlooks=draws.deviations * grid.years + np.arange(first, first + count) % grid.years,
            streams=draws.seeds[:, grid.positions].flatten()[:, None].copy(),
            is_late=np.ascontiguousarray(draws.is_late),
            losses=losses.reshape(-1, MEASURES),
            work=np.array([count * self.least_work]),
            fails_at=np.zeros(parts, np.int64),
            repaired_at=np.zeros(parts, np.int64),
            supply=np.zeros((self._place_count, readings)),
            own_mw=np.zeros(readings),
            stored=np.zeros(reservoirs),
            allowance=np.zeros(reservoirs),
            power=np.zeros(reservoirs),
            lasts=np.zeros(reservoirs),
            order=np.zeros(reservoirs, np.int64),
            worst=np.zeros(self.rows),
            last_loss=np.zeros(self.rows, np.int64),
            event_period=np.zeros(self.rows, np.int64),
            event_hours=np.zeros(self.rows),
        )
        _run_trials(self._horizon, trials, grid.transfers())
        return losses, int(trials.work[0])


def can_overrun(system: System, outage: Outage) -> bool:
    """Whether an outage may run late, and within the horizon."""
    task = system.task_by_name[outage.task]
    is_over = system.replan is not None and outage.periods.stop < system.replan.now
    return bool(task.overrun_chance and overrun_periods(system, outage)) and not is_over


def overrun_periods(system: System, outage: Outage) -> range:
    """The periods, counted from 1, that an outage touches only if it runs late."""
    if not outage.periods:
        return range(0)
    late_by = math.ceil(system.task_by_name[outage.task].overrun)
    return range(outage.periods.stop, min(outage.periods.stop + late_by, system.periods + 1))


def _scale(chance: float) -> float:
    return 1 / math.log1p(-chance) if 0 < chance < 1 else 0.0


# The trials

NEVER = 2**60


@kernel
def _run_trials(horizon: Horizon, trials: Trials, flows: Transfers) -> None:
    for trial in range(len(trials.outlooks)):
        _begin(horizon, trials, trial)
        for period in range(len(horizon.planned)):
            _lay_out_supply(horizon, trials, trial, period)
            for index in range(len(horizon.reservoirs)):
                trials.allowance[index] = horizon.reservoirs[index].period_mwh
            for day in range(horizon.first_days[period], horizon.first_days[period + 1]):
                if not _is_safe(horizon, trials, flows, trial, period, day):
                    _run_day(horizon, trials, flows, trial, period, day)


@routine
def _begin(horizon: Horizon, trials: Trials, trial: int) -> None:
    for part in range(len(horizon.chains)):
        chain, stream = horizon.chains[part], trials.streams[trial * len(horizon.chains) + part]
        fails_at = NEVER
        if uniform(stream) < chain.rate:
            fails_at = 0
        elif chain.rate:
            fails_at = _wait(stream, chain.failure_chance, chain.failure_scale)
        trials.fails_at[part] = fails_at
        trials.repaired_at[part] = fails_at + _wait(stream, chain.repair_chance, chain.repair_scale)
    for index in range(len(horizon.reservoirs)):
        trials.stored[index] = np.inf if index < horizon.first_store else 0.0
        trials.order[index] = index
    for row in range(len(trials.last_loss)):
        trials.last_loss[row] = -2


@inline
def _wait(stream: Stream, chance: float, scale: float) -> int:
    """The readings until something happens that has this chance at each."""
    draw = uniform(stream)
    if draw < chance:
        return 1
    return 1 + int(min(math.log(1 - draw) * scale, float(NEVER)))


@routine
def _lay_out_supply(horizon: Horizon, trials: Trials, trial: int, period: int) -> None:
    """Fill in a period's `supply`: what is planned, less the overruns and the failures."""
    first = horizon.day_edges[horizon.first_days[period]]
    stop = horizon.day_edges[horizon.first_days[period + 1]]
    for place in range(len(trials.supply)):
        supply, megawatts = trials.supply[place], horizon.planned_supply[period][place]
        for reading in range(stop - first):
            supply[reading] = megawatts
    for part in range(len(horizon.chains)):
        chain, stream = horizon.chains[part], trials.streams[trial * len(horizon.chains) + part]
        supply, megawatts = trials.supply[chain.place], horizon.planned[period][part]
        is_late = False
        for index in range(chain.first_overrun, chain.stop_overrun):
            overrun = horizon.overruns[index]
            if horizon.overrun_mw[index][period] and trials.is_late[trial][overrun.outage]:
                for reading in range(0 if is_late else stop - first):
                    trials.own_mw[reading] = megawatts
                is_late = True
                for reading in range(min(overrun.stop, stop) - first):
                    lost = min(horizon.overrun_mw[index][period], trials.own_mw[reading])
                    trials.own_mw[reading] -= lost
                    supply[reading] -= lost
        fails_at, repaired_at = trials.fails_at[part], trials.repaired_at[part]
        while fails_at < stop:
            for reading in range(max(fails_at - first, 0), min(repaired_at, stop) - first):
                supply[reading] -= trials.own_mw[reading] if is_late else megawatts
            if repaired_at > stop:
                break
            fails_at = repaired_at + _wait(stream, chain.failure_chance, chain.failure_scale)
            repaired_at = fails_at + _wait(stream, chain.repair_chance, chain.repair_scale)
        trials.fails_at[part], trials.repaired_at[part] = fails_at, repaired_at


@routine
def _is_safe(
    horizon: Horizon, trials: Trials, flows: Transfers, trial: int, period: int, day: int
) -> bool:
    """Whether nothing can happen on a day."""
    for index in range(horizon.first_store, len(horizon.reservoirs)):
        store = horizon.reservoirs[index]
        if trials.stored[index] < store.size_mwh and horizon.planned_supply[period][store.place]:
            return False
    areas, first = len(flows.own), horizon.day_edges[horizon.first_days[period]]
    outlooks = len(horizon.deviations) * horizon.years
    peaks = horizon.day_peaks[day * outlooks + trials.outlooks[trial]]
    for place in range(areas + len(flows.limits)):
        supply, least = trials.supply[place], np.inf
        for reading in range(horizon.day_edges[day] - first, horizon.day_edges[day + 1] - first):
            least = min(least, supply[reading])
        if place < areas:
            flows.own[place] = least - peaks[place]
        else:
            flows.limits[place - areas] = least
    return not unserved(flows)


@routine
def _run_day(
    horizon: Horizon, trials: Trials, flows: Transfers, trial: int, period: int, day: int
) -> None:
    areas, first = len(flows.own), horizon.day_edges[horizon.first_days[period]]
    count = horizon.day_edges[horizon.first_days[period + 1]] - first
    deviation, year = divmod(trials.outlooks[trial], horizon.years)
    first_row = first * horizon.years + year * count
    for row in range(1 + areas):
        trials.worst[row] = 0.0
    for reading in range(horizon.day_edges[day] - first, horizon.day_edges[day + 1] - first):
        net, gross = horizon.net[first_row + reading], horizon.gross[first_row + reading]
        for area in range(areas):
            load = net[area] + horizon.deviations[deviation] * gross[area]
            flows.own[area] = trials.supply[area][reading] - load
        for arc in range(len(flows.limits)):
            flows.limits[arc] = trials.supply[areas + arc][reading]
        trials.work[0] += FLOW_WORK * len(trials.supply)
        short = unserved(flows)
        if len(horizon.reservoirs):
            short = _discharge(horizon, trials, flows, reading, short)
            _charge(horizon, trials, flows, reading)
            short = unserved(flows) if short else 0.0  # afresh, with the reservoirs in `own`
        if short:
            _note(horizon, trials, trial, period, first + reading, SYSTEM, short)
            share_out(flows, short)
            for area in range(areas):
                if flows.short[area] > 0:
                    _note(
                        horizon, trials, trial, period, first + reading, 1 + area, flows.short[area]
                    )


@routine
def _discharge(
    horizon: Horizon, trials: Trials, flows: Transfers, reading: int, short: float
) -> float:
    """Put the reservoirs in order, and draw on them. Returns what is still short."""
    reservoirs = len(horizon.reservoirs)
    for index in range(reservoirs):
        megawatts = trials.supply[horizon.reservoirs[index].place][reading]
        energy = min(trials.stored[index], trials.allowance[index])
        trials.power[index] = min(megawatts, energy / horizon.hours)
        trials.lasts[index] = energy / megawatts if megawatts > 0 else 0.0
    _sort(trials, 0, horizon.first_store)
    _sort(trials, horizon.first_store, reservoirs)
    return _draw_on(horizon, trials, flows, reservoirs, short)


@routine
def _charge(horizon: Horizon, trials: Trials, flows: Transfers, reading: int) -> None:
    """Put what is to spare into the stores."""
    for slot in range(len(horizon.reservoirs) - 1, horizon.first_store - 1, -1):
        index = trials.order[slot]
        store = horizon.reservoirs[index]
        to_fill = (store.size_mwh - trials.stored[index]) / (store.efficiency * horizon.hours)
        wanted = min(trials.supply[store.place][reading], to_fill)
        if wanted > 0 and flows.balance[store.area] >= 0:
            flows.balance[store.area] -= wanted
            _draw_on(horizon, trials, flows, horizon.first_store, transfer(flows))
            unmet = max(-flows.balance[store.area], 0.0)
            flows.balance[store.area] += unmet
            trials.stored[index] += (wanted - unmet) * store.efficiency * horizon.hours
            if wanted - unmet >= to_fill - flows.tolerance:
                trials.stored[index] = store.size_mwh


@routine
def _draw_on(horizon: Horizon, trials: Trials, flows: Transfers, stop: int, short: float) -> float:
    """Meet a shortfall from the first reservoirs in their order. Returns what is left of it."""
    for slot in range(stop):
        index = trials.order[slot]
        offer, area = trials.power[index], horizon.reservoirs[index].area
        if short and offer > 0 and flows.cut_off[area]:
            flows.balance[area] += offer
            before, short = short, transfer(flows)
            used = offer if before - short >= offer - flows.tolerance else before - short
            flows.balance[area] -= offer - used
            flows.own[area] += used
            trials.power[index] -= used
            trials.stored[index] = max(trials.stored[index] - used * horizon.hours, 0.0)
            trials.allowance[index] = max(trials.allowance[index] - used * horizon.hours, 0.0)
    return short


@routine
def _sort(trials: Trials, first: int, stop: int) -> None:
    """Put first the reservoirs that would last longest. They are nearly in order already."""
    for end in range(first + 1, stop):
        index, slot = trials.order[end], end
        while slot > first:
            other = trials.order[slot - 1]
            if (trials.lasts[other], other) > (trials.lasts[index], index):
                break
            trials.order[slot] = other
            slot -= 1
        trials.order[slot] = index


@routine
def _note(
    horizon: Horizon, trials: Trials, trial: int, period: int, reading: int, row: int, short: float
) -> None:
    rows = len(trials.worst)
    first = trial * len(horizon.planned) * rows + row
    note_loss(trials.losses[first + period * rows], trials.worst, row, short, horizon.hours)
    if trials.last_loss[row] != reading - 1:
        trials.event_period[row], trials.event_hours[row] = period, 0.0
        trials.losses[first + period * rows][EVENTS] += 1
    trials.last_loss[row] = reading
    trials.event_hours[row] += horizon.hours
    began = trials.losses[first + trials.event_period[row] * rows]
    began[EVENT_HOURS] += horizon.hours
    began[LONGEST] = max(began[LONGEST], trials.event_hours[row])
