"""Minimising one goal to a proof, in exact arithmetic around an engine that may work in floats.

An engine's model never overstates the goal or leaves out a valid plan, so its bounds hold. What it finds is checked
here; if it was too hopeful, the model is tightened and solved again.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ..solver import Monitor
from .chords import opening_chords
from .patterns import Patterns, enumerate_patterns
from .problem import Placement, Problem
from .relaxation import Relaxation
from .shape import Lattice, Shape
from .simplify import merge_identical, plainly_infeasible, without_idle_rows
from .stage import Assignment, Engine, Outcome, Stage, Watch

PATTERN_BUDGET = 300_000


class Descent:
    """Looks for the best plan of a stage with a goal below `ceiling`. Once `closed`, there is none below `bound`."""

    def __init__(self, stage: Stage, bound: Fraction, changed: Callable[["Descent"], None]) -> None:
        self.stage, self.problem = stage, stage.problem
        self.lattice = Lattice.of_level(stage.shape) if stage.goal == "level" else Lattice()
        if stage.goal == "product":
            self.lattice = Lattice.of_level(stage.shape).times_whole()
        self.bound = self.lattice.up(bound)
        self.ceiling: Fraction | None = None
        self.best: Assignment | None = None
        self.value: Fraction | None = None
        self.closed = False
        self._changed = changed
        self._relaxation: Relaxation | None = None
        self._excluded: list[Assignment] = []
        self._chords: list[set[int]] | None = None

    def _plan(self, assignment: Assignment) -> list[Placement]:
        return [assignment[job.tasks[0]] for job in self.problem.jobs]

    def _measure(self, assignment: Assignment) -> Fraction | None:
        """A plan's goal, or None if the stage does not admit it."""
        problem, stage, plan = self.problem, self.stage, self._plan(assignment)
        if any(not job.allows(placement) for job, placement in zip(problem.jobs, plan, strict=True)):
            return None
        cut, moves = problem.cut(plan), problem.moves(plan)
        if not stage.cuts[0] <= cut <= stage.cuts[1] or (stage.most_moves is not None and moves > stage.most_moves):
            return None
        if not problem.allows(plan):
            return None
        if stage.goal in ("level", "product"):
            return problem.level(problem.out(plan)) * (cut + 1 if stage.goal == "product" else 1)
        return Fraction({"any": 0, "moves": moves, "cut": cut}[stage.goal])

    def offer(self, assignment: Assignment) -> None:
        value = self._measure(assignment)
        if value is not None and (self.value is None or value < self.value):
            self.best, self.value = {job.tasks[0]: assignment[job.tasks[0]] for job in self.problem.jobs}, value
            self.lower_ceiling(value)
            self._changed(self)

    def lower_ceiling(self, ceiling: Fraction) -> None:
        self.ceiling = ceiling if self.ceiling is None else min(self.ceiling, ceiling)
        self.closed |= self.bound >= self.ceiling

    def _raise_bound(self, bound: Fraction) -> None:
        bound = self.lattice.up(bound if self.ceiling is None else min(bound, self.ceiling))
        if bound > self.bound:
            self.bound = bound
            self.closed |= self.ceiling is not None and bound >= self.ceiling
            self._changed(self)

    def _exhaust(self, ceiling: Fraction | None) -> None:
        """There is no plan below this ceiling; with None, no plan at all."""
        self.closed |= ceiling is None
        if ceiling is not None:
            self._raise_bound(ceiling)

    def relax(self, monitor: Monitor, deadline: float) -> None:
        """Bound the level by prices, which then also rule out placements."""
        if self.closed or self.stage.textbook or self.problem.objective == "min_reserve" or not self.problem.jobs:
            return
        problem = merge_identical(without_idle_rows(self.problem))
        patterns = enumerate_patterns(problem, PATTERN_BUDGET)
        self._relaxation = Relaxation(Shape(problem, self.stage.cuts), self.stage.cuts, patterns)
        self._raise_bound(self._relaxation.bound)
        self._relaxation.improve(
            lambda: self.closed or monitor.should_stop() or monitor.seconds > deadline, self._raise_bound
        )

    def run(self, engine: Engine, monitor: Monitor, deadline: float) -> None:
        watch = Watch(monitor, deadline, self.offer, self._raise_bound)
        while not self.closed and watch.seconds_left > 0:
            ceiling = self.ceiling
            stage = self._next_stage(engine, ceiling)
            outcome = Outcome(True, exhausted=True) if stage is None else engine.solve(stage, watch)
            if outcome.found is not None:
                self.offer(outcome.found)
            if outcome.exhausted:
                self._exhaust(ceiling)
            elif outcome.bound is not None:
                self._raise_bound(outcome.bound)
            if not outcome.finished:
                return
            if not self.closed and stage and outcome.found is not None:
                self._tighten(stage, outcome.found, ceiling)

    def _next_stage(self, engine: Engine, ceiling: Fraction | None) -> Stage | None:
        """The model of the plans below a ceiling, or None if analysis already shows that there are none."""
        at_most = None if ceiling is None else self.lattice.below(ceiling)
        problem = self.problem if self.stage.textbook else without_idle_rows(self.problem)
        patterns: list[Patterns] | None = None
        if self._relaxation and not self._excluded:
            problem, patterns = self._relaxation.rule_out(at_most)
        elif not self.stage.textbook and not self._excluded:
            problem = merge_identical(problem)
        if plainly_infeasible(problem) or any(len(each.out) == 0 for each in patterns or ()):
            return None
        stage = replace(self.stage, problem=problem, at_most=at_most, grain=self.lattice.grain, excluded=self._excluded)
        if max(stage.cuts[0], problem.cut_range[0]) > min(stage.cuts[1], problem.cut_range[1]):
            return None
        few = patterns and sum(len(each.out) for each in patterns) <= engine.most_patterns.get(problem.objective, 0)
        if few and stage.shape.separable:
            return replace(stage, patterns=patterns)
        if problem.objective != "ssr" or stage.goal not in ("level", "product"):
            return stage
        if self._chords is None:
            self._chords = opening_chords(stage.shape, self.best and self.problem.out(self._plan(self.best)) or None)
        return replace(stage, chords=[sorted(each) for each in self._chords])

    def _tighten(self, stage: Stage, found: Assignment, ceiling: Fraction | None) -> None:
        """The engine's best plan did not settle the matter: draw the chords it slipped under, or else bar it."""
        if stage.chords and self._chords is not None:
            out = self.problem.out(self._plan(found))
            missing = [(each, lost) for each, lost in zip(self._chords, out, strict=True) if not {lost, lost - 1} & each]
            for each, lost in missing:
                each.add(lost)
            if missing:
                return
        if self.ceiling == ceiling:
            self._excluded.append(found)
