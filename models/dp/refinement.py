"""Refining a diagram until its shortest path is a plan, or it has no path left.

This is successive sublimation dynamic programming (Ibaraki and Nakamura, 1994). The requirements
that the paths ignore are priced with Lagrange multipliers, which are tuned on the diagram itself.
Every node that lies on no path within the limit is dropped. Then one more requirement is enforced
by state augmentation, and so on. A plan's path has the same length under any multipliers, or a
shorter one, so no step loses a plan within the limit.

Where the diagram would outgrow its budget, the limit is lowered. The run then ends in a bound, and
not in a proof.

The requirements are automata over the labels. A path must start each job as often as the job has
tasks, keep the goal's totals, and keep the precedences.
"""

import copy
import logging
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats, rounding_error
from ..bounds.costs import PricedTotals, SeparableCosts, Total
from ..bounds.maximiser import QuasiNewton, ValueAndGradient
from ..integer.problem import JobPrecedence
from ..search.tightening import Branch
from .diagram import Automaton, DecisionDiagram, Labels, no_automaton
from .kernels import NONE, Transitions

logger = logging.getLogger(__name__)

FEW_STATES = 12  # a total with more is enforced after the jobs, when the diagram is small again


TEMPERATURES_IN_GAP = 30  # between the shortest path and the limit, while tuning
EVALUATIONS = 6  # of the smoothed dual, between two prunings
TOLERANCE = 0.02  # in starts of a job
ROOT_ROUNDS = 2  # of tuning and pruning, before any requirement is enforced
NARROWINGS = 6  # the most times that the whole diagram is pruned to the budget anew
SMALL_GAIN = 0.05  # in the limit, as a share of its distance from the shortest path
WORTH_TUNING = 1_000  # nodes
SPLIT_ALLOWANCE = 1.5  # times the budget of nodes, until the tuning that follows a split
MOST_EXACT_NODES = 300_000
MOST_NODES_TO_LIST = 2_000_000  # for finding the placements that survive


class Requirement(NamedTuple):
    """One thing to enforce."""

    automaton: Automaton
    total: int | None  # its position in `path_totals`, if it is one of them


def path_totals(costs: SeparableCosts) -> list[Total]:
    """The number of times that each job starts, and then the goal's own totals."""
    starts = [
        Total((costs.placements.job == index).astype(np.int8), job.count, job.count)
        for index, job in enumerate(costs.problem.jobs)
    ]
    return starts + costs.totals


def requirements(costs: SeparableCosts, labels: Labels) -> Iterator[Requirement]:
    """Every requirement, in the order in which enforcing them raises the bound soonest.

    The totals of few states come first, and then the jobs from the largest. A precedence follows
    as soon as both its jobs have had their turn.
    """
    problem, totals = costs.problem, path_totals(costs)

    def counting(position: int) -> Requirement:
        return Requirement(_counter(totals[position], labels), position)

    def energy(index: int) -> int:
        return problem.jobs[index].size * problem.jobs[index].duration

    goal_totals = range(len(problem.jobs), len(totals))
    yield from (counting(each) for each in goal_totals if totals[each].most < FEW_STATES)
    enforced = set()
    for job in sorted(range(len(problem.jobs)), key=energy, reverse=True):
        yield counting(job)
        enforced.add(job)
        for precedence in problem.precedences:
            pair = {precedence.before, precedence.after}
            if job in pair and pair <= enforced:
                yield Requirement(_clock(precedence, costs, labels), None)
    yield from (counting(each) for each in goal_totals if totals[each].most >= FEW_STATES)


def _counter(total: Total, labels: Labels) -> Automaton:
    """An automaton with a state for each sum of a total's amounts, up to its most."""
    amounts, kind_of_placement = np.unique(np.append(0, total.amounts), return_inverse=True)
    kinds = np.zeros(len(labels), np.int16)
    kinds[: labels.placements] = kind_of_placement[1:]

    sums = newest = {0}
    while newest:
        reached = {each + amount for each in newest for amount in amounts.tolist()}
        newest = {each for each in reached - sums if each <= total.most}
        sums = sums | newest
    states = np.array(sorted(sums))
    after = np.add.outer(amounts, states)
    successors = np.where(after <= total.most, np.searchsorted(states, after), NONE)
    return Automaton(Transitions(kinds, successors.astype(np.int32)), states >= total.least)


def _clock(precedence: JobPrecedence, costs: SeparableCosts, labels: Labels) -> Automaton:
    """An automaton for a precedence between two jobs that each start once.

    In state 0 neither has started, and in state 1 the second has. The other states are the readings
    of a clock, which the first job sets and each period moves on.
    """
    neither, second_started, first_reading = 0, 1, 2
    durations = [each for each in costs.problem.jobs[precedence.before].durations() if each]
    ended = first_reading + max(durations, default=0)  # the reading when the first job has ended
    periods = costs.problem.periods
    earliest = ended + min(precedence.min_gap, periods)
    if precedence.max_gap is None or precedence.max_gap >= periods:
        latest = last_reading = earliest  # the clock stops there
    else:
        latest = ended + precedence.max_gap
        last_reading = latest + 1
    states = np.arange(last_reading + 1)

    may_follow = (states == neither) | ((states >= earliest) & (states <= latest))
    successors = [
        states,  # any other placement, or a deferral
        np.where(states < first_reading, states, np.minimum(states + 1, last_reading)),
        np.where(may_follow, second_started, NONE),
    ]
    closing_kind, second_kind = 1, 2
    placements = costs.placements
    kind_of_placement = np.zeros(labels.placements, np.int16)
    kind_of_placement[(placements.job == precedence.after) & (placements.duration > 0)] = (
        second_kind
    )
    for duration in durations:
        with_duration = (placements.job == precedence.before) & (placements.duration == duration)
        kind_of_placement[with_duration] = len(successors)
        successors.append(np.where(states == neither, ended - duration, NONE))

    kinds = np.full(len(labels), closing_kind, np.int16)
    kinds[: labels.placements] = kind_of_placement
    transitions = Transitions(kinds, np.array(successors, dtype=np.int32))
    return Automaton(transitions, np.ones(len(states), dtype=bool))


class Refinement:
    """A diagram on its way to a proof.

    Each placement is lengthened by a tiny random amount, less than half the objective's granularity
    for a whole plan. That breaks ties, which would otherwise all survive or all be dropped.

    Args:
        branch: The plans in question.
        diagram: It has a path for each of them with a goal up to `at_most`.
        labels: The diagram's labels.
        at_most: How far it is complete.
        most_cells: The most nodes × states that one pass may work on.

    Attributes:
        multipliers: One for each of the `path_totals`.
    """

    def __init__(
        self,
        branch: Branch,
        diagram: DecisionDiagram,
        labels: Labels,
        at_most: Fraction,
        most_cells: int,
    ) -> None:
        self._branch, self.diagram, self._labels = branch, diagram, labels
        self._most_cells = most_cells
        costs = branch.costs
        self._totals = PricedTotals(path_totals(costs), labels.placements)
        self.multipliers = np.zeros(len(self._totals))
        self._priced = np.ones(len(self._totals), dtype=bool)
        self._search = QuasiNewton()

        tasks = sum(job.count for job in costs.problem.jobs)
        self._terms = tasks + costs.problem.periods + len(self._totals)
        self._noise = branch.lattice.granularity / 2  # the most that a plan is lengthened by
        noise = np.random.default_rng(0).uniform(0, float(self._noise) / tasks, labels.placements)
        self._lengths = labels.costs()
        self._placement_lengths = self._lengths[: labels.placements] + noise
        self._limit = at_most - costs.offset + self._noise  # on a plan's length
        self._shortest = 0.0  # the Lagrangian bound on a plan's length

    @property
    def complete_to(self) -> Fraction:
        """Every plan with a goal up to this is still a path."""
        return self._branch.costs.offset + self._limit - self._noise

    def begin(self, guesses: list[Floats]) -> None:
        """Take the best of some guesses at the multipliers, and prune by it."""
        self.multipliers = max(guesses, key=self._bound_with)
        self._prune(len(self.diagram))

    def narrowed(self, most_nodes: int) -> "Refinement":
        """A copy within a budget of nodes, with its limit as high as tuning can get it.

        Tuning on a large diagram is slow, so it is done on the copy. Multipliers that suit the copy
        may not suit the whole, so they are kept only if they allow a higher limit.
        """
        best = self._copy(self.multipliers, most_nodes)
        for _ in range(NARROWINGS):
            tuned = best._copy(best.multipliers, len(best.diagram))
            tuned._tune(ROOT_ROUNDS)
            if best.complete_to >= min(self.complete_to, self._branch.at_most):
                self.multipliers = tuned.multipliers
                return tuned

            trial = self._copy(tuned.multipliers, most_nodes)
            if trial._limit <= best._limit:
                trial = self._copy((best.multipliers + tuned.multipliers) / 2, most_nodes)
            gain = trial._limit - best._limit
            logger.debug("Tuned: paths from %g to %g", trial._shortest, trial._limit)
            if gain > 0:
                best = trial
                self.multipliers = best.multipliers
            if gain < SMALL_GAIN * (best._limit - best._shortest):
                break
        best._tune(1)
        return best

    def _tune(self, rounds: int) -> None:
        """Improve the multipliers and prune by them, a few times."""
        for _ in range(rounds):
            if len(self.diagram) >= WORTH_TUNING and self._priced.any():
                self._improve_multipliers()
                self._prune(len(self.diagram))

    def _copy(self, multipliers: Floats, most_nodes: int) -> "Refinement":
        """A copy with other multipliers, pruned to a budget. This one stays as it is."""
        other = copy.copy(self)
        other.multipliers, other._priced = multipliers.copy(), self._priced.copy()
        other._search = copy.deepcopy(self._search)
        other._prune(most_nodes)
        return other

    def enforce_all(self, most_nodes: int) -> None:
        """Enforce every requirement, within a budget of nodes, and offer the best plan left."""
        for automaton, total in requirements(self._branch.costs, self._labels):
            affordable = self._most_cells // len(automaton.accepts)
            if len(self.diagram) > affordable:
                self._prune(affordable)
            if self.diagram.empty or self.complete_to < self._branch.bound - self._noise:
                return
            if total is not None:
                self._priced[total] = False
                self.multipliers[total] = 0.0
            self._split(automaton, math.floor(SPLIT_ALLOWANCE * most_nodes))
            if len(self.diagram) >= WORTH_TUNING and self._priced.any():
                self._improve_multipliers()
                self._prune(most_nodes)
            logger.debug(
                "Enforced %s: %d nodes, paths from %g to %g",
                total,
                len(self.diagram),
                self._shortest,
                self._limit,
            )
        if not self.diagram.empty:
            self._offer_best()

    def _offer_best(self) -> None:
        """Now that every path is a plan, find the best in exact arithmetic."""
        branch = self._branch
        error = self._rounding_error()
        window = 2 * error
        if 4 * error >= self._noise:  # rounding can hide a difference between two goals
            window += float(self._noise)
        limit = self._shortest + window
        lengths = self._lengths_with(self.multipliers)
        near_ties = self.diagram.split(
            no_automaton(len(lengths)), lengths, limit, MOST_EXACT_NODES, branch.check
        )
        best = near_ties.diagram.exact_shortest_path(self._labels.exact_cost, branch.check)
        if best is None:
            return
        cost, path = best
        branch.offer(label for label in path if label < self._labels.placements)
        if near_ties.limit == limit:
            unseen = branch.lattice.above(self.complete_to)
            branch.raise_bound(min(branch.costs.offset + cost, unseen))

    def _prune(self, most_nodes: int) -> None:
        """Drop the nodes that lie on no path within the limit."""
        self._split(no_automaton(len(self._labels)), most_nodes)

    def _split(self, automaton: Automaton, most_nodes: int) -> None:
        """Split the diagram by an automaton, and pass on the bound that follows."""
        branch, offset = self._branch, self._branch.costs.offset
        wanted = branch.at_most - offset + self._noise
        self._limit = min(self._limit, wanted)
        allowance, error = self._totals.allowance(self.multipliers), self._rounding_error()
        limit = float(self._limit) + allowance + error
        lengths = self._lengths_with(self.multipliers)
        split = self.diagram.split(automaton, lengths, limit, most_nodes, branch.check)
        self.diagram, self._shortest = split.diagram, split.shortest - allowance

        bound = branch.lattice.above(self.complete_to)
        if split.shortest <= limit:
            bound = min(bound, offset + Fraction(self._shortest - error) - self._noise)
        branch.raise_bound(bound)
        if split.limit < limit:
            self._limit = min(self._limit, Fraction(split.limit - allowance - error))
        elif self._limit == wanted and len(self.diagram) < MOST_NODES_TO_LIST:
            present = self.diagram.labels()
            branch.survivors = present[present < self._labels.placements].tolist()
        if self.diagram.empty:
            branch.raise_bound(branch.lattice.above(self.complete_to))

    def _improve_multipliers(self) -> None:
        """Improve the multipliers on a smoothed dual, which also makes the short paths few."""
        gap = max(float(self._limit) - self._shortest, self._rounding_error())
        temperature = gap / TEMPERATURES_IN_GAP

        def smoothed(scaled: Floats) -> ValueAndGradient:
            multipliers = scaled * temperature
            lengths = self._lengths_with(multipliers)
            paths = self.diagram.soft_paths(
                lengths, temperature, self._labels.placements, self._branch.check
            )
            totals = self._totals.smoothed(multipliers, temperature, paths.usage)
            value = paths.value + totals.value / temperature
            return ValueAndGradient(value, totals.gradient * self._priced)

        scaled = self._search.maximise(
            smoothed, self.multipliers / temperature, EVALUATIONS, TOLERANCE
        )
        self.multipliers = scaled * temperature * self._priced

    def _bound_with(self, multipliers: Floats) -> float:
        """The Lagrangian bound on a plan's length."""
        shortest = self.diagram.shortest(self._lengths_with(multipliers), self._branch.check)
        return shortest - self._totals.allowance(multipliers)

    def _lengths_with(self, multipliers: Floats) -> Floats:
        """The length of each label, with the charges. The array is reused by the next call."""
        charges = self._totals.charges(multipliers)
        self._lengths[: self._labels.placements] = self._placement_lengths + charges
        return self._lengths

    def _rounding_error(self) -> float:
        """More than floats can be wrong about the length of a plan's path."""
        size = float(self._branch.costs.magnitude + self._noise)
        return rounding_error(self._terms, size + self._totals.size(self.multipliers))
