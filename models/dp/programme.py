"""The dynamic programme: diagrams for ever wider gaps above the Lagrangian bound.

A diagram's size grows steeply with its gap, and cannot be told beforehand. So the first one is
small, and each later one is planned to be several times the last, until one reaches the cutoff.
Each that is refined to nothing raises the bound to the top of its gap.
"""

import logging
import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats
from ..bounds.relaxation import LagrangianRelaxation
from .branch import Branch
from .construction import TooLargeError, build_diagram
from .pattern_table import PatternLattice, PatternTable
from .refinement import Refinement
from .warm_up import compile_kernels

logger = logging.getLogger(__name__)

FIRST_PATTERNS = 40_000  # within the first gap
FIRST_ARCS = 4_000_000  # the budget of the first diagram
GROWTH = 5.0  # of the arcs from one diagram to the next, and of the nodes from run to run
LEAP = 15.0  # the growth that is accepted in order to reach the cutoff
WORTH_BUILDING = 1.25  # a diagram must promise this many times the arcs of the last
FIRST_NODES = 200_000  # the budget of the first refinement
ARCS_PER_NODE = 5  # a refinement needs this many times the memory of a diagram's arc, by node
RETREATS = 6  # diagrams that may turn out too large


class _Attempt(NamedTuple):
    """A diagram that was built and refined."""

    gap: float
    arcs: int
    seconds: float  # to build and tune it


class Programme:
    """The dynamic programme for one branch.

    Args:
        branch: The plans in question.
        relaxation: Their relaxation, with its dual by patterns.
        most_arcs: The size of the largest diagram that may be built.
    """

    def __init__(self, branch: Branch, relaxation: LagrangianRelaxation, most_arcs: int) -> None:
        dual = relaxation.by_patterns
        assert dual is not None and dual.bound is not None
        self._branch, self._relaxation, self._most_arcs = branch, relaxation, most_arcs
        self._dual, self._base = dual, dual.bound
        self._lattice: PatternLattice | None = None
        self._attempts: list[_Attempt] = []
        self._most_nodes = min(FIRST_NODES, most_arcs)
        # With these, a path's length is the sum of its reduced costs, up to a constant.
        self._guesses: list[Floats] = [np.append(-dual.job_minima(), dual.multipliers)]

    def run(self) -> None:
        """Work until the branch is closed or no larger diagram would help.

        Raises:
            StoppedError: If the time is up, or the branch closes in the middle of a step.
        """
        compile_kernels()
        gap: float | None = self._first_gap()
        too_wide = math.inf
        retreats = 0
        while gap is not None and not self._branch.closed and retreats <= RETREATS:
            try:
                if not self._attempt(gap):
                    return
                gap = self._next_gap(too_wide)
            except TooLargeError:
                logger.info("The diagram for a gap of %g is too large", gap)
                retreats += 1
                gap = min(gap, self._gap_to_cutoff())
                if self._attempts:
                    too_wide = gap
                    gap = self._next_gap(too_wide)
                else:
                    gap /= 3  # the first budget is small, so this gap may yet be within reach

    def _attempt(self, gap: float) -> bool:
        """Build and refine a diagram. Return whether a wider one could prove more."""
        branch = self._branch
        began = time.monotonic()
        at_most = min(branch.at_most, max(branch.bound, self._base + Fraction(gap)))
        lattice = self._lattice_up_to(at_most)
        if lattice is None:
            return False
        has_all_patterns = lattice.tree.gap >= float(at_most - self._base)
        if not has_all_patterns:
            at_most = self._base + Fraction(lattice.tree.gap)
            if at_most < branch.bound:
                return False

        gap = max(0.0, float(at_most - self._base))
        safe_gap = gap * (1 + 1e-9)  # for the rounding of the sums of reduced costs
        table = PatternTable(lattice, safe_gap)
        budget = self._most_arcs if self._attempts else min(FIRST_ARCS, self._most_arcs)
        diagram, labels = build_diagram(self._dual, table, safe_gap, budget, branch.check)
        arcs = len(diagram)
        logger.info("Built a diagram of %d arcs for a gap of %g", arcs, gap)

        root = Refinement(branch, diagram, labels, at_most, self._most_arcs)
        del diagram, table  # so that pruning frees their memory
        root.begin(self._guesses)
        self._attempts.append(_Attempt(gap, arcs, time.monotonic() - began))
        exhausted = self._refine(root)
        first_guess = self._guesses[0]
        self._guesses = [first_guess, root.multipliers, (first_guess + root.multipliers) / 2]
        return exhausted and has_all_patterns

    def _refine(self, root: Refinement) -> bool:
        """Refine with ever larger budgets. Return whether one of them sufficed."""
        branch = self._branch
        largest = max(1, self._most_arcs // ARCS_PER_NODE)
        while not branch.closed and branch.bound <= root.complete_to:
            began = time.monotonic()
            run = root.narrowed(self._most_nodes)
            run.enforce_all(self._most_nodes)
            logger.info(
                "Refined it within %d nodes, to a gap of %g",
                self._most_nodes,
                branch.bound - self._base,
            )
            if branch.closed or branch.bound > root.complete_to:
                break
            if run.complete_to >= min(root.complete_to, branch.at_most):
                return False  # the budget was not what stopped it
            affordable = 0.7 * branch.seconds_left / max(time.monotonic() - began, 1e-3)
            growth = min(GROWTH, affordable, largest / self._most_nodes)
            if growth < WORTH_BUILDING:
                return False
            self._most_nodes = math.ceil(growth * self._most_nodes)
        return True

    def _lattice_up_to(self, at_most: Fraction) -> PatternLattice | None:
        """The patterns for a diagram. They are linked again only if the last ones fall short."""
        if self._lattice is None or self._lattice.tree.gap < float(at_most - self._base):
            self._lattice = None  # to free its memory first
            patterns = self._relaxation.priced_patterns(at_most, self._branch.should_stop)
            if patterns is not None:
                self._lattice = PatternLattice(patterns, self._branch.check)
        return self._lattice

    def _gap_to_cutoff(self) -> float:
        """The gap of a diagram that would settle the branch."""
        return max(0.0, float(self._branch.at_most - self._base))

    def _first_gap(self) -> float:
        """A gap that holds a modest number of patterns."""
        reduced_costs = self._dual.periods.reduced_costs(self._dual.prices)
        widest = 4 * self._branch.costs.typical_cost
        if len(reduced_costs) <= FIRST_PATTERNS:
            return widest
        modest = float(np.partition(reduced_costs, FIRST_PATTERNS)[FIRST_PATTERNS])
        return min(widest, max(modest, widest / 100))

    def _next_gap(self, too_wide: float) -> float | None:
        """The gap of the next diagram, or None if none within reach is worth building.

        The arcs are taken to grow as a power of the gap, fitted to the last two diagrams.
        """
        last = self._attempts[-1]
        last_gap = max(last.gap, self._branch.costs.typical_cost / 1000)
        power = 2.5
        if len(self._attempts) > 1:
            earlier = self._attempts[-2]
            if 0 < earlier.gap < last.gap:
                power = math.log(last.arcs / earlier.arcs) / math.log(last.gap / earlier.gap)
                power = min(max(power, 1.0), 6.0)

        by_memory = 0.9 * self._most_arcs / last.arcs
        by_time = 0.6 * self._branch.seconds_left / max(last.seconds, 1e-3)
        most_growth = min(by_memory, by_time)
        if last.arcs < FIRST_ARCS / LEAP:
            most_growth = by_memory  # a small diagram's time says little about a large one's
        if most_growth < 1:
            return None

        def gap_for(growth: float) -> float:
            return float(last_gap * growth ** (1 / power))

        to_cutoff = self._gap_to_cutoff()
        if to_cutoff < too_wide and to_cutoff <= gap_for(min(LEAP, most_growth)):
            return 2 * to_cutoff + 1  # the cutoff itself will be the limit
        growth = most_growth
        if most_growth > 2 * GROWTH:
            growth = min(GROWTH, math.sqrt(most_growth))
        gap = min(gap_for(growth), (last_gap + too_wide) / 2)
        if gap < gap_for(WORTH_BUILDING):
            return None
        return gap
