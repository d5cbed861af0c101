"""What the search adds to the paper's model: tighter rows, and the limits of one subproblem."""

import math
from collections.abc import Iterable
from typing import Any

from ..models.integer.problem import LOST_WORK, MOVES, JobPrecedence
from ..models.search.exclusions import Condition, exclusions
from ..models.terms.subproblem import Subproblem
from ..models.terms.valid_inequalities import Flag, LinearRow, class_rows, precedence_rows
from .model import Model
from .variables import WeightedSum, weighted

LARGEST_AMOUNT = 100_000  # in a row, for one step of it to be well above an engine's tolerance


class StrengthenedModel(Model):
    """The constraints of a subproblem. With the formulation "plain", no row is tightened.

    Attributes:
        subproblem: What it states.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.pattern: list[list[Any]] = []
        self._flags: dict[Flag, Any] = {}
        super().__init__(subproblem, math.inf if subproblem.exact else LARGEST_AMOUNT)
        self._period_patterns()
        self._add_rows("size_classes", class_rows(subproblem))
        self._earlier_goals()
        for conditions in exclusions(subproblem):
            self.exclude(conditions)

    def eq3_eq4_limits(self, largest_amount: float) -> None:
        """Patterns keep every limit, so a model that has them needs no row for it."""
        if not self.subproblem.patterns:
            super().eq3_eq4_limits(largest_amount)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """A row for each period gives a stronger linear relaxation than one on the starts."""
        if self.subproblem.has_precedence_rows:
            self._add_rows("eq5_precedence", precedence_rows(self.subproblem, precedence))
        else:
            super().eq5_precedence(precedence)

    def of_flags(self, terms: Iterable[tuple[float, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        weighted_flags = []
        for coefficient, flag in terms:
            if flag not in self._flags:
                whole = flag.kind != "rise"  # a rise is whole if the counts are
                self._flags[flag] = self.new_variable(flag.kind, 1, whole=whole)
            weighted_flags.append((coefficient, self._flags[flag]))
        return weighted_flags

    def exclude(self, conditions: list[Condition], unless: Any = 0) -> None:
        """Not all of these conditions hold, unless a binary variable is 1."""
        holding = []
        for placements, tasks, job_tasks in conditions:
            if job_tasks == 1:
                holding += self.of((1, each) for each in placements)
                continue
            holds = self.new_variable("holds", 1, whole=True)
            allowed = tasks - 1 + (job_tasks - tasks + 1) * holds
            self.add("excluded", self.count(placements) <= allowed)
            holding.append((1, holds))
        self.add("excluded", weighted(holding) <= len(conditions) - 1 + unless)

    def _period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            # With whole starts, no mix of patterns costs less than the true one, so they may mix.
            chosen = [self.new_variable("pattern", 1) for _ in patterns.out]
            self.pattern.append(chosen)
            self.add("one_pattern", weighted((1, each) for each in chosen) == 1)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self.subproblem.running[period].get(item, [])
                if running or any(counts):
                    balance = self.of((-1, each) for each in running)
                    balance += zip(counts, chosen, strict=True)
                    self.add("pattern_items", weighted(balance) == 0)

    def _add_rows(self, name: str, rows: Iterable[LinearRow]) -> None:
        for row in rows:
            total = weighted(self.of(row.placements) + self.of_flags(row.flags))
            self.add(name, (row.limit if row.is_equation else None, total, row.limit))

    def _earlier_goals(self) -> None:
        """The lost work lies in the subproblem's range, and a replan moves no more than it must."""
        subproblem = self.subproblem
        least, most = subproblem.lost_range
        least_possible, most_possible = self.problem.lost_range
        if least > least_possible or most < most_possible:
            self.add("eq6_total_cut", (least, self.total(subproblem.total_sum(LOST_WORK)), most))
        if subproblem.most_moves is not None:
            self.add("moves", self.total(subproblem.total_sum(MOVES)) <= subproblem.most_moves)
