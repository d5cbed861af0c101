"""How the search sees an objective: a cost for each placement, plus a sum of terms.

A **term** is a part of the objective that depends on which placements are in it together, such as
one period's risk. Each form that has terms is a subclass of `Terms`, with compiled methods.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ....models.native.bundle import Bundle, virtual_methods
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, Table


@dataclass
class Change:
    """A placement that is added to the schedule, or taken out of it."""

    job: int
    placement: int
    start: int
    end: int
    sign: int  # 1 to add it, -1 to take it out


@virtual_methods
@dataclass(frozen=True)
class Terms(Bundle):
    """One ant's record of the placements that it has committed to. This base class has no terms."""

    changes: Table[Change]  # the ant fills in the first `count` before it calls a method

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """What a term would cost after the changes, which all touch it."""
        return 0.0

    @kernel
    def commit(self, count: int) -> None:
        """Make the changes for good."""

    @kernel
    def true_base(self, base: float) -> float:
        """The base objective of what is committed, given the sum that has guided the search."""
        return base


@dataclass(frozen=True)
class CostModel:
    """An objective, laid out for the placements of one problem.

    Attributes:
        offset: The constant that the costs and terms leave out.
        costs: What each placement costs by itself.
        floors: About the least that each placement can add, with its terms.
        kinds: A number for each placement. Placements of one kind do the same to any term that they
            share, and those of a negative kind do nothing.
        term_count: How many terms there are: none, one for each period, or one for the whole.
        new_terms: Makes the terms of an empty schedule, given an ant's table of changes.
    """

    offset: float
    costs: Floats
    floors: Floats
    kinds: Ints
    term_count: int = 0
    new_terms: Callable[[Table[Change]], Terms] = Terms
