"""Each period's cost of dispatch, in time that does not grow with its hours.

The cost is a sum over the levels of marginal cost, of the energy that each level and the cheaper
ones leave unserved. That is read off the period's sorted loads, which an index of equal buckets
finds the place in.
"""

from dataclasses import dataclass

import numpy as np

from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, Table, blank_table, column, table_of
from ....models.objectives.forms import ConvexCosts
from .tables import PackedProblem
from .terms import Change, CostModel, Terms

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
    """The MW out at each level of marginal cost."""

    price_rises: Floats  # by level, for each MW in each reading
    job_levels: Ints
    job_mw: Floats
    curves: Table[Curve]
    readings: Table[Reading]
    buckets: Ints  # for each, a reading that is not past the first above any capacity in it
    capacity: Floats  # by period and level, with the cheaper levels
    out: Floats  # by period and level, without them
    trial_out: Floats  # by level; all 0 between trials

    @kernel
    def commit(self, count: int) -> None:
        """Take a job's MW out of its periods, or put them back."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                level = self.job_levels[change.job]
                self.out[period][level] += change.sign * self.job_mw[change.job]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's cost above that of serving all of its load at the lowest price."""
        for index in range(count):
            job = self.changes[index].job
            self.trial_out[self.job_levels[job]] += self.changes[index].sign * self.job_mw[job]
        curve = self.curves[term]
        cost = 0.0
        out = 0.0
        for level in range(len(self.price_rises)):
            out += self.out[term][level] + self.trial_out[level]
            capacity = self.capacity[term][level] - out
            if capacity >= curve.peak:
                break
            bucket = int(max(capacity - curve.lowest, 0.0) * curve.buckets_per_mw)
            place = self.buckets[curve.first_bucket + bucket]
            while self.readings[place].load < capacity:
                place += 1
            unserved = self.readings[place].total - capacity * self.readings[place].count
            cost += self.price_rises[level] * unserved
        for index in range(count):
            self.trial_out[self.job_levels[self.changes[index].job]] = 0.0
        return cost


def merit_order_model(form: ConvexCosts, packed: PackedProblem) -> CostModel:
    """The model of a cost of dispatch."""
    tasks = [job.tasks[0] for job in packed.problem.jobs]
    job_levels, job_mw = form.task_levels[tasks], form.task_mw[tasks]
    curves, readings, buckets = _index_loads(form.loads)

    def new_terms(changes: Table[Change]) -> MeritOrderTerms:
        return MeritOrderTerms(
            changes=changes,
            price_rises=form.price_rises * form.hours,
            job_levels=job_levels,
            job_mw=job_mw,
            curves=curves,
            readings=readings,
            buckets=buckets,
            capacity=form.capacity,
            out=np.zeros_like(form.capacity),
            trial_out=np.zeros_like(form.price_rises),
        )

    _, job_kinds = np.unique(np.column_stack([job_levels, job_mw]), axis=0, return_inverse=True)
    kinds = job_kinds.ravel()[packed.of_options("job")]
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
