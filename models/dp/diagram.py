"""A decision diagram whose paths run through the periods, and the passes over it.

It is zero-suppressed (Minato, 1993): a path is the list of the labels that it takes, and it skips
every label that it does not meet. Each node comes before the nodes that it leads to, so one pass
backwards or forwards over an array finds all shortest paths.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints, Mask
from ..bounds.costs import SeparableCosts
from . import kernels
from .kernels import DEAD, END, NODE, TERMINALS, Nodes, Transitions

NODES_PER_CALL = 2_000_000  # of a kernel, between two checks of the clock
SAMPLE = 200_000  # nodes, from which the limit that meets a budget is estimated

Check = Callable[[], None]  # raises to stop the work


class Automaton(NamedTuple):
    """Something that a path must keep track of. It starts in state 0."""

    transitions: Transitions
    accepts: Mask  # whether a path may end in each state


class Split(NamedTuple):
    """What is left of a diagram after a split."""

    diagram: "DecisionDiagram"
    shortest: float  # the length of its shortest path before any was dropped
    limit: float  # it has every path up to this length


class SoftPaths(NamedTuple):
    """The paths of a diagram, weighted by exp(−length / temperature)."""

    value: float  # the soft minimum of their lengths, in temperatures
    usage: Floats  # how often, on average, they take each placement


@dataclass(frozen=True)
class DecisionDiagram:
    """The nodes, beginning with the two terminals, and the one at which every path begins."""

    nodes: Nodes
    root: int

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def empty(self) -> bool:
        """Whether there is no path."""
        return self.root == DEAD

    def labels(self) -> Ints:
        """The labels that some node has."""
        return np.flatnonzero(np.bincount(self.nodes["label"][TERMINALS:]))

    def shortest(self, lengths: Floats, check: Check) -> float:
        """The length of the shortest path."""
        return float(self._onward(lengths, no_automaton(len(lengths)), check)[self.root, 0])

    def split(
        self, automaton: Automaton, lengths: Floats, limit: float, most_nodes: int, check: Check
    ) -> Split:
        """Keep only paths that an automaton accepts, and only nodes on a path within a limit.

        Each node becomes one for each state in which such a path reaches it.

        Args:
            automaton: What the paths must keep track of.
            lengths: The length of each label.
            limit: The greatest length of interest.
            most_nodes: About how many nodes may be left. The limit is lowered to achieve that.
            check: Is called many times a second.
        """
        through = self._onward(lengths, automaton, check)
        shortest = float(through[self.root, 0])
        if shortest > limit:
            return Split(DecisionDiagram(np.zeros(TERMINALS, NODE), DEAD), shortest, limit)

        so_far = np.full_like(through, np.inf)
        so_far[self.root, 0] = 0.0
        for first, end in self._forwards(check):
            kernels.shortest_through(
                self.nodes, first, end, lengths, automaton.transitions, limit, so_far, through
            )
        del so_far
        through[:TERMINALS] = np.inf
        limit = _limit_for(through.ravel(), limit, most_nodes)
        kept = through <= limit
        del through

        copies = np.zeros(TERMINALS + np.count_nonzero(kept), NODE)
        numbers = np.empty(kept.shape, np.int32)
        numbers[DEAD] = DEAD
        numbers[END] = np.where(automaton.accepts, END, DEAD)
        free = len(copies)
        for first, end in self._backwards(check):
            free = kernels.copy_nodes(
                self.nodes, first, end, automaton.transitions, kept, numbers, copies, free
            )
        return Split(DecisionDiagram(copies, int(numbers[self.root, 0])), shortest, limit)

    def soft_paths(
        self, lengths: Floats, temperature: float, placements: int, check: Check
    ) -> SoftPaths:
        """Weigh all paths at once, by the forward-backward algorithm.

        Args:
            lengths: The length of each label.
            temperature: The extra length that makes a path e times less likely.
            placements: The number of labels, from the first, whose usage is wanted.
            check: Is called many times a second.
        """
        onward = np.empty(len(self))
        onward[DEAD], onward[END] = np.inf, 0.0
        taking = np.empty(len(self), np.float32)
        for first, end in self._backwards(check):
            kernels.soft_onward(self.nodes, first, end, lengths, 1 / temperature, onward, taking)
        value = float(onward[self.root])

        flows = onward  # its memory is free by now
        flows[:] = 0.0
        flows[self.root] = 1.0
        usage = np.zeros(placements)
        for first, end in self._forwards(check):
            kernels.spread_flow(self.nodes, first, end, taking, flows, usage)
        return SoftPaths(value, usage)

    def exact_shortest_path(
        self, cost_of: Callable[[int], Fraction], check: Check
    ) -> tuple[Fraction, list[int]] | None:
        """The cost and the labels of the cheapest path, if any. It is exact, and slow."""
        costs = {label: cost_of(label) for label in self.labels().tolist()}
        nodes = self.nodes.tolist()
        onward = {END: Fraction(0)}
        takes = set()
        for index in range(len(nodes) - 1, TERMINALS - 1, -1):
            label, taken, skipped = nodes[index]
            if skipped in onward:
                onward[index] = onward[skipped]
            if taken in onward and costs[label] + onward[taken] < onward.get(index, math.inf):
                onward[index] = costs[label] + onward[taken]
                takes.add(index)
            if index % 1000 == 0:
                check()
        if self.root not in onward:
            return None

        path, index = [], self.root
        while index != END:
            label, taken, skipped = nodes[index]
            if index in takes:
                path.append(label)
                index = taken
            else:
                index = skipped
        return onward[self.root], path

    def _onward(self, lengths: Floats, automaton: Automaton, check: Check) -> Floats:
        """The length of the shortest way on from each node, in each state."""
        onward = np.empty((len(self), len(automaton.accepts)))
        onward[DEAD] = np.inf
        onward[END] = np.where(automaton.accepts, 0.0, np.inf)
        for first, end in self._backwards(check):
            kernels.shortest_onward(self.nodes, first, end, lengths, automaton.transitions, onward)
        return onward

    def _forwards(self, check: Check) -> Iterator[tuple[int, int]]:
        """Ranges that cover the nodes from the first to the last, with a check before each."""
        for first in range(TERMINALS, len(self), NODES_PER_CALL):
            check()
            yield first, min(first + NODES_PER_CALL, len(self))

    def _backwards(self, check: Check) -> Iterator[tuple[int, int]]:
        """Ranges that cover the nodes from the last to the first, with a check before each."""
        for end in range(len(self), TERMINALS, -NODES_PER_CALL):
            check()
            yield max(end - NODES_PER_CALL, TERMINALS), end


def no_automaton(labels: int) -> Automaton:
    """The automaton of one state, which accepts every path. Splitting by it only prunes."""
    transitions = Transitions(np.zeros(labels, np.int16), np.zeros((1, 1), np.int32))
    return Automaton(transitions, np.array([True]))


def _limit_for(through: Floats, limit: float, most_nodes: int) -> float:
    """The limit, lowered if need be until about `most_nodes` of these lengths are within it."""
    within = int(np.count_nonzero(through <= limit))
    if within <= most_nodes:
        return limit
    # A stride that shares a factor with the number of states would sample only some of them.
    sample = through[np.random.default_rng(0).integers(len(through), size=min(within, SAMPLE))]
    rank = len(sample) * most_nodes // len(through)
    return min(limit, math.nextafter(np.partition(sample, rank)[rank], -math.inf))


class Labels:
    """The first labels are the placements. Each of the others closes a period with some MW out.

    Along a plan's path, the costs of the labels add up to its goal less the goal's offset.

    Attributes:
        placements: The number of labels that are placements.
    """

    def __init__(self, costs: SeparableCosts) -> None:
        self._costs = costs
        self.placements = len(costs.placements.job)
        self._firsts = [self.placements]  # of each period's closing labels, and then their end
        self._outs: list[Ints] = []

    def __len__(self) -> int:
        return self._firsts[-1]

    def closing(self, out: Ints) -> Ints:
        """Add the labels that close the next period with these MW out, and return them."""
        distinct, positions = np.unique(out, return_inverse=True)
        self._outs.append(distinct)
        first = len(self)
        self._firsts.append(first + len(distinct))
        return first + positions

    def costs(self) -> Floats:
        """The cost of each label."""
        closing = [
            self._costs.of_periods(np.array(period), out) for period, out in enumerate(self._outs)
        ]
        return np.concatenate([self._costs.of_placements(), *closing])

    def exact_cost(self, label: int) -> Fraction:
        """The cost of one label, without rounding."""
        costs = self._costs
        if label < self.placements:
            return Fraction(costs.placement_price * int(costs.placement_amounts[label]))
        period = int(np.searchsorted(self._firsts, label, side="right")) - 1
        out = self._outs[period][label - self._firsts[period]]
        return costs.of_period_exactly(period, int(out))
