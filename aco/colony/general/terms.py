"""How the search sees an objective: a cost for each placement, plus a sum of terms.

A **term** is a part of the objective that depends on which placements are in it together, such as
one period's risk. Each form that has terms is a subclass of `Terms`, with compiled methods. Any
other sum over periods is served by `period_model`, whose terms ask Python.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....models.native.bundle import Bundle, call_python, virtual_methods
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, Table
from .tables import PackedProblem


@dataclass
class Change:
    """A placement that is added to the schedule, or taken out of it."""

    job: int
    placement: int
    start: int
    end: int
    sign: int  # 1 to add it, -1 to take it out


@virtual_methods
@dataclass(frozen=True)
class Terms(Bundle):
    """One ant's record of the placements that it has committed to. This base class has no terms."""

    changes: Table[Change]  # the ant fills in the first `count` before it calls a method

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """What a term would cost after the changes, which all touch it."""
        return 0.0

    @kernel
    def commit(self, count: int) -> None:
        """Make the changes for good."""

    @kernel
    def true_base(self, base: float) -> float:
        """The base objective of what is committed, given the sum that has guided the search."""
        return base


@dataclass(frozen=True)
class CostModel:
    """An objective, laid out for the placements of one problem.

    Attributes:
        offset: The constant that the costs and terms leave out.
        costs: What each placement costs by itself.
        floors: About the least that each placement can add, with its terms.
        kinds: A number for each placement. Placements of one kind do the same to any term that they
            share, and those of a negative kind do nothing.
        term_count: How many terms there are: none, one for each period, or one for the whole.
        new_terms: Makes the terms of an empty schedule, given an ant's table of changes.
        calls_python: Whether the terms do, so that only one ant may run at a time.
    """

    offset: float
    costs: Floats
    floors: Floats
    kinds: Ints
    term_count: int = 0
    new_terms: Callable[[Table[Change]], Terms] = Terms
    calls_python: bool = False


# Any cost of a period. The ant's hash table answers most trials without leaving compiled code.
# Behind it stands a memo that all ants share, so Python prices a period and its jobs only once.

MOST_REMEMBERED = 1_000_000  # costs, which take about 100 MB; then the memo begins afresh
SAMPLED_PERIODS = 4  # in which each job is priced alone, for its floor
SAMPLING_SECONDS = 0.5  # after which the jobs that are left are guessed at

CostOfPeriod = Callable[[int, list[int]], float]  # given the period, and the tasks that run in it


@dataclass(frozen=True)
class PeriodTerms(Terms):
    """The jobs that run in each period."""

    ask: Callable[[int, int], float]  # the cost of a period as `running` has it, given its key
    marks: Ints  # a random number for each job
    keys: Ints  # by period: a random number, plus the marks of its jobs
    running: NDArray[np.int8]  # by period and job

    @kernel
    def commit(self, count: int) -> None:
        """Note a job as running in its periods, or as no longer running."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                self.running[period][change.job] += change.sign
                self.keys[period] += change.sign * self.marks[change.job]

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's cost, from Python."""
        key = self.keys[term]
        for slot in range(count):
            change = self.changes[slot]
            self.running[term][change.job] += change.sign
            key += change.sign * self.marks[change.job]
        cost = call_python(self.ask, term, key)
        for slot in range(count):
            self.running[term][self.changes[slot].job] -= self.changes[slot].sign
        return cost


def period_model(
    cost_of_period: CostOfPeriod, packed: PackedProblem, costs: Floats, offset: float = 0.0
) -> CostModel:
    """The model of a constant, plus these costs of the placements, plus a cost for each period."""
    periods = packed.problem.periods
    tasks = np.array([job.tasks[0] for job in packed.problem.jobs])
    rng = np.random.default_rng(0)
    marks = rng.integers(2**62 // (len(tasks) + 1), size=len(tasks))
    empty_keys = rng.integers(2**62, size=periods)
    memo: dict[int, float] = {}

    def remembered(period: int, key: int, running: NDArray[np.int8]) -> float:
        cost = memo.get(key)
        if cost is None:
            if len(memo) >= MOST_REMEMBERED:
                memo.clear()
            cost = memo[key] = float(cost_of_period(period, tasks[running[period] > 0].tolist()))
        return cost

    def new_terms(changes: Table[Change]) -> PeriodTerms:
        running = np.zeros((periods, len(tasks)), np.int8)
        ask = partial(remembered, running=running)
        return PeriodTerms(changes, ask, marks, empty_keys.copy(), running)

    savings = _savings(cost_of_period, tasks.tolist(), periods)
    jobs = packed.of_placements("job")
    durations = packed.of_placements("end") - packed.of_placements("start")
    floors = costs - 2 * savings[jobs] * durations
    return CostModel(offset, costs, floors, jobs, periods, new_terms, calls_python=True)


def _savings(cost_of_period: CostOfPeriod, tasks: list[int], periods: int) -> Floats:
    """About the most that each task lowers a period's cost, as it does a convex one alone."""
    ends_at = time.monotonic() + SAMPLING_SECONDS
    savings = np.zeros(len(tasks))
    for period in set(np.linspace(0, periods - 1, SAMPLED_PERIODS, dtype=int).tolist()):
        empty = float(cost_of_period(period, []))
        for place, task in enumerate(tasks):
            savings[place] = max(savings[place], empty - float(cost_of_period(period, [task])))
            if time.monotonic() > ends_at:
                savings[place + 1 :] = savings.max()
                return savings
    return savings
