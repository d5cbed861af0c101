"""Linear sums that a quantile's excess over the mean is never below.

Among any scenarios that are one more than may lie above the quantile, one lies under it. So the
excess is at least the sum, over the placements made, of each one's least deviation from its mean in
those scenarios. Every such subset gives a valid inequality; a greedy search picks a strong one.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..bounds.arrays import Floats, Ints
from ..objectives.forms import ScenarioQuantile
from .subproblem import Subproblem

LEAST_SHARE = 0.02  # of a placement, for it to have a say in the subsets
DROPPED_SHARE = 0.2  # of the spare scenarios, in each step of the greedy search
ROUNDING = 1e-12  # of a mean: more than summing it in floats can lose


class _TaskSlices(NamedTuple):
    """Where a task's risks lie in its `values`, for each period of each of its placements."""

    values: Floats
    placements: Ints
    periods: Ints
    firsts: Ints
    means: Floats


class SubsetInequalities:
    """Makes an inequality for each period, without copying the risks."""

    def __init__(self, subproblem: Subproblem, form: ScenarioQuantile) -> None:
        self._form = form
        self._edges = np.array(form.edges)
        self._counts = np.diff(self._edges)
        self._sizes = self._counts - form.ranks
        self._shape = len(form.ranks), len(subproblem.placements)

        self._slices = []
        first_choice = 0
        for job, placements in zip(
            subproblem.problem.jobs, subproblem.placements_by_job, strict=True
        ):
            _, durations, starts = np.array(placements).T
            slices = self._slices_of(job.tasks[0], durations, starts)
            if slices is not None:
                self._slices.append(slices._replace(placements=slices.placements + first_choice))
            first_choice += len(placements)

    def strongest_at(self, shares: Floats) -> sparse.csr_array:
        """The weighted inequalities, with a row for each period and a column for each placement.

        Args:
            shares: How far each placement is made where the inequalities are to be strong.
        """
        if not self._slices:
            return sparse.csr_array(self._shape)
        subsets = self._subsets(shares)
        coefficients = []
        for task in self._slices:
            least = task.values[task.firsts[:, None] + subsets[task.periods]].min(axis=1)
            coefficients.append(least - task.means - ROUNDING * np.abs(task.means))
        periods = np.concatenate([task.periods for task in self._slices])
        placements = np.concatenate([task.placements for task in self._slices])
        weighted = self._form.excess_weight * np.concatenate(coefficients)
        return sparse.csr_array((weighted, (periods, placements)), self._shape)

    def _slices_of(self, task: int, durations: Ints, starts: Ints) -> _TaskSlices | None:
        risk = self._form.task_risks[task]
        if risk is None or not len(risk.values):
            return None
        placements = np.repeat(np.arange(len(starts)), durations)
        offsets = np.arange(len(placements)) - (np.cumsum(durations) - durations)[placements]
        starts = starts[placements]
        periods = starts + offsets

        # A start may have risks for only its first periods, or for none.
        last_edge = len(risk.edges) - 1
        firsts = (
            risk.edges[np.minimum(starts, last_edge)] + self._edges[periods] - self._edges[starts]
        )
        stops = firsts + self._counts[periods]
        given = stops <= risk.edges[np.minimum(starts + 1, last_edge)]
        bounds = np.column_stack([firsts[given], stops[given]]).ravel()
        if not len(bounds):
            return None
        sums = np.add.reduceat(np.append(risk.values, 0.0), bounds)[::2]
        means = sums / self._counts[periods[given]]
        return _TaskSlices(risk.values, placements[given], periods[given], firsts[given], means)

    def _subsets(self, shares: Floats) -> Ints:
        """Each period's subset, with scenarios repeated to fill its row."""
        risks: list[list[Floats]] = [[] for _ in self._counts]
        for task in self._slices:
            for entry in np.flatnonzero(shares[task.placements] >= LEAST_SHARE):
                period, first = task.periods[entry], task.firsts[entry]
                values = task.values[first : first + self._counts[period]]
                risks[period].append(shares[task.placements[entry]] * values)

        subsets = np.zeros((len(self._counts), self._sizes.max()), np.int64)
        for period, size in enumerate(self._sizes):
            subset = np.arange(size)
            if risks[period]:
                subset = strong_subset(np.array(risks[period]), size)
            subsets[period] = np.resize(subset, subsets.shape[1])
        return subsets


def strong_subset(risks: Floats, size: int) -> Ints:
    """So many scenarios, chosen for a high sum of each row's least risk among them.

    It starts from twice as many with the highest totals, and drops those that hold the sum down.

    Args:
        risks: A row for each placement and a column for each scenario.
        size: The number of scenarios to keep.
    """
    by_total = np.argsort(risks.sum(axis=0))
    kept = by_total[-2 * size :]
    while len(kept) > size:
        among = risks[:, kept]
        least, next_least = np.partition(among, 1, axis=1)[:, :2].T
        gains = np.bincount(among.argmin(axis=1), next_least - least, len(kept))
        dropped = max(1, int(DROPPED_SHARE * (len(kept) - size)))
        kept = np.delete(kept, np.argsort(-gains, kind="stable")[:dropped])
    highest = by_total[-size:]
    return max(kept, highest, key=lambda subset: risks[:, subset].min(axis=1).sum())
