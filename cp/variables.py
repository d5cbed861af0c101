"""The decisions: an optional interval for each task and mode, and a literal for each start."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr

from ..models.integer.problem import DEFERRED, Job, JobMode
from ..models.search.class_rows import Flag
from ..models.search.subproblem import Assignment, Choice, Subproblem

WeightedSum = list[tuple[int, IntVar]]  # each coefficient, and the variable that it multiplies


class ModeInterval(NamedTuple):
    """One task's outage in one of its modes, which is present if the task takes that mode."""

    mode: JobMode
    present: IntVar
    start: IntVar
    interval: IntervalVar


class TaskVariables(NamedTuple):
    """What one task can do: take one of its modes, or be deferred if it has a literal for that."""

    modes: list[ModeInterval]
    deferred: IntVar | None


class Variables:
    """The variables of a subproblem.

    Attributes:
        tasks: For each job, the variables of each of its tasks.
        start: For each choice, the number of the job's tasks that make it. The sums use these
            counts, so that the linear relaxation does not see which of identical tasks is which.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, model: CpModel, subproblem: Subproblem) -> None:
        self._model = model
        self._subproblem = subproblem
        self._literals: dict[Choice, list[IntVar]] = defaultdict(list)
        self._flags: dict[Flag, IntVar] = defaultdict(lambda: model.new_bool_var(""))

        self.tasks: list[list[TaskVariables]] = []
        for index, job in enumerate(subproblem.problem.jobs):
            self.tasks.append([self._new_task(index, job) for _ in job.tasks])
        self.start = {choice: self._new_count(choice) for choice in subproblem.choices}
        self.pattern: list[list[IntVar]] = []
        for patterns in subproblem.patterns or ():
            self.pattern.append([model.new_bool_var("") for _ in patterns.out])

    def of(self, terms: Iterable[tuple[int, Choice]]) -> WeightedSum:
        """A sum of choices, with their variables in their place."""
        return [(coefficient, self.start[choice]) for coefficient, choice in terms]

    def of_flags(self, terms: Iterable[tuple[int, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        return [(coefficient, self._flags[flag]) for coefficient, flag in terms]

    def total(self, terms: Iterable[tuple[int, Choice]]) -> LinearExpr:
        """A sum of choices as an expression."""
        return weighted(self.of(terms))

    def count(self, choices: Iterable[Choice]) -> LinearExpr:
        """The number of tasks that make one of these choices."""
        return self.total((1, choice) for choice in choices)

    def assignment(self, values: Iterable[int]) -> Assignment:
        """The plan that the engine's values of `start` stand for."""
        return self._subproblem.assign(dict(zip(self.start, values, strict=True)))

    def _new_task(self, index: int, job: Job) -> TaskVariables:
        modes = [self._new_interval(index, mode) for mode in job.modes]
        deferred = None
        if job.can_defer:
            deferred = self._model.new_bool_var("")
            self._literals[Choice(index, *DEFERRED)].append(deferred)
        return TaskVariables(modes, deferred)

    def _new_interval(self, job: int, mode: JobMode) -> ModeInterval:
        # Eqs. 2 and 6 hold by construction: only allowed starts and durations have a literal.
        model = self._model
        present = model.new_bool_var("")
        start = model.new_int_var_from_domain(Domain.from_values(list(mode.starts)), "")
        literals = {period: model.new_bool_var("") for period in mode.starts}
        model.add_exactly_one([~present, *literals.values()])

        earliest = mode.starts[0]
        delay = weighted((period - earliest, literal) for period, literal in literals.items())
        model.add(start == earliest + delay)
        for period, literal in literals.items():
            model.add(start == period).only_enforce_if(literal)
            self._literals[Choice(job, mode.duration, period)].append(literal)
        interval = model.new_optional_fixed_size_interval_var(start, mode.duration, present, "")
        return ModeInterval(mode, present, start, interval)

    def _new_count(self, choice: Choice) -> IntVar:
        literals = self._literals[choice]
        if len(literals) == 1:
            return literals[0]
        count = self._model.new_int_var(0, len(literals), "")
        self._model.add(count == LinearExpr.sum(literals))
        return count


def weighted(terms: Iterable[tuple[int, IntVar]]) -> LinearExpr:
    """A weighted sum as an expression, even when it is empty."""
    coefficients, variables = [], []
    for coefficient, variable in terms:
        if coefficient:
            coefficients.append(coefficient)
            variables.append(variable)
    return LinearExpr.weighted_sum(variables, coefficients)
