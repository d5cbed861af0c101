"""Each period's excess of a quantile over the mean. The mean itself is a cost of the placements.

A trial adds a few placements' risks to the period's scenarios, and selects the quantile. That is
seldom far from the old one plus the change in the mean, so two counts, which vectorise, leave only
a handful of scenarios to select among.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....models.forms import ScenarioQuantile
from ....models.native.jit import inline, kernel, routine
from ....models.native.structs import Floats, Table, blank_table, column
from .tables import PackedProblem, ranges
from .terms import Change, CostModel, Terms

FEW_SCENARIOS = 12  # so few are sorted outright
WIDENINGS = 6  # of the bracket around a guess, before it is given up


@dataclass
class PeriodRisk:
    """A period's scenarios."""

    first: int  # in the row of all the periods' scenarios
    count: int
    rank: int  # of the quantile, from 0
    mean: float
    excess: float  # of the quantile over the mean, in a recent trial


@dataclass
class PlacementRisk:
    """Where a placement's risks are."""

    shift: int  # from a place in the row of all scenarios to that of the risk
    mean_shift: int  # from a period to the place of its mean risk


@inline
def _count_below(values: Floats, count: int, bound: float) -> int:
    below = 0
    for index in range(count):
        below += values[index] < bound
    return below


@routine
def _select(values: Floats, count: int, rank: int) -> float:
    """The value of this rank among the first `count`, which are reordered (quickselect)."""
    first = 0
    while count - first > FEW_SCENARIOS:
        pivot = values[rank]
        split = first
        for index in range(first, count):  # a partition without branches
            value = values[index]
            values[index] = values[split]
            values[split] = value
            split += value < pivot
        if rank < split:
            count = split
            continue
        first = split
        for index in range(first, count):
            value = values[index]
            values[index] = values[first]
            values[first] = value
            first += not value > pivot
        if rank < first:
            return float(pivot)
    found = -math.inf
    for candidate in range(first, count):
        lower = first
        for index in range(first, count):
            lower += values[index] < values[candidate]
        found = max(found, values[candidate] if lower <= rank else -math.inf)
    return found


@routine
def _select_near(values: Floats, count: int, rank: int, guess: float, width: float) -> float:
    """As `_select`, but faster if the value is within about `width` of the guess."""
    low, high = -math.inf, math.inf
    below_low, below_high = 0, count
    for _ in range(WIDENINGS):
        if below_high - below_low <= FEW_SCENARIOS:
            break
        below = _count_below(values, count, guess)
        if below <= rank:
            low, below_low = guess, below
            guess += width
        else:
            high, below_high = guess, below
            guess -= width
        width *= 3
        if -math.inf < low and high < math.inf:
            guess = (low + high) / 2
    kept = 0
    for index in range(count):
        value = values[index]
        values[kept] = value
        kept += (low <= value) & (value < high)
    return _select(values, kept, rank - below_low)


@dataclass(frozen=True)
class QuantileTerms(Terms):
    """The risk in every scenario of every period."""

    excess_weight: float
    placements: Table[PlacementRisk]
    risks: NDArray[np.float32]  # of one placement after another
    means: Floats  # of those risks, in each of the placement's periods
    periods: Table[PeriodRisk]
    totals: Floats
    scratch: Floats

    @kernel
    def commit(self, count: int) -> None:
        """Add a placement's risks to its periods, or subtract them."""
        for slot in range(count):
            change = self.changes[slot]
            placement = self.placements[change.placement]
            shift, sign = placement.shift, float(change.sign)
            for index in range(change.start, change.end):
                period = self.periods[index]
                period.mean += sign * self.means[placement.mean_shift + index]
                for place in range(period.first, period.first + period.count):
                    self.totals[place] += sign * self.risks[place + shift]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's weighted excess."""
        period = self.periods[term]
        first, scenarios = period.first, period.count
        for scenario in range(scenarios):
            self.scratch[scenario] = self.totals[first + scenario]
        mean = period.mean
        width = 0.0
        for index in range(count):
            placement = self.placements[self.changes[index].placement]
            sign = float(self.changes[index].sign)
            first_risk = first + placement.shift
            for scenario in range(scenarios):
                self.scratch[scenario] += sign * self.risks[first_risk + scenario]
            mean += sign * self.means[placement.mean_shift + term]
            width += abs(self.means[placement.mean_shift + term])
        width = 0.2 * (width + abs(period.excess))
        quantile = _select_near(self.scratch, scenarios, period.rank, mean + period.excess, width)
        period.excess = quantile - mean
        return self.excess_weight * max(period.excess, 0.0)


def quantile_model(form: ScenarioQuantile, packed: PackedProblem, mean_costs: Floats) -> CostModel:
    """The model of a mean and a quantile's excess, given what each placement adds to the first."""
    edges = np.array(form.edges)
    starts, ends = packed.of_placements("start"), packed.of_placements("end")
    risk_edges = np.concatenate([[0], np.cumsum(edges[ends] - edges[starts])])
    mean_edges = np.concatenate([[0], np.cumsum(ends - starts)])
    placements = blank_table(PlacementRisk, len(starts))
    column(placements, "shift")[:] = risk_edges[:-1] - edges[starts]
    column(placements, "mean_shift")[:] = mean_edges[:-1] - starts

    # Single precision halves the largest table of the search. The evaluator has the last word.
    risks = np.zeros(risk_edges[-1], np.float32)
    means = np.zeros(mean_edges[-1])
    lowest = np.zeros(mean_edges[-1])
    counts = np.diff(edges)
    for number, job in enumerate(packed.problem.jobs):
        own = packed.placements_of(number)
        placements_of_job = np.arange(own.start, own.stop)
        for placement, placed in zip(
            placements_of_job, packed.to_plan(placements_of_job), strict=True
        ):
            values = form.risks(job.tasks[0], placed)
            risks[risk_edges[placement] :][: len(values)] = values
        periods_out = ranges(starts[own], ends[own])
        own_risks = risks[risk_edges[own.start] : risk_edges[own.stop]]
        firsts = np.cumsum(counts[periods_out]) - counts[periods_out]
        sums = np.add.reduceat(own_risks, firsts, dtype=float)
        own_means = slice(mean_edges[own.start], mean_edges[own.stop])
        means[own_means] = sums / counts[periods_out]
        lowest[own_means] = np.minimum.reduceat(own_risks, firsts)

    # A placement raises a quantile by no less than its lowest risk, and one whose risk is the same
    # in every scenario leaves the excess as it is.
    owners = np.repeat(np.arange(len(starts)), ends - starts)
    spreads = np.bincount(owners, means - lowest, len(starts))
    floors = mean_costs - form.excess_weight * spreads
    kinds = np.where(spreads > 0, np.arange(len(starts)), -1)

    def new_terms(changes: Table[Change]) -> QuantileTerms:
        periods = blank_table(PeriodRisk, len(counts))
        column(periods, "first")[:] = edges[:-1]
        column(periods, "count")[:] = counts
        column(periods, "rank")[:] = form.ranks
        totals, scratch = np.zeros(edges[-1]), np.zeros(counts.max())
        return QuantileTerms(
            changes, form.excess_weight, placements, risks, means, periods, totals, scratch
        )

    return CostModel(0.0, mean_costs, floors, kinds, len(counts), new_terms)
