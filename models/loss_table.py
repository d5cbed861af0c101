"""The distribution of the capacity lost to forced outages, in whole steps, as far up as it is needed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass
class LossTable:
    """Only sums of positive terms are taken, so even a tiny probability keeps its digits."""

    odds: NDArray[np.float64]  # P(lost > x), for x from 0 to the table's top
    excess: float  # E[max(lost − top, 0)]

    @classmethod
    def empty(cls, top: int) -> "LossTable":
        return cls(np.zeros(top + 1), 0.0)

    def _excess_over(self, level: int) -> float:
        return self.excess + float(self.odds[max(level, 0) : -1].sum()) + max(-level, 0)

    def up_to(self, top: int) -> "LossTable":
        return LossTable(self.odds[: top + 1].copy(), self._excess_over(top))

    def add_unit(self, size: int, rate: float) -> None:
        self.excess = (1 - rate) * self.excess + rate * self._excess_over(len(self.odds) - 1 - size)
        below = min(size, len(self.odds))
        failed = rate * self.odds[: len(self.odds) - below]
        self.odds *= 1 - rate
        self.odds[below:] += failed
        self.odds[:below] += rate
