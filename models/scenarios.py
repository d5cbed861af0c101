"""What an outage costs in each scenario, which may depend on when it starts.

This is the risk of the ROADEF/EURO 2020 challenge. It can run to a hundred million numbers, so it
is held in floats. With one scenario in each period it is simply a cost for each start.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from .lattice import freeze_numbers, freeze_sequences

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class TaskRisk:
    """One task's risk for each of its starts. `from_starts` is the easy way to make one.

    Args:
        values: For each start in turn, for each period of the outage, the risk in each scenario of
            that period.
        edges: Where each start's values begin, for the starts 1, 2 and so on, and then where the
            last ones end. A start without values has no risk.
    """

    values: "NDArray[np.float64]"
    edges: "NDArray[np.int64]"

    @classmethod
    def from_starts(cls, risks: Mapping[int, Sequence[Sequence[float]]]) -> "TaskRisk":
        """Pack a task's risks.

        Args:
            risks: For each start, for each period of the outage, the risk in each scenario.
        """
        import numpy as np

        values: list[float] = []
        edges = [0]
        for start in range(1, max(risks, default=0) + 1):
            for scenarios in risks.get(start, ()):
                values.extend(scenarios)
            edges.append(len(values))
        return cls(np.array(values, dtype=np.float64), np.array(edges, dtype=np.int64))

    def at(self, start: int) -> "NDArray[np.float64]":
        """The values of one start, period after period."""
        if not 1 <= start < len(self.edges):
            return self.values[:0]
        return self.values[self.edges[start - 1] : self.edges[start]]

    def __eq__(self, other: Any) -> bool:
        import numpy as np

        if not isinstance(other, TaskRisk) or not np.array_equal(self.values, other.values):
            return False
        starts = range(1, max(len(self.edges), len(other.edges)))
        return all(len(self.at(start)) == len(other.at(start)) for start in starts)

    def __hash__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, repr=False)
class Scenarios:
    """The data of the objective `scenario_risk`.

    Args:
        counts: The number of scenarios in each period.
        risks: Each task's risk, by the task's name. A task that is not listed has none.
        quantile: The quantile, above 0 and up to 1, whose excess over the mean counts.
        mean_weight: The weight of the mean, from 0 to 1. The excess has the rest.
    """

    counts: tuple[int, ...]
    risks: Mapping[str, TaskRisk]
    quantile: Fraction = Fraction(1)
    mean_weight: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        freeze_sequences(self, "counts")
        freeze_numbers(self, "quantile", "mean_weight")

    def __hash__(self) -> int:
        return hash((self.counts, self.quantile, self.mean_weight))

    def __repr__(self) -> str:
        return f"<Scenarios: up to {max(self.counts, default=0)} in {len(self.counts)} periods>"

    @cached_property
    def edges(self) -> list[int]:
        """Where each period's scenarios begin in a row of all of them, and where the last end."""
        return [0, *accumulate(self.counts)]

    @cached_property
    def ranks(self) -> list[int]:
        """For each period, the position of the quantile among its sorted scenarios, from 0."""
        # In floats, as the challenge's checker takes it, so that both pick the same scenario.
        return [math.ceil(count * float(self.quantile)) - 1 for count in self.counts]
