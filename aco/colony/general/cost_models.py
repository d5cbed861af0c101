"""Which model serves each form of objective, and the models of the reserves and of dispatch.

A `PeriodCosts` needs no entry: its terms ask Python, behind a memo.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import singledispatch
from statistics import median
from typing import Any

import numpy as np

from ....models import Schedule
from ....models.forms import (
    BlackBox,
    ExpectedLoss,
    Form,
    LeastReserve,
    MeritOrderCosts,
    PlacementCosts,
    ReserveDeviation,
    ScenarioQuantile,
    SquaredReserve,
)
from ....models.forms.linked_loss import LinkedLoss
from ....models.forms.period_costs import PeriodCosts
from ....models.integer.problem import Problem
from ....models.native.jit import inline, kernel
from ....models.native.structs import Floats, Ints, Table, blank_table, column, table_of
from .expected_loss import loss_model
from .linked_loss import linked_loss_model
from .quantile import quantile_model
from .tables import LIFTED, PackedProblem
from .terms import Change, CostModel, Terms, period_model


def cost_model(packed: PackedProblem, form: Form, periods: CostModel | None = None) -> CostModel:
    """The model of a form: its placements' own costs, and those of its `periods`."""
    model = periods or periods_model(form, packed)
    own = getattr(form, "placement_costs", None)
    if own is None:
        return model
    costs = _placement_costs(own, packed)
    offset = model.offset + own.offset
    return replace(model, offset=offset, costs=model.costs + costs, floors=model.floors + costs)


def periods_model(form: Form, packed: PackedProblem) -> CostModel:
    """The model of a form, without the cost of the work."""
    return _model_of(form, packed)


@singledispatch
def _model_of(form: Form, packed: PackedProblem) -> CostModel:
    """A form's compiled terms. For a black box, a level reserve is a fair first guess."""
    return _reserve_model(SQUARE, packed)


@_model_of.register
def _any_periods(form: PeriodCosts, packed: PackedProblem) -> CostModel:
    return period_model(form.period_cost, packed, np.zeros(packed.placement_count))


@_model_of.register
def _quantile(form: ScenarioQuantile, packed: PackedProblem) -> CostModel:
    if form.is_linear:
        return _without_terms(form.minorant(), packed)
    return quantile_model(form, packed, _placement_costs(form.minorant(), packed))


_model_of.register(ExpectedLoss, loss_model)
_model_of.register(LinkedLoss, linked_loss_model)


def black_box_of(problem: Problem) -> Callable[[Schedule], Any] | None:
    """The objective, if it can only be asked about a whole schedule."""
    return problem.form.function if isinstance(problem.form, BlackBox) else None


@_model_of.register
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


@inline
def _taken(terms: "ReserveTerms", change: Change, period: int) -> float:
    """What a change takes from a period's reserve."""
    return float(change.sign * terms.out[terms.shifts[change.placement] + period])


@dataclass(frozen=True)
class ReserveTerms(Terms):
    """The reserve of each period, in steps."""

    shape: int
    mean: float
    softness: float
    out: Floats  # the steps that each variant takes, in one of its periods after another
    shifts: Ints  # by placement, from a period to its place in `out`
    reserves: Floats
    scratch: Floats

    @kernel
    def commit(self, count: int) -> None:
        """Take a job's MW off its periods' reserves, or give it back."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                self.reserves[period] -= _taken(self, change, period)

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """The base objective of one period, or of the whole horizon."""
        if self.shape == SQUARE or self.shape == DEVIATION:
            reserve = self.reserves[term]
            for index in range(count):
                reserve -= _taken(self, self.changes[index], term)
            return float(reserve**2 if self.shape == SQUARE else abs(reserve - self.mean))

        periods = len(self.reserves)
        for period in range(periods):
            self.scratch[period] = self.reserves[period]
        for index in range(count):
            change = self.changes[index]
            for period in range(change.start, change.end):
                self.scratch[period] -= _taken(self, change, period)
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


_model_of.register(SquaredReserve, lambda form, packed: _reserve_model(SQUARE, packed))
_model_of.register(ReserveDeviation, lambda form, packed: _reserve_model(DEVIATION, packed))
_model_of.register(LeastReserve, lambda form, packed: _reserve_model(SOFT_MINIMUM, packed))


def _reserve_model(shape: int, packed: PackedProblem) -> CostModel:
    problem = packed.problem
    if shape == DEVIATION and problem.mean is None:
        shape = DEVIATION_FROM_OWN_MEAN
    sizes = np.array([float(job.size) for job in problem.jobs])
    softness = SOFTNESS * median(sizes[sizes > 0].tolist() or [1.0])
    full_reserve = np.array(problem.full_reserve, dtype=float)
    mean = float(problem.mean or 0)

    profiles = [variant.source.out for variant in packed.variants]
    out = np.array([steps for profile in profiles for steps in profile], float)
    variants = packed.of_placements("variant")
    shifts = np.cumsum([0, *map(len, profiles)])[variants] - packed.of_placements("start")

    def new_terms(changes: Table[Change]) -> ReserveTerms:
        scratch = np.zeros_like(full_reserve)
        reserves = full_reserve.copy()
        return ReserveTerms(changes, shape, mean, softness, out, shifts, reserves, scratch)

    costs = np.zeros(len(packed.tables.placements))
    energies = np.array([float(sum(profile)) for profile in profiles])[variants]
    energies[LIFTED] = 0.0
    floors = -energies
    if shape == SQUARE:
        floors = -2 * max(full_reserve.max(), 0.0) * energies
    elif shape == SOFT_MINIMUM:
        floors = costs
    if shape in (DEVIATION_FROM_OWN_MEAN, SOFT_MINIMUM):
        return CostModel(0.0, costs, floors, np.arange(len(costs)), 1, new_terms)
    return CostModel(0.0, costs, floors, _kinds_by_mw(packed, profiles), problem.periods, new_terms)


def _kinds_by_mw(packed: PackedProblem, profiles: list[tuple[int, ...]]) -> Ints:
    """One kind for each steady amount of MW, and one for each placement whose MW vary."""
    lowest = np.array([min(profile, default=0) for profile in profiles])
    highest = np.array([max(profile, default=0) for profile in profiles])
    amounts, steady_kinds = np.unique(highest, return_inverse=True)
    variants = packed.of_placements("variant")
    own_kinds = len(amounts) + np.arange(len(variants))
    return np.where((lowest == highest)[variants], steady_kinds[variants], own_kinds)


# Each period's cost of dispatch, in time that does not grow with its hours.
#
# The cost is a sum over the tiers of marginal cost, of the energy that each tier and the cheaper
# ones leave unserved. That is read off the period's sorted loads, which an index of equal buckets
# finds the place in.

BUCKETS_PER_READING = 2
MOST_READINGS = 1024  # of a period; more would miss the cache, so neighbours count as their mean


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
    job_mw: Floats  # by period and job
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
                self.out[period][tier] += change.sign * self.job_mw[period][change.job]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's cost above that of serving all of its load at the lowest price."""
        for index in range(count):
            job = self.changes[index].job
            self.trial_out[self.job_tiers[job]] += self.changes[index].sign * self.job_mw[term][job]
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


@_model_of.register
def merit_order_model(form: MeritOrderCosts, packed: PackedProblem) -> CostModel:
    """The model of a cost of dispatch."""
    tasks = [job.tasks[0] for job in packed.problem.jobs]
    job_tiers, job_mw = form.task_tiers[tasks], packed.by_period_and_job(form.task_mw)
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

    _, job_kinds = np.unique(np.column_stack([job_tiers, job_mw.T]), axis=0, return_inverse=True)
    kinds = job_kinds.ravel()[packed.of_placements("job")]
    zeros = np.zeros(len(kinds))
    return CostModel(form.offset, zeros, zeros, kinds, len(curves), new_terms)


def _index_loads(by_period: list[Floats]) -> tuple[Table[Curve], Table[Reading], Ints]:
    readings = blank_table(Reading, sum(min(len(loads), MOST_READINGS) for loads in by_period))
    curves = []
    buckets = []
    first_reading = first_bucket = 0
    for all_loads in by_period:
        kept = min(len(all_loads), MOST_READINGS)
        edges = np.arange(kept + 1) * len(all_loads) // kept
        sums = np.add.reduceat(all_loads, edges[:-1])
        loads = np.maximum.accumulate(sums / np.diff(edges))
        own = slice(first_reading, first_reading + len(loads))
        column(readings, "load")[own] = loads
        column(readings, "count")[own] = len(all_loads) - edges[:-1]
        column(readings, "total")[own] = np.cumsum(sums[::-1])[::-1]

        count = BUCKETS_PER_READING * len(loads)
        buckets_per_mw = count / ((loads[-1] - loads[0]) or 1.0)
        bucket_of_load = ((loads - loads[0]) * buckets_per_mw).astype(np.int64)
        firsts = bucket_of_load.searchsorted(np.arange(count + 1))
        buckets.append(first_reading + firsts)
        curves.append(Curve(loads[0], loads[-1], first_bucket, buckets_per_mw))
        first_reading += len(loads)
        first_bucket += count + 1
    return table_of(Curve, curves), readings, np.concatenate(buckets)
