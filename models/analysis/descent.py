"""Minimising one goal to a proof, in exact arithmetic around an engine that may work in floats.

An engine's model never overstates the goal or leaves out a valid plan, so its bounds hold. What it finds is checked
here; if it was too hopeful, the model is tightened and solved again.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import compress

from ..solver import Monitor
from .chords import opening_chords
from .patterns import Patterns, enumerate_patterns
from .problem import Placement
from .relaxation import Relaxation
from .shape import Lattice
from .simplify import merge_identical, plainly_infeasible, without_idle_rows
from .stage import Assignment, Choice, Engine, Outcome, Stage, Watch
from .sweep import sweep

PATTERN_BUDGET = 300_000  # to enumerate and price
MODEL_PATTERNS = 25_000  # to put into a model; with more, or for `lvl`, the compact form solves faster
NEAR_STAKES = 8  # a plan within this many typical jobs' stakes of the bound is swept for at once
ROOM_GROWTH = Fraction(7, 5)
RETREATS = 3  # smaller rooms to try after one has proved too large


def _past(monitor: Monitor, deadline: float) -> bool:
    return monitor.should_stop() or monitor.seconds > deadline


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
        self._survivors: set[Choice] | None = None
        self._excluded: list[Assignment] = []
        self._chords: list[set[int]] | None = None

    @cached_property
    def _merged(self) -> Stage:
        return replace(self.stage, problem=merge_identical(without_idle_rows(self.problem)))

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
        # Where the mean moves with the cut, a pattern has no one cost, and pricing them is not worth its time.
        patterns = enumerate_patterns(self._merged.problem, PATTERN_BUDGET) if self.stage.shape.separable else None
        self._relaxation = Relaxation(self._merged.shape, self.stage.cuts, patterns)
        self._raise_bound(self._relaxation.bound)
        self._relaxation.improve(lambda: self.closed or _past(monitor, deadline), self._raise_bound)

    def sweep(self, monitor: Monitor, deadline: float) -> None:
        """Sweep for levels ever further above the bound, as the cost of a sweep grows steeply with its room."""
        relaxation, shape = self._relaxation, self.stage.shape
        if self.stage.formulation != "auto" or not relaxation or not relaxation.patterns:
            return
        base, stake = relaxation.bound, Fraction(relaxation.stake)
        near = self.ceiling is not None and self.ceiling - base <= NEAR_STAKES * stake
        room, too_much, retreats = stake * (NEAR_STAKES if near else Fraction(1, 2)), None, 0
        while not self.closed and retreats <= RETREATS and not _past(monitor, deadline):
            most = shape.offset + shape.magnitude if self.ceiling is None else self.lattice.below(self.ceiling)
            level = min(most, self.lattice.up(max(self.bound, base + room)))
            ceiling = self.ceiling if level == most else level + self.lattice.grain
            swept = sweep(self._merged, relaxation, level, lambda: _past(monitor, deadline))
            if swept.best is not None:
                self.offer(swept.best)
            if swept.bound is not None:
                self._raise_bound(swept.bound)
            elif swept.complete:
                self._exhaust(ceiling)
            if level == most or (self.ceiling is not None and self.lattice.below(self.ceiling) <= level):
                self._survivors = swept.choices
                if swept.complete:
                    return
            too_much = too_much if swept.complete else level - base
            retreats += too_much is not None
            room = (level - base) * ROOM_GROWTH if too_much is None else (self.bound - base + too_much) / 2

    def run(self, engine: Engine, monitor: Monitor, deadline: float) -> None:
        watch = Watch(monitor, deadline, self.offer, self._raise_bound)
        while not self.closed and watch.seconds_left > 0:
            ceiling = self.ceiling
            stage = self._next_stage(ceiling)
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

    def _next_stage(self, ceiling: Fraction | None) -> Stage | None:
        """The model of the plans below a ceiling, or None if analysis already shows that there are none."""
        at_most = None if ceiling is None else self.lattice.below(ceiling)
        stage, patterns = (self.stage, None) if self.stage.textbook or self._excluded else self._ruled_out(at_most)
        problem = stage.problem
        if plainly_infeasible(problem) or any(len(each.out) == 0 for each in patterns or ()):
            return None
        if max(stage.cuts[0], problem.cut_range[0]) > min(stage.cuts[1], problem.cut_range[1]):
            return None
        stage = replace(stage, at_most=at_most, grain=self.lattice.grain, excluded=self._excluded)
        few = patterns and problem.objective == "ssr" and sum(len(each.out) for each in patterns) <= MODEL_PATTERNS
        if few:
            return replace(stage, patterns=patterns)
        if problem.objective != "ssr" or stage.goal not in ("level", "product"):
            return stage
        if self._chords is None:
            self._chords = opening_chords(stage.shape, (self.best and self.problem.out(self._plan(self.best))) or None)
        return replace(stage, chords=[sorted(each) for each in self._chords])

    def _ruled_out(self, at_most: Fraction | None) -> tuple[Stage, list[Patterns] | None]:
        """The stage and its patterns, less all whose regret alone takes a plan past `at_most`."""
        stage, relaxation = self._merged, self._relaxation
        if relaxation is None or at_most is None:
            return stage, relaxation.patterns if relaxation else None
        room = float(at_most - relaxation.bound)
        kept = set(compress(stage.choices, relaxation.choice_regrets() <= room))
        stage = stage.only(kept if self._survivors is None else kept & self._survivors)
        if relaxation.patterns is None:
            return stage, None
        regrets = relaxation.pattern_regrets()
        return stage, [each.only(regret <= room) for each, regret in zip(relaxation.patterns, regrets, strict=True)]

    def _tighten(self, stage: Stage, found: Assignment, ceiling: Fraction | None) -> None:
        """The engine's best plan did not settle the matter: draw the chords it slipped under, or else bar it."""
        if stage.chords and self._chords is not None:
            out = self.problem.out(self._plan(found))
            missing = [
                (each, lost) for each, lost in zip(self._chords, out, strict=True) if not {lost, lost - 1} & each
            ]
            for each, lost in missing:
                each.add(lost)
            if missing:
                return
        if self.ceiling == ceiling:
            self._excluded.append(found)
