"""The rules, each named after its equation in Foong, Maier and Simpson (2007)."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from ..models.analysis.problem import DEFERRED, Link
from ..models.analysis.stage import Choice, Stage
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
    def __init__(self, model: Any, stage: Stage, variables: Variables) -> None:
        self.model, self.stage, self.variables = model, stage, variables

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
        for index, job in enumerate(self.stage.problem.jobs):
            self._add("eq1_one_outage", self._any_of(self.stage.choices_of(index)) == job.count)

    def eq3_eq4_limits(self) -> None:
        for row, _, terms, limit in self.stage.limited_uses():
            step = 1 if self.stage.unrounded else -(-max(amount for amount, _ in terms) // LARGEST_AMOUNT)
            used = self.variables.total((amount // step, choice) for amount, choice in terms)
            self._add(EQUATIONS[self.stage.problem.rows[row].rule], used <= limit // step)

    def eq5_precedence(self) -> None:
        by_period = not self.stage.textbook and self.stage.problem.periods <= LONGEST_HORIZON
        for link in self.stage.problem.links:
            before, after = ([c for c in self.stage.choices_of(job) if c[1]] for job in (link.before, link.after))
            if before and after:
                for relation in (self._gap_by_period if by_period else self._gap_by_starts)(link, before, after):
                    self._add("eq5_precedence", relation)

    def _gap_by_period(self, link: Link, before: list[Choice], after: list[Choice]) -> Iterator[Any]:
        for period in sorted({start for *_, start in after}):
            if late := [c for c in before if c[1] + c[2] + link.min_gap > period]:
                yield self._any_of(late + [c for c in after if c[2] <= period]) <= 1
            if link.max_gap is not None and (early := [c for c in before if c[1] + c[2] + link.max_gap < period]):
                yield self._any_of(early + [c for c in after if c[2] >= period]) <= 1

    def _gap_by_starts(self, link: Link, before: list[Choice], after: list[Choice]) -> Iterator[Any]:
        gap = [(c[2], c) for c in after] + [(-c[1] - c[2], c) for c in before]
        deferrals = [(job, *DEFERRED) for job in (link.before, link.after) if self.stage.problem.jobs[job].can_defer]
        lifted = 2 * self.stage.problem.periods
        yield self.variables.total(gap + [(lifted, c) for c in deferrals]) >= link.min_gap
        if link.max_gap is not None:
            yield self.variables.total(gap + [(-lifted, c) for c in deferrals]) <= link.max_gap

    def eq6_total_cut(self) -> None:
        (least, most), possible = self.stage.cuts, self.stage.problem.cut_range
        if least > possible[0] or most < possible[1]:
            self._add("eq6_total_cut", (least, self.variables.total(self.stage.cut_terms()), most))

    def period_patterns(self) -> None:
        for period, patterns in enumerate(self.stage.patterns or ()):
            chosen = self.variables.pattern[period]
            self._add("one_pattern", weighted((1, each) for each in chosen) == 1)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = [(-1, self.variables.start[choice]) for choice in self.stage.running[period].get(item, [])]
                if running or any(counts):
                    self._add("pattern_items", weighted([*zip(counts, chosen, strict=True), *running]) == 0)

    def moves(self) -> None:
        if self.stage.most_moves is not None and (terms := self.stage.move_terms()):
            self._add("moves", self.variables.total(terms) <= self.stage.most_moves)

    def exclusions(self) -> None:
        for assignment in self.stage.excluded:
            choices = list(self.stage.count(assignment))
            self._add("excluded", self._any_of(choices) <= len(choices) - 1)
