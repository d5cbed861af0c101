"""The dynamic programme: diagrams for ever wider gaps above the Lagrangian bound.

Each diagram that is refined to nothing raises the bound to the top of its gap. The first that has a
plan left has the best one.

A diagram's *slack* is the part of its gap that is not known to be spent by every plan. Its size
cannot be told beforehand, but grows roughly as a power of the slack. So the first diagram is
small, and each later one is planned to be several times the last, until one reaches the cutoff.
"""

import logging
import math
import time
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats
from ..bounds.relaxation import LagrangianRelaxation
from ..search.tightening import Branch, StoppedError
from .forward_pass import DiagramBuilder, PatternTable, TooLargeError
from .kernels import compile_kernels
from .refinement import Refinement

logger = logging.getLogger(__name__)

SMALL_ARCS = 4_000_000  # a diagram may always be tried with this budget
GROWTH = 4.0  # of the arcs, from one diagram to the next
LEAP = 12.0  # the growth that is accepted in order to reach the cutoff
LEAST_GROWTH = 1.25  # for which another diagram is worth building
LEAST_POWER, USUAL_POWER, MOST_POWER = 1.5, 2.5, 6.0
MEMORY_SHARE = 0.85  # of the most arcs, that a diagram is planned to have
TIME_SHARE = 0.6  # of the time left, that one step is planned to take
OVERRUN = 5  # times the expected arcs, at which a diagram is given up
MOST_FAILURES = 6


FIRST_PATTERNS = 40_000  # within the first gap
WIDEST_FIRST_GAP = 4  # typical costs
TABLE_MARGIN = 2  # a table of patterns is made for this many times the gap at hand
WORTH_SUFFIX_BOUNDS = 8_000_000  # arcs; a smaller diagram is built sooner than they are found
SUFFIX_PROFILES = 400_000  # for each period's suffix bound
SUFFIX_PROFILES_PER_SECOND = 10_000  # of the time that is left
FIRST_NODES = 200_000  # the budget of the first refinement
NODE_GROWTH = 3.0  # of that budget, from one refinement to the next
TABLE_SPARE = 1.001  # a table must reach this far past a gap, as the builder allows for rounding
SUFFIX_STEPS = 12  # into which a moderate slack is divided, for raising a suffix bound
SLACK_AFTER_SUFFIXES = 1 / 3  # of that slack, for the next diagram
ARCS_PER_NODE = 5  # a node under refinement takes the memory of so many arcs under construction


class Target(NamedTuple):
    """The next diagram to build."""

    slack: float
    expected_arcs: float
    most_arcs: int


class _Size(NamedTuple):
    """What is known or guessed of a diagram."""

    slack: float
    arcs: float


class SlackPlanner:
    """The sizes of the diagrams so far, and what they say about the next.

    Args:
        first_slack: The slack to begin with, above 0.
        most_arcs: The size of the largest diagram that may be built.
    """

    def __init__(self, first_slack: float, most_arcs: int) -> None:
        self._first_slack, self._most_arcs = first_slack, most_arcs
        self._built: list[_Size] = []
        self._failed: list[_Size] = []
        self._seconds_per_arc = 0.0

    def built(self, slack: float, arcs: int, seconds: float) -> None:
        """Note a diagram, and how long it took."""
        self._built.append(_Size(max(slack, self._first_slack / 1000), arcs))
        if arcs > SMALL_ARCS / 10:  # a smaller one's time says little about a large one's
            self._seconds_per_arc = seconds / arcs

    def failed(self, target: Target) -> None:
        """Note that a diagram passed its budget."""
        self._failed.append(_Size(target.slack, 2 * target.most_arcs))

    def next_target(self, to_cutoff: float, seconds_left: float) -> Target | None:
        """The next diagram, or None if none that is worth building is within reach.

        Args:
            to_cutoff: The slack that would settle the matter.
            seconds_left: The time for building and refining it.
        """
        if len(self._failed) > MOST_FAILURES:
            return None
        small = min(SMALL_ARCS, self._most_arcs)
        if not self._built:
            slack = min([self._first_slack, to_cutoff] + [size.slack / 3 for size in self._failed])
            return Target(slack, 0, small)

        last = self._built[-1]
        reach = MEMORY_SHARE * self._most_arcs
        if self._seconds_per_arc:
            reach = min(reach, TIME_SHARE * seconds_left / self._seconds_per_arc)
        most_growth = reach / last.arcs
        power = self._power()

        growth = (max(to_cutoff, last.slack) / last.slack) ** power
        slack = to_cutoff
        if growth > min(LEAP, most_growth):
            growth = most_growth
            if most_growth > 1.5 * GROWTH:
                growth = min(GROWTH, math.sqrt(most_growth))
            if growth < LEAST_GROWTH:
                return None
            slack = min(to_cutoff, last.slack * growth ** (1 / power))
        expected = growth * last.arcs
        return Target(slack, expected, min(self._most_arcs, max(small, round(OVERRUN * expected))))

    def _power(self) -> float:
        """The power of the slack by which the arcs grow beyond the last diagram."""
        last = self._built[-1]
        larger = [size for size in self._failed if size.slack > last.slack]
        if larger and min(larger).arcs > last.arcs:
            return max(1.0, _power_between(last, min(larger)))
        if len(self._built) > 1 and self._built[-2].slack < last.slack:
            return min(max(_power_between(self._built[-2], last), LEAST_POWER), MOST_POWER)
        return USUAL_POWER


def _power_between(smaller: _Size, larger: _Size) -> float:
    """The power law through two sizes."""
    return math.log(larger.arcs / smaller.arcs) / math.log(larger.slack / smaller.slack)


class Programme:
    """The dynamic programme for one branch.

    Args:
        branch: The plans in question.
        relaxation: Their relaxation, with its dual by patterns.
        most_arcs: The size of the largest diagram that may be built.
    """

    def __init__(self, branch: Branch, relaxation: LagrangianRelaxation, most_arcs: int) -> None:
        dual = relaxation.by_patterns
        assert dual is not None
        self._branch, self._relaxation, self._most_arcs = branch, relaxation, most_arcs
        self._base = dual.bound
        self._builder = DiagramBuilder(dual, branch.check)
        self._has_suffix_bounds = False
        first_gap = self._first_gap(dual.periods.reduced_costs(dual.prices))
        self._planner = SlackPlanner(first_gap, most_arcs)
        self._table: PatternTable | None = None
        self._table_is_full = False  # whether no wider one would fit in memory
        self._most_nodes = min(FIRST_NODES, most_arcs)
        # With these multipliers a path's length is the sum of its reduced costs, up to a constant.
        self._guesses: list[Floats] = [np.append(-dual.job_minima(), dual.multipliers)]

    def run(self) -> None:
        """Work until the branch is closed, or its time is up, or no larger diagram would help."""
        compile_kernels()
        with suppress(StoppedError):
            while not self._branch.closed and self._step():
                pass

    def _step(self) -> bool:
        """Work on the next diagram. Return whether another could prove more."""
        branch = self._branch
        to_cutoff = max(0.0, self._gap_of(branch.at_most) - self._builder.least_gap)
        target = self._planner.next_target(to_cutoff, branch.seconds_left)
        if target is None:
            return False
        at_most = branch.at_most
        if target.slack < to_cutoff:
            planned = self._base + Fraction(self._builder.least_gap + target.slack)
            at_most = min(at_most, max(branch.bound, branch.lattice.down(planned)))

        if self._has_suffix_bounds or target.expected_arcs <= WORTH_SUFFIX_BOUNDS:
            try:
                return self._attempt(at_most, target.most_arcs)
            except TooLargeError:
                logger.debug("A slack of %g takes over %d arcs", target.slack, target.most_arcs)
                self._planner.failed(target)
                if self._has_suffix_bounds and at_most <= branch.bound:
                    return False  # no narrower diagram could raise the bound
        if not self._has_suffix_bounds:
            self._bound_suffixes(target.slack / 2)
        return True

    def _attempt(self, at_most: Fraction, most_arcs: int) -> bool:
        """Build and refine a diagram up to a goal. Return whether a wider one could do more."""
        branch, least_gap = self._branch, self._builder.least_gap
        gap = self._gap_of(at_most)
        table = self._table_for(gap)

        began = time.monotonic()
        diagram, labels, gap_reached = self._builder.build(table, gap, most_arcs)
        arcs = len(diagram)
        logger.debug("Built a diagram of %d arcs for a gap of %g", arcs, gap_reached)
        if gap_reached < gap:
            at_most = self._base + Fraction(gap_reached)
        root = Refinement(branch, diagram, labels, at_most, self._most_arcs)
        del diagram  # so that pruning frees its memory
        root.begin(self._guesses)
        self._planner.built(gap - least_gap, arcs, time.monotonic() - began)

        exhausted = self._refine(root)
        first_guess = self._guesses[0]
        self._guesses = [first_guess, root.multipliers, (first_guess + root.multipliers) / 2]
        return exhausted and gap_reached == gap

    def _refine(self, root: Refinement) -> bool:
        """Refine with ever larger budgets. Return whether one of them sufficed."""
        branch = self._branch
        largest = max(1, self._most_arcs // ARCS_PER_NODE)
        while not branch.closed and branch.bound <= root.complete_to:
            began = time.monotonic()
            run = root.narrowed(self._most_nodes)
            run.enforce_all(self._most_nodes)
            gap = self._gap_of(branch.bound)
            logger.debug("Refined it within %d nodes, up to a gap of %g", self._most_nodes, gap)
            if branch.closed or branch.bound > root.complete_to:
                break
            if run.complete_to >= min(root.complete_to, branch.at_most):
                return False  # the budget was not what stopped it
            affordable = TIME_SHARE * branch.seconds_left / max(time.monotonic() - began, 1e-3)
            growth = min(NODE_GROWTH, affordable, largest / self._most_nodes)
            if growth < LEAST_GROWTH:
                return False
            self._most_nodes = math.ceil(growth * self._most_nodes)
        return True

    def _bound_suffixes(self, slack: float) -> None:
        """Find the suffix bounds, given a slack at which a diagram is of moderate size."""
        branch, builder = self._branch, self._builder
        self._has_suffix_bounds = True
        profiles = min(SUFFIX_PROFILES, SUFFIX_PROFILES_PER_SECOND * branch.seconds_left)
        to_cutoff = self._gap_of(branch.cutoff)
        table = self._table_for(2 * slack)
        with suppress(TooLargeError):  # the bounds found until then hold
            builder.bound_suffixes(table, slack / SUFFIX_STEPS, to_cutoff, round(profiles))
        logger.debug("Suffix bounds show a gap of at least %g", builder.least_gap)
        branch.raise_bound(self._base + Fraction(builder.least_gap))
        self._planner = SlackPlanner(SLACK_AFTER_SUFFIXES * slack, self._most_arcs)

    def _table_for(self, gap: float) -> PatternTable:
        """The patterns within a gap, or as many as fit. The last table serves if it can."""
        if self._table is None or not (self._table_is_full or self._table.gap > TABLE_SPARE * gap):
            self._table = None  # to free its memory first
            to_cutoff = self._gap_of(self._branch.at_most)
            wanted = min(TABLE_MARGIN * gap, TABLE_SPARE**2 * to_cutoff)
            patterns = self._relaxation.priced_patterns(wanted, self._branch.should_stop)
            if patterns is None:
                raise StoppedError
            self._table = PatternTable(patterns, wanted, self._branch.check)
            self._table_is_full = patterns.tree.gap < wanted
        return self._table

    def _gap_of(self, goal: Fraction) -> float:
        """How far a value of the goal is above the dual's bound."""
        return max(0.0, float(goal - self._base))

    def _first_gap(self, reduced_costs: Floats) -> float:
        """A gap that holds a modest number of the patterns with these reduced costs."""
        widest = WIDEST_FIRST_GAP * self._branch.costs.typical_cost
        if len(reduced_costs) <= FIRST_PATTERNS:
            return widest
        modest = float(np.partition(reduced_costs, FIRST_PATTERNS)[FIRST_PATTERNS])
        return min(widest, max(modest, widest / 100))
