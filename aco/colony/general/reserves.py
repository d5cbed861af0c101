"""The objectives of the reserves, for the problems that the levelling search does not take.

The squared reserve, and the deviation from a known mean, have a term for each period. The others
are one term for the whole horizon. The smallest reserve alone would guide a search poorly, as most
moves leave it as it is, so the search follows a soft minimum and ranks by the true one.
"""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from ....models.native.jit import kernel
from ....models.native.structs import Floats, Table
from ....models.objectives.forms import LeastReserve, ReserveForm, SquaredReserve
from .tables import PackedProblem
from .terms import Change, CostModel, Terms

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
        """The level of one period, or of the whole horizon."""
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
    def true_level(self, level: float) -> float:
        """The smallest reserve, negated, in place of the soft minimum."""
        if self.shape == SOFT_MINIMUM:
            level = -math.inf
            for period in range(len(self.reserves)):
                level = max(level, -self.reserves[period])
        return level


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

    costs = np.zeros(len(packed.tables.options))
    jobs = packed.of_options("job")
    energies = sizes[jobs] * (packed.of_options("end") - packed.of_options("start"))
    floors = -energies
    if shape == SQUARE:
        floors = -2 * max(full_reserve.max(), 0.0) * energies
    elif shape == SOFT_MINIMUM:
        floors = costs
    if shape in (DEVIATION_FROM_OWN_MEAN, SOFT_MINIMUM):
        return CostModel(0.0, costs, floors, np.arange(len(costs)), 1, new_terms)
    _, job_kinds = np.unique(sizes, return_inverse=True)
    return CostModel(0.0, costs, floors, job_kinds[jobs], problem.periods, new_terms)
