"""The decisions: an optional interval for each task and duration, a literal for each start, and period patterns."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, Domain, IntervalVar, IntVar, LinearExpr

from ..models.integer.problem import DEFERRED, JobMode
from ..models.search.subproblem import Assignment, Choice, Subproblem


class Outage(NamedTuple):
    """One task at one of its durations."""

    mode: JobMode
    present: IntVar
    start: IntVar
    interval: IntervalVar


class Variables:
    def __init__(self, model: CpModel, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.outages: list[list[list[Outage]]] = []  # by job, task and mode
        self.deferred: list[list[IntVar]] = []  # by job and task, if it can be
        self._literals: dict[Choice, list[IntVar]] = defaultdict(list)
        for index, job in enumerate(subproblem.problem.jobs):
            self.outages.append(
                [[self._outage(model, index, mode) for mode in job.modes] for _ in job.tasks]
            )
            self.deferred.append([model.new_bool_var("") for _ in job.tasks if job.can_defer])
            self._literals[index, *DEFERRED] = self.deferred[-1]
        # The sums use counts, so that the linear relaxation does not see which of identical tasks is which.
        self.start: dict[Choice, IntVar] = {
            choice: _count(model, self._literals[choice]) for choice in subproblem.choices
        }
        self.pattern = [
            [model.new_bool_var("") for _ in patterns.out] for patterns in subproblem.patterns or ()
        ]

    def _outage(self, model: CpModel, job: int, mode: JobMode) -> Outage:
        # Eqs. 2 and 6 hold by construction: only starts inside the window, and only allowed durations, exist.
        present, start = (
            model.new_bool_var(""),
            model.new_int_var_from_domain(Domain.from_values(list(mode.starts)), ""),
        )
        literals = [model.new_bool_var("") for _ in mode.starts]
        model.add_exactly_one([~present, *literals])
        model.add(
            start
            == mode.starts[0]
            + weighted(zip([at - mode.starts[0] for at in mode.starts], literals, strict=True))
        )
        for at, literal in zip(mode.starts, literals, strict=True):
            model.add(start == at).only_enforce_if(literal)
            self._literals[job, mode.duration, at].append(literal)
        return Outage(
            mode,
            present,
            start,
            model.new_optional_fixed_size_interval_var(start, mode.duration, present, ""),
        )

    def total(self, terms: Iterable[tuple[int, Choice]]) -> LinearExpr:
        return weighted((amount, self.start[choice]) for amount, choice in terms)

    def assignment(self, values: Iterable[int]) -> Assignment:
        return self.subproblem.assign(dict(zip(self.start, values, strict=True)))


def _count(model: CpModel, literals: list[IntVar]) -> IntVar:
    if len(literals) == 1:
        return literals[0]
    count = model.new_int_var(0, len(literals), "")
    model.add(count == LinearExpr.sum(literals))
    return count


def weighted(terms: Iterable[tuple[int, IntVar]]) -> LinearExpr:
    pairs = list(terms)
    return LinearExpr.weighted_sum(
        [variable for _, variable in pairs], [amount for amount, _ in pairs]
    )
