"""Minimising one goal to a proof, in exact arithmetic around an engine that may work in floats.

An engine's model never overstates the goal or leaves out a valid plan, so its bounds hold. What it finds is checked
here; if it was too hopeful, the model is tightened and solved again.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Protocol

from ..bounds.lagrangian import LagrangianRelaxation
from ..bounds.patterns import Patterns, enumerate_patterns
from ..bounds.shape import Lattice
from ..integer.presolve import merge_identical, plainly_infeasible, without_idle_rows
from ..integer.problem import Placement
from ..solver import Monitor
from .secant_cuts import opening_secant_cuts
from .subproblem import Assignment, Choice, Engine, EngineMonitor, EngineOutcome, Subproblem

PATTERN_BUDGET = 300_000  # to enumerate and price
MODEL_PATTERNS = (
    25_000  # to put into a model; with more, or for `lvl`, the compact form solves faster
)


def _past(monitor: Monitor, deadline: float) -> bool:
    return monitor.should_stop() or monitor.seconds > deadline


class Reducer(Protocol):
    """A method that works on a subproblem before the engine does: the dynamic programme."""

    name: str  # what `Answer.proven_by` calls it

    def reduce(self, tightening: "BoundTightening", monitor: Monitor, deadline: float) -> None:
        """Offer plans, raise the bound or rule out choices, until `deadline` on the monitor's clock."""


class BoundTightening:
    """Looks for the best plan of a subproblem with a goal below `cutoff`. Once `closed`, there is none below `bound`."""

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
        self.cutoff: Fraction | None = None
        self.best: Assignment | None = None
        self.value: Fraction | None = None
        self.closed = False
        self._changed = changed
        self.relaxation: LagrangianRelaxation | None = None
        self.survivors: set[Choice] | None = None
        self._excluded: list[Assignment] = []
        self._chords: list[set[int]] | None = None

    @cached_property
    def merged(self) -> Subproblem:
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
            self.lower_cutoff(value)
            self._changed(self)

    def lower_cutoff(self, cutoff: Fraction) -> None:
        self.cutoff = cutoff if self.cutoff is None else min(self.cutoff, cutoff)
        self.closed |= self.bound >= self.cutoff

    def raise_bound(self, bound: Fraction) -> None:
        bound = self.lattice.up(bound if self.cutoff is None else min(bound, self.cutoff))
        if bound > self.bound:
            self.bound = bound
            self.closed |= self.cutoff is not None and bound >= self.cutoff
            self._changed(self)

    def exhaust(self, cutoff: Fraction | None) -> None:
        """There is no plan below this cutoff; with None, no plan at all."""
        self.closed |= cutoff is None
        if cutoff is not None:
            self.raise_bound(cutoff)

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
            enumerate_patterns(self.merged.problem, PATTERN_BUDGET)
            if self.subproblem.shape.separable
            else None
        )
        self.relaxation = LagrangianRelaxation(self.merged.shape, self.subproblem.cuts, patterns)
        self.raise_bound(self.relaxation.bound)
        self.relaxation.improve(lambda: self.closed or _past(monitor, deadline), self.raise_bound)

    def run(self, engine: Engine, monitor: Monitor, deadline: float) -> None:
        watch = EngineMonitor(monitor, deadline, self.offer, self.raise_bound)
        while not self.closed and watch.seconds_left > 0:
            cutoff = self.cutoff
            subproblem = self._next_stage(cutoff)
            outcome = (
                EngineOutcome(True, exhausted=True)
                if subproblem is None
                else engine.solve(subproblem, watch)
            )
            if outcome.found is not None:
                self.offer(outcome.found)
            if outcome.exhausted:
                self.exhaust(cutoff)
            elif outcome.bound is not None:
                self.raise_bound(outcome.bound)
            if not outcome.finished:
                return
            if not self.closed and subproblem and outcome.found is not None:
                self._tighten(subproblem, outcome.found, cutoff)

    def _next_stage(self, cutoff: Fraction | None) -> Subproblem | None:
        """The model of the plans below a cutoff, or None if analysis already shows that there are none."""
        at_most = None if cutoff is None else self.lattice.below(cutoff)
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
        subproblem, relaxation = self.merged, self.relaxation
        if relaxation is None or at_most is None:
            return subproblem, relaxation.patterns if relaxation else None
        room = float(at_most - relaxation.bound)
        kept = set(compress(subproblem.choices, relaxation.choice_reduced_costs() <= room))
        subproblem = subproblem.only(kept if self.survivors is None else kept & self.survivors)
        if relaxation.patterns is None:
            return subproblem, None
        regrets = relaxation.pattern_reduced_costs()
        return subproblem, [
            each.only(regret <= room)
            for each, regret in zip(relaxation.patterns, regrets, strict=True)
        ]

    def _tighten(self, subproblem: Subproblem, found: Assignment, cutoff: Fraction | None) -> None:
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
        if self.cutoff == cutoff:
            self._excluded.append(found)
