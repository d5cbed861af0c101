"""The jobs' side of the Lagrangian relaxation: each takes its cheapest placement at given prices.

The prices are a table of couplings by periods. A coupling is a row or an item, as the periods' side
decides, and a running job is charged for what it uses of each.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..integer.problem import Job, JobMode, Problem
from .arrays import Floats, Ints, sparse_matrix

NEGLIGIBLE = 40.0  # temperatures above the cheapest option; exp is slow far beyond this


class Usage(NamedTuple):
    """An amount of a coupling that a mode uses in each of several periods in a row."""

    coupling: int
    offset: int  # from the start of the outage
    length: int
    amount: float


class GroupMinima:
    """The minimum of each group of consecutive options.

    Args:
        lengths: The number of options in each group.
        weights: How many times each group's minimum counts.
    """

    def __init__(self, lengths: Ints, weights: Floats) -> None:
        self._lengths, self._weights = lengths, weights
        self._firsts = np.cumsum(lengths) - lengths

    def minima(self, costs: Floats) -> Floats:
        """The cost of each group's cheapest option."""
        return np.minimum.reduceat(costs, self._firsts)

    def least(self, costs: Floats) -> float:
        """The least total cost."""
        return float(self.minima(costs) @ self._weights)

    def reduced_costs(self, costs: Floats) -> Floats:
        """What each option costs beyond its group's cheapest."""
        return costs - self.minima(costs).repeat(self._lengths)

    def smoothed(self, costs: Floats, temperature: float) -> tuple[float, Floats]:
        """The total of the soft minima (log-sum-exp), and how often each option is then taken."""
        minima = self.minima(costs)
        shares = minima.repeat(self._lengths)
        shares -= costs
        shares *= 1 / temperature
        np.exp(np.maximum(shares, -NEGLIGIBLE, out=shares), out=shares)
        sums = np.add.reduceat(shares, self._firsts)
        shares *= (self._weights / sums).repeat(self._lengths)
        return float((minima - temperature * np.log(sums)) @ self._weights), shares


class JobSubproblem:
    """What each choice is charged. A usage costs a difference of two running sums.

    Args:
        problem: The problem.
        usages: What a mode of a job uses.
        couplings: The number of couplings.

    Attributes:
        by_job: The choices, grouped by their job.
        total_usage: For each coupling, no less than the sum of the amounts in any plan's usages.
    """

    def __init__(
        self, problem: Problem, usages: Callable[[Job, JobMode], Iterable[Usage]], couplings: int
    ) -> None:
        self._sums_shape = couplings, problem.periods + 1
        self.total_usage = np.zeros(couplings)
        columns = [np.zeros(0, np.int32)]
        amounts = [np.zeros(0)]
        entries = [np.zeros(1, np.int32)]  # in each row of the matrix, after a leading 0
        options = []
        for job in problem.jobs:
            for mode in job.modes:
                ends, signed_amounts = [], []
                for coupling, offset, length, amount in usages(job, mode):
                    first = coupling * (problem.periods + 1) + offset
                    ends += [first, first + length]
                    signed_amounts += [-amount, amount]
                    self.total_usage[coupling] += job.count * amount
                starts = np.array(mode.starts, dtype=np.int32)
                columns.append(np.add.outer(starts, np.array(ends, dtype=np.int32)).ravel())
                amounts.append(np.tile(signed_amounts, len(starts)))
                entries.append(np.full(len(starts), len(ends), np.int32))
            if job.can_defer:
                entries.append(np.zeros(1, np.int32))
            options.append(sum(len(mode.starts) for mode in job.modes) + job.can_defer)

        pointers = np.cumsum(np.concatenate(entries), dtype=np.int32)
        self._by_choice = sparse_matrix(
            (np.concatenate(amounts), np.concatenate(columns), pointers),
            shape=(sum(options), couplings * (problem.periods + 1)),
        )
        self._by_sum = self._by_choice.T
        counts = np.array([job.count for job in problem.jobs], dtype=float)
        self.by_job = GroupMinima(np.array(options), counts)

    def charges(self, prices: Floats) -> Floats:
        """What each choice is charged."""
        running_sums = np.zeros(self._sums_shape)
        np.cumsum(prices, axis=1, out=running_sums[:, 1:])
        charges: Floats = self._by_choice @ running_sums.ravel()
        return charges

    def used(self, usage: Floats) -> Floats:
        """What is used of each coupling in each period, if each choice is made this often."""
        changes = (self._by_sum @ usage).reshape(self._sums_shape)
        used: Floats = -np.cumsum(changes[:, :-1], axis=1)
        return used
