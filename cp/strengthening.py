"""What the search adds to the paper's model: tighter rows, and the limits of one subproblem."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from ortools.sat.python.cp_model import CHOOSE_FIRST, SELECT_MAX_VALUE, IntVar, LinearExpr

from ..models.integer.problem import ANY_PLAN, LOST_WORK, MOVES, JobPrecedence
from ..models.search.exclusions import exclusion, exclusions
from ..models.terms.subproblem import Subproblem
from ..models.terms.valid_inequalities import Flag, LinearRow, class_rows, precedence_rows
from .model import Model
from .variables import LARGEST_AMOUNT, TaskVariables, WeightedSum, weighted

MANY_PLACEMENTS = 3000  # with more, a first plan is found sooner from the intervals alone


class StrengthenedModel(Model):
    """The constraints of a subproblem. With the formulation "plain", no row is tightened.

    Attributes:
        subproblem: What it states.
        is_linear: Whether it is left without intervals. Patterns and size classes make the linear
            relaxation do all the pruning, which the intervals would only slow.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        is_tight = bool(subproblem.patterns or subproblem.size_classes)
        needs_starts = subproblem.problem.precedences and not subproblem.has_precedence_rows
        self.is_linear = is_tight and not needs_starts
        self.pattern: list[list[IntVar]] = []
        self._flags: dict[Flag, IntVar] = defaultdict(lambda: self.native.new_bool_var(""))
        super().__init__(subproblem)
        self._order_identical_tasks()
        self._period_patterns()
        self._add_rows(class_rows(subproblem))
        self._earlier_goals()
        self._exclusions()

    def eq1_one_outage(self) -> None:
        """Without intervals, a count for each placement is enough."""
        if not self.is_linear:
            super().eq1_one_outage()
            return
        for job, placements in zip(self.problem.jobs, self.sums.placements_by_job, strict=True):
            for each in placements:
                self.start[each] = self.native.new_int_var(0, job.count, "")
            self.native.add(self.count(placements) == job.count)

    def eq3_eq4_limits(self) -> None:
        """Cumulatives propagate, and a sum for each period gives a linear relaxation."""
        subproblem = self.subproblem
        if subproblem.patterns:  # which keep every limit
            return
        peaks = [peak for job in self.problem.jobs for peak in job.peak_usage().values()]
        could_overflow = max(peaks, default=0) > LARGEST_AMOUNT
        if not (self.is_linear or self.problem.depends_on_start or could_overflow):
            super().eq3_eq4_limits()
            first_plan_of_many = subproblem.goal == ANY_PLAN and len(self.start) > MANY_PLACEMENTS
            if subproblem.textbook or first_plan_of_many:
                return
        for _, use, limit in self.sums.limits(LARGEST_AMOUNT):
            self.native.add(self.total(use) <= limit)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """Without intervals, it takes a row for each period."""
        if self.is_linear:
            self._add_rows(precedence_rows(self.subproblem, precedence))
        else:
            super().eq5_precedence(precedence)

    def of_flags(self, terms: Iterable[tuple[int, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        return [(coefficient, self._flags[flag]) for coefficient, flag in terms]

    def branch_on_largest_first(self) -> None:
        """Give a fixed search its order, in which what is hardest to fit in comes first.

        That is how many jobs of each size class run, from the largest class and period by period,
        and then the starts of the outages, from the longest.
        """
        counts = [flag for flag in self._flags if flag.kind == "count"]
        counts.sort(key=lambda flag: (-flag.size_class, -flag.period))
        variables = [self._flags[flag] for flag in counts]
        variables += [self.start[each] for each in sorted(self.start, key=lambda e: -e.duration)]
        self.native.add_decision_strategy(variables, CHOOSE_FIRST, SELECT_MAX_VALUE)

    def _order_identical_tasks(self) -> None:
        """Identical tasks take their placements in a fixed order: by duration, then by start."""

        def order_of(task: TaskVariables) -> LinearExpr:
            periods = self.problem.periods
            parts = [
                each.start + periods * each.mode.duration * each.present for each in task.modes
            ]
            return LinearExpr.sum(parts)

        for tasks in self.tasks:
            for one, other in pairwise(tasks):
                self.native.add(order_of(one) <= order_of(other))

    def _period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            chosen = [self.native.new_bool_var("") for _ in patterns.out]
            self.pattern.append(chosen)
            self.native.add_exactly_one(chosen)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self.subproblem.running[period].get(item, [])
                if running or any(counts):
                    held = weighted(zip(counts, chosen, strict=True))
                    self.native.add(held == self.count(running))

    def _add_rows(self, rows: Iterable[LinearRow]) -> None:
        for row in rows:
            total = weighted(self.of(row.placements) + self.of_flags(row.flags))
            self.native.add(total == row.limit if row.is_equation else total <= row.limit)

    def _earlier_goals(self) -> None:
        """The lost work lies in the subproblem's range, and a replan moves no more than it must."""
        subproblem = self.subproblem
        self.native.add_linear_constraint(
            self.total(subproblem.total_sum(LOST_WORK)), *subproblem.lost_range
        )
        if subproblem.most_moves is not None:
            self.native.add(self.total(subproblem.total_sum(MOVES)) <= subproblem.most_moves)

    def _exclusions(self) -> None:
        """The plans that were already examined do not come back, and nor does the incumbent."""
        subproblem = self.subproblem
        barred = list(exclusions(subproblem))
        if subproblem.counts_base and subproblem.at_most is not None and subproblem.incumbent:
            barred.append(exclusion(subproblem, subproblem.incumbent))
        for conditions in filter(None, barred):
            failing = []
            for placements, tasks, _ in conditions:
                fails = self.native.new_bool_var("")
                self.native.add(self.count(placements) < tasks).only_enforce_if(fails)
                failing.append(fails)
            self.native.add_bool_or(failing)
