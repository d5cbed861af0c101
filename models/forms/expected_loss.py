"""Reliability as a cost for each period that depends on which units are out.

A period's cost is the expectation, over the forced outages of the units in service, of a loss that
depends only on the capacity left. It never falls when more is out, but it is not convex.

So its planes lie under it without touching it everywhere. That is enough to state a cap, as each
plan is also checked exactly, but too little for an engine to minimise it.

A risk is not convex, so no one kind of plane is close everywhere. At each point the highest of
these is taken:

- on a large fleet, one under the tilted minorant;
- on a small fleet, one under the period's patterns;
- for unserved energy, those that its supermodularity gives;
- at a whole set of tasks, one that touches there, and says nothing once a task is taken away.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..availability import megawatts_in_service, megawatts_out_by_unit
from ..bounds.arrays import Floats, Mask
from ..bounds.loss_table import LossTable
from ..bounds.risk_patterns import RiskPatterns, risk_patterns
from ..bounds.risk_pieces import RiskPieces
from ..fleet import Unit
from ..integer.problem import Placement, Problem
from ..integer.time_indexed import Assignment
from ..lattice import common_step
from ..reliability import Basis
from ..reliability.convolution import expected_losses
from ..reliability.outage_table import demands, resolution
from ..schedule import Outage
from ..system import System
from .costs import PlacementCosts
from .form import ShouldStop
from .period_costs import PeriodCosts, Plane, Running

USUAL_STEPS = 16_384  # in the fleet's capacity
MOST_TABLE_ENTRIES = 30_000_000  # periods × steps, for the tilted minorant
ENTRIES_A_SECOND = 1_000_000  # of those, so that a short limit still gets a bound
MOST_TILTED_STEPS = 600_000
TILTED_STEPS_A_UNIT = 800  # finer steps cost much time, and gain little
FEWEST_TILTED_UNITS = 25  # that can fail
MOST_TILTED_CELLS = 150_000  # periods × tasks

FEW_TASKS = 45  # with no more, the patterns are likely to be closer than the tilted minorant
MOST_PATTERNED_TASKS = 120  # with more, they are too coarse to be worth trying
MOST_PATTERNS = 10_000  # of a period
MOST_EFFECTS = 5_000  # periods × units, for which each task's own effect is worked out
SECONDS = 5.0  # about how long the pieces may take, or the patterns of all periods
CLOSE = 0.85  # on a large fleet, a plane that reaches this share of a risk need not touch it
ROUNDING = 1e-10  # of a risk; far more than the convolutions can lose


class ExpectedLoss(PeriodCosts):
    """The sum over periods of an expected loss. Solvers work from its `table`.

    Args:
        system: The case.
        basis: Which loads count.
        energy: Whether the loss is the MW short, and not only whether there are any.

    Attributes:
        has_terms: False, unless it is made a cap.
    """

    description = "a convolution of outage probabilities"
    exact = False

    def __init__(self, system: System, basis: Basis, energy: bool) -> None:
        super().__init__(system)
        self.basis = basis
        self.energy = energy
        # The caps of several years are copies of one form, and share these.
        self._usual_table = Memo(self.table)
        self._exact_costs = Memo(self.period_costs, 256)
        self._under = LossPlanes(self)

    def as_cap(self, system: System, problem: Problem) -> Self:
        """Planes under the risk can state a cap, since each plan is then checked exactly."""
        self.has_terms = True
        return self

    def table(self, most_steps: int = USUAL_STEPS, *, optimistic: bool = False) -> LossTable:
        """The form in whole steps, rounded only if the fleet would have more than `most_steps`.

        Args:
            most_steps: About how long a period's row of losses may be.
            optimistic: Whether every cost is to be a lower bound. What a unit can lose is then
                rounded down, and the rest of it counts as firm. Otherwise it is rounded to the
                nearest step.
        """
        system = self.system
        counted_mw = resolution(system, self.basis).counted_mw
        units = system.unit_by_name

        def counted(unit: Unit, in_service: Fraction) -> Fraction:
            return Fraction(0) if unit.is_store else counted_mw(unit, in_service)

        rated = {name: list(system.rated_stretches(name)) for name in units}
        movable = {
            index: task
            for index, task in enumerate(system.tasks)
            if task.unit in units and task.name not in system.known_outages
        }
        highest = [max(counted(units[name], mw) for _, mw in rated[name]) for name in units]
        sizes = [counted(units[name], mw) for name in units for _, mw in rated[name]]
        for task in (task for task in system.tasks if task.unit in units):
            sizes += [counted(units[task.unit], mw - task.takes(mw)) for _, mw in rated[task.unit]]
        exact_step = common_step(sizes)
        step = exact_step * max(math.ceil(sum(highest) / exact_step / most_steps), 1)
        rounded: Callable[[Fraction], int] = math.floor if optimistic else round

        def steps(name: str, in_service: Fraction) -> int:
            return rounded(counted(units[name], in_service) / step)

        known = megawatts_out_by_unit(system, system.known_outages.values())
        in_service = np.zeros((system.periods, len(units)), np.int64)
        firm = np.zeros(system.periods, object)  # in the system's finest step
        for column, name in enumerate(units):
            for periods, mw in megawatts_in_service(system, name, known.get(name, {})):
                stretch = slice(periods.start - 1, periods.stop - 1)
                in_service[stretch, column] = steps(name, mw)
                if optimistic:
                    firm[stretch] += math.ceil(counted(units[name], mw) % step / system.mw_step)
        task_steps = np.zeros((system.periods, len(system.tasks)), np.int64)
        for column, task in movable.items():
            for periods, mw in rated[task.unit]:
                unit, left = units[task.unit], mw - task.takes(mw)
                lost = steps(task.unit, mw) - steps(task.unit, left)
                if optimistic:
                    lost = (counted(unit, mw) - counted(unit, left)) // step
                task_steps[periods.start - 1 : periods.stop - 1, column] = lost
        position = {name: index for index, name in enumerate(units)}
        return LossTable(
            exact=step == exact_step,
            rates=np.array([float(unit.forced_outage_rate or 0) for unit in system.units]),
            in_service=in_service,
            task_units=np.array([position.get(task.unit, 0) for task in system.tasks], np.int64),
            task_steps=task_steps,
            losses=self._losses(step, sum(rounded(size / step) for size in highest) + 1, firm),
        )

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The objective, on the usual table."""
        out = self.running(placements)
        return math.fsum(self._usual_table().period_cost(each, out[each]) for each in self.periods)

    def period_costs(self, tasks: Iterable[int]) -> tuple[float, ...]:
        """Each period's exact loss, with these tasks and the known outages out."""
        system = self.system
        outages = list(system.known_outages.values())
        for task in (system.tasks[index] for index in tasks):
            if task.name not in system.known_outages:
                outages.append(Outage(task.unit, 1, system.periods, task.name))
        (losses,) = expected_losses(system, outages, [self.basis])
        return losses.shortfall if self.energy else losses.probability

    def price(self, period: int, running: Running) -> float:
        """The exact loss of a period while these tasks run, each of them wholly."""
        return self._exact_costs(frozenset(running))[period]

    def minorant(self) -> PlacementCosts:
        """The risk with only the known outages, and for energy what each task adds to it alone."""
        return self.as_placement_costs(map(self._under.first_plane, self.periods))

    def bound(self, problem: Problem, most_lost: int) -> Fraction:
        """Each task's cheapest placement in that minorant."""
        return self.bound_by(self.minorant(), problem, most_lost)

    def subgradient(self, placements: Assignment) -> None:
        """There is none, as the planes need not touch."""

    def pieces(
        self, may_run: Mask, seconds: float, should_stop: ShouldStop = lambda: False
    ) -> RiskPieces | None:
        """The tilted minorant, unless the fleet is too small or too large for it.

        Args:
            may_run: For each period and task, whether the task can run then.
            seconds: The time that is left. With little, capacities are counted more coarsely.
            should_stop: Is asked many times a second.

        Raises:
            OutOfTimeError: If that turns true first.
        """
        fallible = sum(1 for unit in self.system.units if unit.forced_outage_rate)
        if fallible < FEWEST_TILTED_UNITS or not 0 < may_run.size <= MOST_TILTED_CELLS:
            return None
        from ..bounds.risk_tilting import tilted_pieces  # which imports SciPy

        entries = min(MOST_TABLE_ENTRIES, ENTRIES_A_SECOND * seconds)
        steps = min(int(entries / self.horizon), TILTED_STEPS_A_UNIT * fallible, MOST_TILTED_STEPS)
        table = self.table(max(steps, USUAL_STEPS), optimistic=True)
        floors = np.array(self._exact_costs(frozenset()))
        pieces = tilted_pieces(table, may_run, floors, seconds, should_stop)
        return pieces if pieces.rises else None

    def plane(self, period: int, running: Running) -> Plane:
        """A plane that is high here, and lies above the risk of no set of tasks."""
        return self._under.plane(period, running)

    def signature(self, task: int) -> Hashable:
        """The unit's size and rate, unless its rating varies or other tasks share it."""
        due = self.system.tasks[task]
        if self.has_terms:
            return task  # a plane may have different slopes for alike tasks
        if due.unit in self._shared_units or due.unit in self.system.varying_ratings:
            return task
        unit = self.system.unit_by_name[due.unit]
        return (
            unit.capacity_mw,
            unit.forced_outage_rate or 0,
            unit.is_store,
            self.system.outage_mw(due),
        )

    @cached_property
    def _shared_units(self) -> set[str]:
        last_task = {task.unit: task.name for task in self.system.tasks}
        return {task.unit for task in self.system.tasks if last_task[task.unit] != task.name}

    def _losses(self, step: Fraction, entries: int, firm: NDArray[np.object_]) -> Floats:
        """Each period's loss at 0 to `entries` − 1 steps of capacity besides its firm."""
        finest_in_step = max(1, step // self.system.mw_step)
        available_mw = np.arange(entries) * float(step)
        losses = np.zeros((self.system.periods, entries))
        for period, demand in enumerate(demands(self.system, self.basis)):
            needed = np.maximum(demand.needed - firm[period], 0)
            enough = np.minimum(-(-needed // finest_in_step), entries).astype(np.int64)
            unmet = _beyond(np.bincount(enough, demand.weights, entries + 1))
            losses[period] = unmet
            if self.energy:
                megawatts = demand.megawatts - float(firm[period] * self.system.mw_step)
                loads = _beyond(np.bincount(enough, demand.weights * megawatts, entries + 1))
                losses[period] = np.maximum(loads - available_mw * unmet, 0.0)
        return losses


def _beyond(weights: NDArray[np.generic]) -> Floats:
    """For each position but the last, the sum of the weights after it."""
    sums: Floats = weights[::-1].cumsum()[::-1][1:]
    return sums


T = TypeVar("T")


class Memo(Generic[T]):
    """A method's remembered answers. Unlike `functools.cache`, it can be sent to a worker."""

    def __init__(self, method: Callable[..., T], size: int | None = None) -> None:
        self._given = (method, size)
        self._remembered = lru_cache(size)(lambda *arguments: method(*arguments))

    def __call__(self, *arguments: Hashable) -> T:
        """The method's answer."""
        return self._remembered(*arguments)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Memo, self._given


class LossPlanes:
    """The planes of one expected loss. Nothing is worked out until it is needed."""

    def __init__(self, form: "ExpectedLoss") -> None:
        self._form = form
        self._tasks = len(form.system.tasks)
        self._has_effects = form.energy and form.horizon * len(form.system.units) <= MOST_EFFECTS
        self._is_small = len(form.movable) <= FEW_TASKS
        self._single_effects = Memo(self._effects_alone)
        self._patterns = Memo(self._patterns_of)

    def first_plane(self, period: int) -> Plane:
        """The risk with no task running, and for energy what each adds to that alone."""
        least = self._form.period_cost(period, ())
        return (
            _plane(least, self._single_effects(period)) if self._has_effects else Plane(least, {})
        )

    def plane(self, period: int, running: Running) -> Plane:
        """The highest at a point."""

        def height(plane: Plane) -> float:
            rises = (plane.slopes.get(task, 0.0) * share for task, share in running.items())
            return plane.intercept + sum(rises)

        if not running:
            return self.first_plane(period)
        best = max([self.first_plane(period), *self._near(period, running)], key=height)
        if any(share != 1 for share in running.values()):
            return best
        risk = self._form.period_cost(period, running)
        if height(best) >= risk * (1 - 100 * ROUNDING if self._is_small else CLOSE):
            return best
        # More outages never lower the risk, and with fewer it is still that of none.
        added = max(risk - self._form.period_cost(period, ()), 0.0)
        return Plane.through(risk, running, dict.fromkeys(running, added))

    def _near(self, period: int, running: Running) -> Iterator[Plane]:
        shares = np.zeros(self._tasks)
        shares[list(running)] = list(running.values())
        pieces = None if self._is_small else self._pieces
        if pieces and pieces.rises_in(period):
            yield _plane(*pieces.plane(period, shares))
        elif len(self._form.movable) <= MOST_PATTERNED_TASKS:
            yield _plane(*self._patterns(period).plane(0, shares))
        if self._has_effects:
            yield self._supermodular(period, np.flatnonzero(shares > 0.5).tolist())

    def _supermodular(self, period: int, likely: list[int]) -> Plane:
        """The plane of Nemhauser, Wolsey and Fisher (1978) at some tasks.

        A task that joins them adds at least its single effect, and one that leaves them saves at
        most what it adds among them.
        """
        table = self._table
        tasks = list({table.task_units[task]: task for task in likely}.values())
        slopes = self._single_effects(period).copy()
        slopes[tasks] = table.effects(period, tasks)[tasks]
        risk = table.period_cost(period, tasks) * (1 - ROUNDING)
        return _plane(risk - slopes[tasks].sum(), slopes)

    def _effects_alone(self, period: int) -> Floats:
        return self._table.effects(period, ()) * (1 - ROUNDING)

    def _patterns_of(self, period: int) -> RiskPatterns:
        """The patterns of one period alone, with no limit on what is out."""
        table = self._table.during(period, self._may_run[period])
        seconds = SECONDS * FEW_TASKS / self._form.horizon
        return risk_patterns(table, [0] * self._tasks, [0], seconds, most_patterns=MOST_PATTERNS)

    @cached_property
    def _pieces(self) -> RiskPieces | None:
        return self._form.pieces(self._may_run, SECONDS)

    @cached_property
    def _table(self) -> LossTable:
        return self._form.table(optimistic=True)

    @cached_property
    def _may_run(self) -> Mask:
        system = self._form.system
        may_run = np.zeros((system.periods, self._tasks), bool)
        for index, task in enumerate(system.tasks):
            window = system.window(task)
            may_run[window.start - 1 : window.stop - 1, index] = True
        return may_run


def _plane(intercept: float, slopes: Floats) -> Plane:
    return Plane(intercept, {task: slope for task, slope in enumerate(slopes.tolist()) if slope})
