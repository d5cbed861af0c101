"""Which model serves each form of objective, and the models of the reserves and of dispatch."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from ....models import DeclinedError
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, Table, blank_table, column, table_of
from ....models.objectives.forms import (
    BlackBox,
    ConvexCosts,
    ExpectedLoss,
    LeastReserve,
    PlacementCosts,
    ReserveForm,
    ScenarioQuantile,
    SquaredReserve,
)
from .expected_loss import loss_model
from .quantile import quantile_model
from .tables import PackedProblem
from .terms import Change, CostModel, Terms


def cost_model(packed: PackedProblem) -> CostModel:
    """The model of a problem's objective.

    Raises:
        DeclinedError: If its form is none that the search knows.
    """
    form = packed.problem.form
    if isinstance(form, PlacementCosts):
        return _without_terms(form, packed)
    if isinstance(form, ConvexCosts):
        return merit_order_model(form, packed)
    if isinstance(form, ExpectedLoss):
        return loss_model(form, packed)
    if isinstance(form, ScenarioQuantile):
        has_one_scenario = form.edges[-1] == packed.problem.periods
        if has_one_scenario or not form.excess_weight:
            return _without_terms(form.minorant(), packed)
        return quantile_model(form, packed, _placement_costs(form.minorant(), packed))
    if isinstance(form, ReserveForm):
        return reserve_model(form, packed)
    if isinstance(form, BlackBox):  # a level reserve is a fair first guess at what is wanted
        return reserve_model(SquaredReserve(), packed)
    raise DeclinedError(f"the objective is {form.description}")


def _without_terms(form: PlacementCosts, packed: PackedProblem) -> CostModel:
    costs = _placement_costs(form, packed)
    return CostModel(form.offset, costs, costs, np.zeros(len(costs), np.int64))


def _placement_costs(form: PlacementCosts, packed: PackedProblem) -> Floats:
    starts = packed.of_placements("start")
    durations = packed.of_placements("end") - starts
    costs = np.zeros(len(starts))
    for number, job in enumerate(packed.problem.jobs):
        own = packed.placements_of(number)
        for duration in {mode.duration for mode in job.modes}:
            placements = own.start + np.flatnonzero(durations[own] == duration)
            costs[placements] = form.costs[job.tasks[0]][duration][starts[placements]]
    return costs


# The objectives of the reserves, for the problems that the levelling search does not take.
#
# The squared reserve, and the deviation from a known mean, have a term for each period. The others
# are one term for the whole horizon. The smallest reserve alone would guide a search poorly, as
# most moves leave it as it is, so the search follows a soft minimum and ranks by the true one.

SQUARE, DEVIATION, DEVIATION_FROM_OWN_MEAN, SOFT_MINIMUM = range(4)
SOFTNESS = 0.15  # as a share of a typical job's size


@dataclass(frozen=True)
class ReserveTerms(Terms):
    """The reserve of each period, in steps."""

    shape: int
    mean: float
    softness: float
    sizes: Floats  # by job
    reserves: Floats
    scratch: Floats

    @kernel
    def commit(self, count: int) -> None:
        """Take a job's size off its periods' reserves, or give it back."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                self.reserves[period] -= change.sign * self.sizes[change.job]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """The base objective of one period, or of the whole horizon."""
        if self.shape == SQUARE or self.shape == DEVIATION:
            reserve = self.reserves[term]
            for index in range(count):
                reserve -= self.changes[index].sign * self.sizes[self.changes[index].job]
            return float(reserve**2 if self.shape == SQUARE else abs(reserve - self.mean))

        periods = len(self.reserves)
        for period in range(periods):
            self.scratch[period] = self.reserves[period]
        for index in range(count):
            change = self.changes[index]
            for period in range(change.start, change.end):
                self.scratch[period] -= change.sign * self.sizes[change.job]
        mean, least = 0.0, math.inf
        for period in range(periods):
            mean += self.scratch[period] / periods
            least = min(least, self.scratch[period])
        total = 0.0
        if self.shape == DEVIATION_FROM_OWN_MEAN:
            for period in range(periods):
                total += abs(self.scratch[period] - mean)
            return total
        for period in range(periods):
            total += math.exp((least - self.scratch[period]) / self.softness)
        return self.softness * math.log(total) - least

    @kernel
    def true_base(self, base: float) -> float:
        """The smallest reserve, negated, in place of the soft minimum."""
        if self.shape == SOFT_MINIMUM:
            base = -math.inf
            for period in range(len(self.reserves)):
                base = max(base, -self.reserves[period])
        return base


def reserve_model(form: ReserveForm, packed: PackedProblem) -> CostModel:
    """The model of a form of the reserves."""
    problem = packed.problem
    shape = DEVIATION
    if isinstance(form, SquaredReserve):
        shape = SQUARE
    elif isinstance(form, LeastReserve):
        shape = SOFT_MINIMUM
    elif problem.mean is None:
        shape = DEVIATION_FROM_OWN_MEAN
    sizes = np.array([float(job.size) for job in problem.jobs])
    softness = SOFTNESS * median(sizes[sizes > 0].tolist() or [1.0])
    full_reserve = np.array(problem.full_reserve, dtype=float)
    mean = float(problem.mean or 0)

    def new_terms(changes: Table[Change]) -> ReserveTerms:
        scratch = np.zeros_like(full_reserve)
        return ReserveTerms(changes, shape, mean, softness, sizes, full_reserve.copy(), scratch)

    costs = np.zeros(len(packed.tables.placements))
    jobs = packed.of_placements("job")
    energies = sizes[jobs] * (packed.of_placements("end") - packed.of_placements("start"))
    floors = -energies
    if shape == SQUARE:
        floors = -2 * max(full_reserve.max(), 0.0) * energies
    elif shape == SOFT_MINIMUM:
        floors = costs
    if shape in (DEVIATION_FROM_OWN_MEAN, SOFT_MINIMUM):
        return CostModel(0.0, costs, floors, np.arange(len(costs)), 1, new_terms)
    _, job_kinds = np.unique(sizes, return_inverse=True)
    return CostModel(0.0, costs, floors, job_kinds[jobs], problem.periods, new_terms)


# Each period's cost of dispatch, in time that does not grow with its hours.
#
# The cost is a sum over the tiers of marginal cost, of the energy that each tier and the cheaper
# ones leave unserved. That is read off the period's sorted loads, which an index of equal buckets
# finds the place in.

BUCKETS_PER_READING = 2


@dataclass
class Reading:
    """One of a period's loads, in ascending order, and the loads from it up."""

    load: float
    count: float
    total: float


@dataclass
class Curve:
    """A period's load-duration curve."""

    lowest: float
    peak: float
    first_bucket: int
    buckets_per_mw: float


@dataclass(frozen=True)
class MeritOrderTerms(Terms):
    """The MW out at each tier of marginal cost."""

    price_rises: Floats  # by tier, for each MW in each reading
    job_tiers: Ints
    job_mw: Floats
    curves: Table[Curve]
    readings: Table[Reading]
    buckets: Ints  # for each, a reading that is not past the first above any capacity in it
    capacity: Floats  # by period and tier, with the cheaper tiers
    out: Floats  # by period and tier, without them
    trial_out: Floats  # by tier; all 0 between trials

    @kernel
    def commit(self, count: int) -> None:
        """Take a job's MW out of its periods, or put them back."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                tier = self.job_tiers[change.job]
                self.out[period][tier] += change.sign * self.job_mw[change.job]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's cost above that of serving all of its load at the lowest price."""
        for index in range(count):
            job = self.changes[index].job
            self.trial_out[self.job_tiers[job]] += self.changes[index].sign * self.job_mw[job]
        curve = self.curves[term]
        cost = 0.0
        out = 0.0
        for tier in range(len(self.price_rises)):
            out += self.out[term][tier] + self.trial_out[tier]
            capacity = self.capacity[term][tier] - out
            if capacity >= curve.peak:
                break
            bucket = int(max(capacity - curve.lowest, 0.0) * curve.buckets_per_mw)
            place = self.buckets[curve.first_bucket + bucket]
            while self.readings[place].load < capacity:
                place += 1
            unserved = self.readings[place].total - capacity * self.readings[place].count
            cost += self.price_rises[tier] * unserved
        for index in range(count):
            self.trial_out[self.job_tiers[self.changes[index].job]] = 0.0
        return cost


def merit_order_model(form: ConvexCosts, packed: PackedProblem) -> CostModel:
    """The model of a cost of dispatch."""
    tasks = [job.tasks[0] for job in packed.problem.jobs]
    job_tiers, job_mw = form.task_levels[tasks], form.task_mw[tasks]
    curves, readings, buckets = _index_loads(form.loads)

    def new_terms(changes: Table[Change]) -> MeritOrderTerms:
        return MeritOrderTerms(
            changes=changes,
            price_rises=form.price_rises * form.hours,
            job_tiers=job_tiers,
            job_mw=job_mw,
            curves=curves,
            readings=readings,
            buckets=buckets,
            capacity=form.capacity,
            out=np.zeros_like(form.capacity),
            trial_out=np.zeros_like(form.price_rises),
        )

    _, job_kinds = np.unique(np.column_stack([job_tiers, job_mw]), axis=0, return_inverse=True)
    kinds = job_kinds.ravel()[packed.of_placements("job")]
    zeros = np.zeros(len(kinds))
    return CostModel(form.offset, zeros, zeros, kinds, len(curves), new_terms)


def _index_loads(by_period: list[Floats]) -> tuple[Table[Curve], Table[Reading], Ints]:
    readings = blank_table(Reading, sum(map(len, by_period)))
    curves = []
    buckets = []
    first_reading = first_bucket = 0
    for loads in by_period:
        own = slice(first_reading, first_reading + len(loads))
        column(readings, "load")[own] = loads
        column(readings, "count")[own] = np.arange(len(loads), 0, -1)
        column(readings, "total")[own] = np.cumsum(loads[::-1])[::-1]

        count = BUCKETS_PER_READING * len(loads)
        buckets_per_mw = count / ((loads[-1] - loads[0]) or 1.0)
        bucket_of_load = ((loads - loads[0]) * buckets_per_mw).astype(np.int64)
        firsts = bucket_of_load.searchsorted(np.arange(count + 1))
        buckets.append(first_reading + firsts)
        curves.append(Curve(loads[0], loads[-1], first_bucket, buckets_per_mw))
        first_reading += len(loads)
        first_bucket += count + 1
    return table_of(Curve, curves), readings, np.concatenate(buckets)
