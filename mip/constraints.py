"""The rules, each named after its equation in Foong, Maier and Simpson (2007)."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ..models.integer.problem import DEFERRED, JobPrecedence
from ..models.search.subproblem import Choice, Subproblem
from .variables import Variables, weighted

EQUATIONS = {
    "reserve": "eq3_load",
    "area_reserve": "eq3_area_load",
    "resource": "eq4_resource",
    "group": "eq4_group",
    "group_mw": "eq4_group_mw",
    "overlap": "eq4_one_task_a_unit",
}
LARGEST_AMOUNT = 100_000  # a row with larger ones is rounded down, which admits more and never less
LONGEST_HORIZON = 110  # for a precedence row in each period; their terms grow with its square


class Constraints:
    def __init__(self, model: Any, subproblem: Subproblem, variables: Variables) -> None:
        self.model, self.subproblem, self.variables = model, subproblem, variables

    def add_all(self) -> None:
        self.eq1_one_outage()
        self.eq3_eq4_limits()
        self.eq5_precedence()
        self.eq6_total_cut()
        self.period_patterns()
        self.moves()
        self.exclusions()

    def _add(self, name: str, relation: Any) -> None:
        if self.model.component(name) is None:
            self.model.add_component(name, pyo.ConstraintList())
        self.model.component(name).add(relation)

    def _any_of(self, choices: list[Choice]) -> Any:
        return self.variables.total((1, choice) for choice in choices)

    def eq1_one_outage(self) -> None:
        for index, job in enumerate(self.subproblem.problem.jobs):
            self._add(
                "eq1_one_outage", self._any_of(self.subproblem.choices_of(index)) == job.count
            )

    def eq3_eq4_limits(self) -> None:
        for row, _, terms, limit in self.subproblem.limited_uses():
            step = (
                1
                if self.subproblem.unrounded
                else -(-max(amount for amount, _ in terms) // LARGEST_AMOUNT)
            )
            used = self.variables.total((amount // step, choice) for amount, choice in terms)
            self._add(EQUATIONS[self.subproblem.problem.rows[row].rule], used <= limit // step)

    def eq5_precedence(self) -> None:
        by_period = (
            not self.subproblem.textbook and self.subproblem.problem.periods <= LONGEST_HORIZON
        )
        for precedence in self.subproblem.problem.precedences:
            before, after = (
                [c for c in self.subproblem.choices_of(job) if c[1]]
                for job in (precedence.before, precedence.after)
            )
            if before and after:
                for relation in (self._gap_by_period if by_period else self._gap_by_starts)(
                    precedence, before, after
                ):
                    self._add("eq5_precedence", relation)

    def _gap_by_period(
        self, precedence: JobPrecedence, before: list[Choice], after: list[Choice]
    ) -> Iterator[Any]:
        for period in sorted({start for *_, start in after}):
            if late := [c for c in before if c[1] + c[2] + precedence.min_gap > period]:
                yield self._any_of(late + [c for c in after if c[2] <= period]) <= 1
            if precedence.max_gap is not None and (
                early := [c for c in before if c[1] + c[2] + precedence.max_gap < period]
            ):
                yield self._any_of(early + [c for c in after if c[2] >= period]) <= 1

    def _gap_by_starts(
        self, precedence: JobPrecedence, before: list[Choice], after: list[Choice]
    ) -> Iterator[Any]:
        gap = [(c[2], c) for c in after] + [(-c[1] - c[2], c) for c in before]
        deferrals = [
            (job, *DEFERRED)
            for job in (precedence.before, precedence.after)
            if self.subproblem.problem.jobs[job].can_defer
        ]
        lifted = 2 * self.subproblem.problem.periods
        yield self.variables.total(gap + [(lifted, c) for c in deferrals]) >= precedence.min_gap
        if precedence.max_gap is not None:
            yield (
                self.variables.total(gap + [(-lifted, c) for c in deferrals]) <= precedence.max_gap
            )

    def eq6_total_cut(self) -> None:
        (least, most), possible = self.subproblem.cuts, self.subproblem.problem.cut_range
        if least > possible[0] or most < possible[1]:
            self._add(
                "eq6_total_cut", (least, self.variables.total(self.subproblem.cut_terms()), most)
            )

    def period_patterns(self) -> None:
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            chosen = self.variables.pattern[period]
            self._add("one_pattern", weighted((1, each) for each in chosen) == 1)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = [
                    (-1, self.variables.start[choice])
                    for choice in self.subproblem.running[period].get(item, [])
                ]
                if running or any(counts):
                    self._add(
                        "pattern_items",
                        weighted([*zip(counts, chosen, strict=True), *running]) == 0,
                    )

    def moves(self) -> None:
        if self.subproblem.most_moves is not None and (terms := self.subproblem.move_terms()):
            self._add("moves", self.variables.total(terms) <= self.subproblem.most_moves)

    def exclusions(self) -> None:
        for assignment in self.subproblem.excluded:
            choices = list(self.subproblem.count(assignment))
            self._add("excluded", self._any_of(choices) <= len(choices) - 1)
