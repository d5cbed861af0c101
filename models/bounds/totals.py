"""The choices of a problem as arrays, and limits on sums over the choices that a plan makes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..integer.problem import Problem
from .arrays import Floats, Ints, sparse_matrix
from .maximiser import ValueAndGradient
from .water_filling import savings_of


class ChoiceTable(NamedTuple):
    """Every placement of every job, in the order of the jobs and of `Job.placements`."""

    job: Ints
    duration: Ints
    start: Ints
    cut: Ints
    saved: Ints  # the steps × periods by which it falls short of the job's greatest outage
    moved: Ints  # 1 if a replan counts it as a move


class Total(NamedTuple):
    """The amounts of the choices that a plan makes must add up to between `least` and `most`."""

    amounts: Ints
    least: int
    most: int
    name: str = ""


def tabulate_choices(problem: Problem) -> ChoiceTable:
    """List the choices of a problem."""
    runs = []  # choices that differ only in their start
    starts: list[int] = []
    moved: list[int] = []
    for index, job in enumerate(problem.jobs):
        options = [(mode.duration, mode.starts) for mode in job.modes]
        if job.can_defer:
            options.append((0, [0]))
        for (duration, own_starts), (cut, saved) in zip(options, savings_of(job), strict=True):
            runs.append((index, duration, cut, saved, len(own_starts)))
            starts += own_starts
        if problem.is_replan:
            moved += map(job.moves, job.placements())

    *columns, lengths = np.array(runs, dtype=np.int64).reshape(-1, 5).T
    jobs, durations, cuts, savings = (np.repeat(column, lengths) for column in columns)
    moves = np.zeros_like(jobs)
    moves[: len(moved)] = moved
    return ChoiceTable(jobs, durations, np.array(starts, dtype=np.int64), cuts, savings, moves)


class PricedTotals:
    """Totals that are not enforced but priced, each with a Lagrange multiplier of either sign.

    A plan that keeps the totals is charged no more than the `allowance`. So its cost is at least
    its cost plus its charges less the allowance, whatever the multipliers.

    Args:
        totals: The totals.
        choices: The number of choices.
    """

    def __init__(self, totals: Sequence[Total], choices: int) -> None:
        # A multiplier is the price of about the largest amount. Powers of 2 divide exactly.
        largest = [max(1, int(total.amounts.max())) for total in totals]
        units = np.array([2.0 ** math.floor(math.log2(amount)) for amount in largest])
        self._names, self._units = [total.name for total in totals], units
        amounts = np.array([total.amounts for total in totals], dtype=float)
        shape = len(totals), choices
        self._by_total = sparse_matrix(amounts.reshape(shape) / units[:, None], shape)
        self._by_choice = self._by_total.T
        self._least = np.array([float(total.least) for total in totals]) / units
        self._most = np.array([float(total.most) for total in totals]) / units

    def __len__(self) -> int:
        return len(self._most)

    def charges(self, multipliers: Floats) -> Floats:
        """What each choice is charged."""
        charges: Floats = self._by_choice @ multipliers
        return charges

    def by_name(self, multipliers: Floats) -> dict[str, float]:
        """The price of an amount of 1 in each total."""
        return dict(zip(self._names, (multipliers / self._units).tolist(), strict=True))

    def allowance(self, multipliers: Floats) -> float:
        """The most that a plan which keeps the totals is charged."""
        return float(np.maximum(multipliers * self._least, multipliers * self._most).sum())

    def size(self, multipliers: Floats) -> float:
        """A limit on the absolute charges of such a plan, and on the allowance."""
        return float(np.abs(multipliers) @ (self._most + 2))

    def smoothed(self, multipliers: Floats, temperature: float, usage: Floats) -> ValueAndGradient:
        """The negative of the smoothed allowance, and the dual's gradient in the multipliers.

        Args:
            multipliers: One for each total.
            temperature: How much to smooth.
            usage: How often each choice is made at these multipliers.
        """
        at_least = multipliers * self._least / temperature
        at_most = multipliers * self._most / temperature
        greater = np.logaddexp(at_least, at_most)
        target = self._least + np.exp(at_most - greater) * (self._most - self._least)
        return ValueAndGradient(
            -temperature * float(greater.sum()), self._by_total @ usage - target
        )
