"""The forms that count in floats, and the simplest of them: a cost for each placement."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from ...placement import Placement
from .form import Form

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]

MOST_GRAINS = 2**40  # in a value; beyond that, a sum in floats cannot tell one from the next


class CostForm(Form, ABC):
    """A form whose values are floats in the objective's own unit.

    Attributes:
        granularity: Every value is a whole multiple of this, and floats are fine enough to show it.
            It is None where they are not.
        exact: Whether `value` is the evaluator's up to the rounding of floats, and no estimate.
    """

    granularity: Fraction | None = None
    exact: bool = True

    @abstractmethod
    def value(self, placements: Mapping[int, Placement]) -> float:
        """The objective when the tasks at these positions are placed so, and no others are out."""

    @abstractmethod
    def minorant(self) -> "PlacementCosts":
        """Costs of single placements whose sum is never above the objective.

        They give a quick bound, and a first guess at where each task is cheap.
        """

    def subgradient(self, placements: Mapping[int, Placement]) -> "PlacementCosts | None":
        """Costs whose change from these placements to any others is never above the objective's.

        A form that knows none gives None.
        """
        return None


def resolvable(step: Fraction | None, largest: float) -> Fraction | None:
    """The step as a granularity, if floats can resolve it in values up to `largest`."""
    if step is None or largest > MOST_GRAINS * step:
        return None
    return step


class PlacementCosts(CostForm):
    """A constant, plus a cost for each task that depends on its own placement alone.

    Args:
        costs: For each task and each of its durations, the cost of every start in the horizon. A
            deferred task costs nothing.
        offset: The constant.
        step: A number of which the constant and every cost are exact multiples, if one is known.
    """

    description = "a cost for each start"

    def __init__(
        self,
        costs: Sequence[Mapping[int, "Floats"]],
        offset: float = 0.0,
        step: Fraction | None = None,
    ) -> None:
        self.costs = costs
        self.offset = offset
        if step is not None:
            dearest = [max(abs(each).max() for each in task.values()) for task in costs]
            self.granularity = resolvable(step, abs(offset) + float(sum(dearest)))

    @classmethod
    def from_periods(
        cls,
        by_period: Sequence["Floats"],
        durations: Sequence[Sequence[int]],
        offset: float = 0.0,
        step: Fraction | None = None,
    ) -> "PlacementCosts":
        """The costs of tasks that pay for each period in which they are out.

        Args:
            by_period: For each task, its cost in each period.
            durations: For each task, the durations that it can take.
            offset: The constant.
            step: A number of which the constant and every cost are exact multiples.
        """
        import numpy as np

        costs = []
        for prices, lengths in zip(by_period, durations, strict=True):
            # Running totals would lose a small cost's digits, so each window is summed afresh.
            sums = {length: np.convolve(prices, np.ones(length)) for length in lengths}
            costs.append({length: sums[length][length - 1 :] for length in lengths})
        return cls(costs, offset, step)

    def cost(self, task: int, placement: Placement) -> float:
        """What one task costs at a placement."""
        duration, start = placement
        if not duration:
            return 0.0
        return float(self.costs[task][duration][start])

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The constant plus the tasks' costs."""
        return math.fsum([self.offset, *(self.cost(*placed) for placed in placements.items())])

    def minorant(self) -> "PlacementCosts":
        """The costs themselves."""
        return self

    def subgradient(self, placements: Mapping[int, Placement]) -> "PlacementCosts":
        """The costs themselves."""
        return self

    def signature(self, task: int) -> Hashable:
        """The task's costs."""
        return tuple((duration, costs.tobytes()) for duration, costs in self.costs[task].items())
