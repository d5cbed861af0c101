"""A network whose paths run through the periods. Every plan within a given regret is one of its paths.

Within a period, layers are taken in order, and a path may pass any of them by. One that it takes makes a choice and
leads to another node of the same period. The closing layer leads on to the next period.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..bounds.lagrangian_subproblems import Floats
from ..search.subproblem import Choice

Nodes = NDArray[np.int32]
MOST_SPLIT_NODES = 20_000_000  # in one period


class AbandonedError(Exception):
    """The network has outgrown its budget, or the time is up."""


@dataclass
class Layer:
    choice: Choice | None  # None closes the period
    sources: Nodes
    targets: Nodes
    regret: Floats | float
    onward: Floats = field(
        default_factory=lambda: np.zeros(0)
    )  # the least regret from each source on, by this arc


@dataclass(frozen=True)
class Memory:
    """Something that a path must keep track of: an automaton that starts in state 0."""

    states: int
    step: Callable[
        [Choice | None], NDArray[np.intp] | None
    ]  # each state's successor, or -1; None leaves all alone
    accepts: NDArray[np.bool_]


class DecisionDiagram:
    """A path starts at node 0 of the first period, and ends at any node after the last. `sizes` counts the nodes."""

    def __init__(self, periods: list[list[Layer]], sizes: list[int], room: float) -> None:
        self._periods, self._sizes, self._room = periods, sizes, room
        later = np.zeros(sizes[-1])
        for layers, size in zip(reversed(periods), reversed(sizes[:-1]), strict=True):
            here = np.full(size, np.inf)
            for layer in reversed(layers):
                layer.onward = (later if layer.choice is None else here)[
                    layer.targets
                ] + layer.regret
                here[layer.sources] = np.minimum(here[layer.sources], layer.onward)
            later = here
        self.least = float(later[0])  # the regret of the best path

    def choices(self) -> set[Choice]:
        return {
            layer.choice
            for layers in self._periods
            for layer in layers
            if layer.choice and len(layer.sources)
        }

    def best_path(self) -> Iterator[Choice]:
        node = 0
        for layers in self._periods:
            while layers:
                exits = [
                    (each.onward[arc], at, arc)
                    for at, each in enumerate(layers)
                    for arc in np.flatnonzero(each.sources == node)
                ]
                _, at, arc = min(exits)
                taken, layers = layers[at], layers[at + 1 :]
                node = taken.targets[arc]
                if taken.choice:
                    yield taken.choice

    def remembering(self, memory: Memory, check: Callable[[int], None]) -> "DecisionDiagram":
        """Split each node by the memory's states, keeping only the arcs that a path within the room can take."""
        periods: list[list[Layer]] = []
        sizes, arcs = [], 0
        if max(self._sizes) * memory.states > MOST_SPLIT_NODES:
            raise AbandonedError
        here = np.full(self._sizes[0] * memory.states, np.inf)
        here[0] = 0
        for layers, following in zip(self._periods, self._sizes[1:], strict=True):
            later = np.full(following * memory.states, np.inf)
            split = [self._split(layer, memory, here, later) for layer in layers]
            numbers = np.cumsum(np.isfinite(here), dtype=np.int32) - 1
            for layer in split:
                layer.sources = numbers[layer.sources]
            for layer in split[:-1] + (periods[-1][-1:] if periods else []):
                layer.targets = numbers[layer.targets]
            periods.append([layer for layer in split if len(layer.sources) or layer.choice is None])
            sizes.append(int(np.isfinite(here).sum()))
            arcs += sum(len(layer.sources) for layer in split)
            check(arcs)
            here = later
        last = periods[-1][-1]
        last.regret = np.where(memory.accepts[last.targets % memory.states], last.regret, np.inf)
        last.targets = np.zeros_like(last.targets)
        return DecisionDiagram(periods, [*sizes, 1], self._room)

    def _split(self, layer: Layer, memory: Memory, here: Floats, later: Floats) -> Layer:
        states, successors = memory.states, memory.step(layer.choice)
        so_far = here.reshape(-1, states).take(layer.sources, axis=0)
        if successors is not None:
            so_far[:, successors < 0] = np.inf
        places = np.flatnonzero(so_far + layer.onward[:, None] <= self._room)
        arc, state = np.divmod(places, states)
        sources = layer.sources[arc] * states + state
        targets = layer.targets[arc] * states + (state if successors is None else successors[state])
        regret = layer.regret[arc] if isinstance(layer.regret, np.ndarray) else layer.regret
        np.minimum.at(
            later if layer.choice is None else here, targets, so_far.ravel()[places] + regret
        )
        return Layer(layer.choice, sources, targets, regret)
