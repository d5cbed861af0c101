"""The sweep: ruling out starts by dynamic programming over the periods, with more and more remembered.

A plan's level is at least the relaxation's bound plus the regrets of its starts and patterns. So the plans within
some room of the bound are paths of a network, and an arc on no such path can go.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..bounds.lagrangian import LagrangianRelaxation
from ..search.subproblem import Assignment, Choice, Subproblem
from .augmentation import NOTHING, memories
from .diagram import AbandonedError, DecisionDiagram
from .profiles import profile_network

MOST_ARCS = 6_000_000  # about 400 MB at the peak


@dataclass(frozen=True)
class Swept:
    """What is known of the plans with a level up to the one that was swept for."""

    complete: bool
    choices: set[Choice] | None = None  # they make no others; None if the sweep got nowhere
    bound: Fraction | None = None  # of their level; None if there are none
    best: Assignment | None = None


def sweep(
    subproblem: Subproblem,
    relaxation: LagrangianRelaxation,
    at_most: Fraction,
    should_stop: Callable[[], bool],
) -> Swept:
    """`subproblem` has the problem that was relaxed."""
    assert relaxation.patterns is not None

    def check(arcs: int) -> None:
        if arcs > MOST_ARCS or should_stop():
            raise AbandonedError

    room = float(at_most - relaxation.bound)
    regrets = dict(zip(subproblem.choices, relaxation.choice_reduced_costs().tolist(), strict=True))
    network: DecisionDiagram | None = None
    complete = True
    try:
        network = profile_network(
            subproblem.problem,
            relaxation.patterns,
            relaxation.pattern_reduced_costs(),
            regrets,
            room,
            check,
        )
        for memory in (
            NOTHING,
            *memories(subproblem.problem, subproblem.cuts, subproblem.most_moves),
        ):
            if network.least <= room:
                network = network.remembering(memory, check)
    except AbandonedError:
        complete = False
    if network is None:
        return Swept(False)
    if network.least > room:
        return Swept(True, set())
    best = subproblem.assign(Counter(network.best_path())) if complete else None
    return Swept(complete, network.choices(), relaxation.bound + Fraction(network.least), best)
