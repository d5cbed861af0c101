"""Capacity outage probability tables: the distribution of the capacity lost to forced outages.

Units fail independently, so a table is built by convolving them one at a time. Capacity is counted
in whole steps. Only sums of positive terms are taken, so even a tiny probability keeps its digits.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Steps = NDArray[Any]  # whole numbers: int64, or Python's own where those would overflow


class Tail(NamedTuple):
    """What lies beyond each of some levels of lost capacity."""

    probability: Floats  # P(lost > level)
    excess: Floats  # E[max(lost − level, 0)]


class OutageTable(Protocol):
    """The distribution of the capacity that is lost, for levels from 0 up to some top."""

    def up_to(self, top: int) -> "OutageTable":
        """A copy that need only answer for levels up to `top`."""

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""

    def tail(self, levels: Steps) -> Tail:
        """The tail beyond each level."""


@dataclass
class DenseTable:
    """A table with an entry for every step, which suits a fleet of many units."""

    beyond: Floats  # P(lost > x), for x from 0 to the top
    excess: float = 0.0  # E[max(lost − top, 0)]

    def up_to(self, top: int) -> "DenseTable":
        """A copy that ends at `top`."""
        return DenseTable(self.beyond[: top + 1].copy(), self._excess_over(top))

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""
        entries = len(self.beyond)
        self.excess = (1 - rate) * self.excess + rate * self._excess_over(entries - 1 - size)
        shift = min(size, entries)
        failed = rate * self.beyond[: entries - shift]
        self.beyond *= 1 - rate
        self.beyond[shift:] += failed
        self.beyond[:shift] += rate

    def tail(self, levels: Steps) -> Tail:
        """The tail beyond each level."""
        lowest = int(levels.min())
        from_top = np.cumsum(self.beyond[lowest:-1][::-1])
        excess = self.excess + np.append(from_top[::-1], 0.0)
        positions = levels.astype(np.int64)
        return Tail(self.beyond[positions], excess[positions - lowest])

    def _excess_over(self, level: int) -> float:
        return self.excess + float(self.beyond[max(level, 0) : -1].sum()) + max(-level, 0)


@dataclass
class SparseTable:
    """A list of the outcomes, which stays exact for a few units however many decimals they have."""

    lost: Steps  # ascending
    probabilities: Floats

    def up_to(self, top: int) -> "SparseTable":
        """A copy. It keeps every outcome."""
        return SparseTable(self.lost, self.probabilities)

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""
        outcomes = np.concatenate([self.lost, self.lost + size])
        weights = np.concatenate([(1 - rate) * self.probabilities, rate * self.probabilities])
        self.lost, position = np.unique(outcomes, return_inverse=True)
        self.probabilities = np.bincount(position, weights).astype(np.float64)

    def tail(self, levels: Steps) -> Tail:
        """The tail beyond each level."""
        at_least = _sums_from_each(self.probabilities)
        rises = np.diff(self.lost).astype(np.float64)
        excess_at_outcome = np.append(_sums_from_each(rises * at_least[1:-1]), 0.0)
        following = np.searchsorted(self.lost, levels, side="right")
        distance = self.lost[np.minimum(following, len(self.lost) - 1)] - levels
        probability = at_least[following]
        excess = excess_at_outcome[following] + probability * distance.astype(np.float64)
        return Tail(probability, excess)


def _sums_from_each(values: Floats) -> Floats:
    """The sum of the values from each position on, and then a 0."""
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)
