"""Minimising one goal to a proof, in exact arithmetic around an engine that may work in floats.

An engine's model never overstates the goal or leaves out a valid plan, so its bounds hold. What it finds is checked
here; if it was too hopeful, the model is tightened and solved again.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import compress

from ..bounds.lagrangian import LagrangianRelaxation
from ..bounds.patterns import Patterns, enumerate_patterns
from ..bounds.shape import Lattice
from ..dp.programme import sweep
from ..integer.presolve import merge_identical, plainly_infeasible, without_idle_rows
from ..integer.problem import Placement
from ..solver import Monitor
from .secant_cuts import opening_secant_cuts
from .subproblem import Assignment, Choice, Engine, EngineMonitor, EngineOutcome, Subproblem

PATTERN_BUDGET = 300_000  # to enumerate and price
MODEL_PATTERNS = (
    25_000  # to put into a model; with more, or for `lvl`, the compact form solves faster
)
NEAR_STAKES = 8  # a plan within this many typical jobs' stakes of the bound is swept for at once
ROOM_GROWTH = Fraction(7, 5)
RETREATS = 3  # smaller rooms to try after one has proved too large


def _past(monitor: Monitor, deadline: float) -> bool:
    return monitor.should_stop() or monitor.seconds > deadline


class BoundTightening:
    """Looks for the best plan of a subproblem with a goal below `ceiling`. Once `closed`, there is none below `bound`."""

    def __init__(
        self, subproblem: Subproblem, bound: Fraction, changed: Callable[["BoundTightening"], None]
    ) -> None:
        self.subproblem, self.problem = subproblem, subproblem.problem
        self.lattice = (
            Lattice.of_level(subproblem.shape) if subproblem.goal == "level" else Lattice()
        )
        if subproblem.goal == "product":
            self.lattice = Lattice.of_level(subproblem.shape).times_whole()
        self.bound = self.lattice.up(bound)
        self.ceiling: Fraction | None = None
        self.best: Assignment | None = None
        self.value: Fraction | None = None
        self.closed = False
        self._changed = changed
        self._relaxation: LagrangianRelaxation | None = None
        self._survivors: set[Choice] | None = None
        self._excluded: list[Assignment] = []
        self._chords: list[set[int]] | None = None

    @cached_property
    def _merged(self) -> Subproblem:
        return replace(self.subproblem, problem=merge_identical(without_idle_rows(self.problem)))

    def _plan(self, assignment: Assignment) -> list[Placement]:
        return [assignment[job.tasks[0]] for job in self.problem.jobs]

    def _measure(self, assignment: Assignment) -> Fraction | None:
        """A plan's goal, or None if the subproblem does not admit it."""
        problem, subproblem, plan = self.problem, self.subproblem, self._plan(assignment)
        if any(
            not job.allows(placement) for job, placement in zip(problem.jobs, plan, strict=True)
        ):
            return None
        cut, moves = problem.cut(plan), problem.moves(plan)
        if not subproblem.cuts[0] <= cut <= subproblem.cuts[1] or (
            subproblem.most_moves is not None and moves > subproblem.most_moves
        ):
            return None
        if not problem.allows(plan):
            return None
        if subproblem.goal in ("level", "product"):
            return problem.level(problem.out(plan)) * (
                cut + 1 if subproblem.goal == "product" else 1
            )
        return Fraction({"any": 0, "moves": moves, "cut": cut}[subproblem.goal])

    def offer(self, assignment: Assignment) -> None:
        value = self._measure(assignment)
        if value is not None and (self.value is None or value < self.value):
            self.best, self.value = (
                {job.tasks[0]: assignment[job.tasks[0]] for job in self.problem.jobs},
                value,
            )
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
        if (
            self.closed
            or self.subproblem.textbook
            or self.problem.objective == "min_reserve"
            or not self.problem.jobs
        ):
            return
        # Where the mean moves with the cut, a pattern has no one cost, and pricing them is not worth its time.
        patterns = (
            enumerate_patterns(self._merged.problem, PATTERN_BUDGET)
            if self.subproblem.shape.separable
            else None
        )
        self._relaxation = LagrangianRelaxation(self._merged.shape, self.subproblem.cuts, patterns)
        self._raise_bound(self._relaxation.bound)
        self._relaxation.improve(lambda: self.closed or _past(monitor, deadline), self._raise_bound)

    def sweep(self, monitor: Monitor, deadline: float) -> None:
        """Sweep for levels ever further above the bound, as the cost of a sweep grows steeply with its room."""
        relaxation, shape = self._relaxation, self.subproblem.shape
        if self.subproblem.formulation != "auto" or not relaxation or not relaxation.patterns:
            return
        base, stake = relaxation.bound, Fraction(relaxation.stake)
        near = self.ceiling is not None and self.ceiling - base <= NEAR_STAKES * stake
        room, too_much, retreats = stake * (NEAR_STAKES if near else Fraction(1, 2)), None, 0
        while not self.closed and retreats <= RETREATS and not _past(monitor, deadline):
            most = (
                shape.offset + shape.magnitude
                if self.ceiling is None
                else self.lattice.below(self.ceiling)
            )
            level = min(most, self.lattice.up(max(self.bound, base + room)))
            ceiling = self.ceiling if level == most else level + self.lattice.granularity
            swept = sweep(self._merged, relaxation, level, lambda: _past(monitor, deadline))
            if swept.best is not None:
                self.offer(swept.best)
            if swept.bound is not None:
                self._raise_bound(swept.bound)
            elif swept.complete:
                self._exhaust(ceiling)
            if level == most or (
                self.ceiling is not None and self.lattice.below(self.ceiling) <= level
            ):
                self._survivors = swept.choices
                if swept.complete:
                    return
            too_much = too_much if swept.complete else level - base
            retreats += too_much is not None
            room = (
                (level - base) * ROOM_GROWTH
                if too_much is None
                else (self.bound - base + too_much) / 2
            )

    def run(self, engine: Engine, monitor: Monitor, deadline: float) -> None:
        watch = EngineMonitor(monitor, deadline, self.offer, self._raise_bound)
        while not self.closed and watch.seconds_left > 0:
            ceiling = self.ceiling
            subproblem = self._next_stage(ceiling)
            outcome = (
                EngineOutcome(True, exhausted=True)
                if subproblem is None
                else engine.solve(subproblem, watch)
            )
            if outcome.found is not None:
                self.offer(outcome.found)
            if outcome.exhausted:
                self._exhaust(ceiling)
            elif outcome.bound is not None:
                self._raise_bound(outcome.bound)
            if not outcome.finished:
                return
            if not self.closed and subproblem and outcome.found is not None:
                self._tighten(subproblem, outcome.found, ceiling)

    def _next_stage(self, ceiling: Fraction | None) -> Subproblem | None:
        """The model of the plans below a ceiling, or None if analysis already shows that there are none."""
        at_most = None if ceiling is None else self.lattice.below(ceiling)
        subproblem, patterns = (
            (self.subproblem, None)
            if self.subproblem.textbook or self._excluded
            else self._ruled_out(at_most)
        )
        problem = subproblem.problem
        if plainly_infeasible(problem) or any(len(each.out) == 0 for each in patterns or ()):
            return None
        if max(subproblem.cuts[0], problem.cut_range[0]) > min(
            subproblem.cuts[1], problem.cut_range[1]
        ):
            return None
        subproblem = replace(
            subproblem,
            at_most=at_most,
            granularity=self.lattice.granularity,
            excluded=self._excluded,
        )
        few = (
            patterns
            and problem.objective == "ssr"
            and sum(len(each.out) for each in patterns) <= MODEL_PATTERNS
        )
        if few:
            return replace(subproblem, patterns=patterns)
        if problem.objective != "ssr" or subproblem.goal not in ("level", "product"):
            return subproblem
        if self._chords is None:
            self._chords = opening_secant_cuts(
                subproblem.shape, (self.best and self.problem.out(self._plan(self.best))) or None
            )
        return replace(subproblem, secant_cuts=[sorted(each) for each in self._chords])

    def _ruled_out(self, at_most: Fraction | None) -> tuple[Subproblem, list[Patterns] | None]:
        """The subproblem and its patterns, less all whose regret alone takes a plan past `at_most`."""
        subproblem, relaxation = self._merged, self._relaxation
        if relaxation is None or at_most is None:
            return subproblem, relaxation.patterns if relaxation else None
        room = float(at_most - relaxation.bound)
        kept = set(compress(subproblem.choices, relaxation.choice_reduced_costs() <= room))
        subproblem = subproblem.only(kept if self._survivors is None else kept & self._survivors)
        if relaxation.patterns is None:
            return subproblem, None
        regrets = relaxation.pattern_reduced_costs()
        return subproblem, [
            each.only(regret <= room)
            for each, regret in zip(relaxation.patterns, regrets, strict=True)
        ]

    def _tighten(self, subproblem: Subproblem, found: Assignment, ceiling: Fraction | None) -> None:
        """The engine's best plan did not settle the matter: draw the secant_cuts it slipped under, or else bar it."""
        if subproblem.secant_cuts and self._chords is not None:
            out = self.problem.out(self._plan(found))
            missing = [
                (each, lost)
                for each, lost in zip(self._chords, out, strict=True)
                if not {lost, lost - 1} & each
            ]
            for each, lost in missing:
                each.add(lost)
            if missing:
                return
        if self.ceiling == ceiling:
            self._excluded.append(found)
