"""The two sides of the Lagrangian relaxation: jobs that buy periods at given prices, and periods that sell.

Each side answers a vector of prices with its least total cost, softened by a temperature, and that cost's gradient.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..integer.problem import MW_ROW, JobMode, Problem, stretches
from .patterns import Item, Patterns, items_of, size_of
from .shape import LevelShape

Floats = NDArray[np.float64]
Purchase = tuple[int, int, int, float]  # good, offset from the start, length, amount
MOST_ROW_PRICES = 20_000


class Menu:
    """Several choosers, each taking the cheapest of its own consecutive options `weight` times."""

    def __init__(
        self, base: Floats, matrix: sparse.csr_array, lengths: Sequence[int], weights: Sequence[int]
    ) -> None:
        self.base, self.matrix, self.lengths = base, matrix, np.array(lengths)
        self.firsts = np.cumsum(self.lengths) - self.lengths
        self.weights = np.array(weights, dtype=float)

    def regrets(self, prices: Floats) -> tuple[float, Floats]:
        """The least total cost, and what each option costs beyond its chooser's cheapest."""
        costs = self.matrix @ prices + self.base
        least = np.minimum.reduceat(costs, self.firsts)
        costs -= np.repeat(least, self.lengths)
        return float(least @ self.weights), costs

    def soft(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        total, shares = self.regrets(prices)
        shares *= -1 / temperature
        np.exp(np.maximum(shares, -40, out=shares), out=shares)
        sums = np.add.reduceat(shares, self.firsts)
        shares *= np.repeat(self.weights / sums, self.lengths)
        return total - temperature * float(np.log(sums) @ self.weights), shares @ self.matrix


class Periods(Protocol):
    """Prices are a table of goods by periods."""

    opening: Floats
    lowest: Floats  # the least that each price may be

    def purchases(self, mode: JobMode) -> Iterable[Purchase]: ...

    def soft(self, prices: Floats, temperature: float) -> tuple[float, Floats]: ...

    def least(self, prices: Floats) -> float: ...


def job_menu(
    shape: LevelShape, purchases: Callable[[JobMode], Iterable[Purchase]], goods: int
) -> Menu:
    """Every placement's cost, from each good's running sum of prices and, last, the price of a period of cut."""
    problem = shape.problem
    width = problem.periods + 1
    columns, amounts, entries, base, lengths = [], [], [], [], []
    for job in problem.jobs:
        for mode in (*job.modes, *[JobMode(0, range(1), ())] * job.can_defer):
            bought = list(purchases(mode))
            ends = [
                good * width + at
                for good, offset, length, _ in bought
                for at in (offset, offset + length)
            ]
            where = np.add.outer(
                np.array(mode.starts, dtype=np.int32), np.array([*ends, 0], dtype=np.int32)
            )
            where[:, -1] = goods * width
            signed = [
                *(sign * amount for *_, amount in bought for sign in (-1, 1)),
                job.duration - mode.duration,
            ]
            columns.append(where.ravel())
            amounts.append(np.tile(np.array(signed, dtype=float), len(mode.starts)))
            entries.append(np.full(len(mode.starts), len(signed)))
            base.append(
                np.full(
                    len(mode.starts),
                    float(shape.saving_price * job.size * (max(job.durations()) - mode.duration)),
                )
            )
        lengths.append(sum(len(mode.starts) for mode in job.modes) + job.can_defer)
    pointers = np.concatenate([[0], np.cumsum(np.concatenate(entries))])
    matrix = sparse.csr_array(
        (np.concatenate(amounts), np.concatenate(columns), pointers),
        (sum(lengths), goods * width + 1),
    )
    matrix.eliminate_zeros()
    return Menu(np.concatenate(base), matrix, lengths, [job.count for job in problem.jobs])


def _costs(shape: LevelShape, over: Floats) -> Floats:
    """Period costs by how far the MW out pass the knee; where the mean can move, the least they could be."""
    if shape.problem.objective == "ssr":
        return over * over
    return 2 * np.maximum(over + shape.saved[0] / shape.problem.periods, 0)


class FluidPeriods:
    """Periods that sell any amount of MW at its cost (good 0), and of each row up to its limit."""

    def __init__(self, shape: LevelShape) -> None:
        problem, self._shape = shape.problem, shape
        self._knees, self._floor, self._ceiling = (
            np.array(each, dtype=float) for each in (shape.knees, shape.floor, shape.ceiling)
        )
        self._units = _typical_amounts(problem)
        self._goods = {row: good for good, row in enumerate(self._units)}
        self._limits = np.array([problem.rows[row].limits for row in self._units], dtype=float)
        self._limits /= np.array(list(self._units.values()))[:, None]
        self.lowest = np.zeros_like(self._limits)
        self.lowest[0] = -np.inf
        self.opening = np.zeros_like(self._limits)
        if problem.objective == "ssr":
            self.opening[0] = (
                2
                * (np.clip(self._knees, self._floor, self._ceiling) - self._knees)
                * self._units[MW_ROW]
            )

    def purchases(self, mode: JobMode) -> Iterable[Purchase]:
        for row, profile in mode.usage:
            for offset, length, amount in stretches(profile) if row in self._goods else ():
                yield self._goods[row], offset, length, amount / self._units[row]

    def soft(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        price, gradient = prices[0] / self._units[MW_ROW], -self._limits
        if self._shape.problem.objective == "ssr":
            sold = np.clip(self._knees + price / 2, self._floor, self._ceiling)
            costs = _costs(self._shape, sold - self._knees) - price * sold
        else:
            kink = self._knees - self._shape.saved[0] / len(price)
            corners = np.array(
                [self._floor, np.clip(kink, self._floor, self._ceiling), self._ceiling]
            )
            options = _costs(self._shape, corners - self._knees) - price * corners
            shares = np.exp((options.min(axis=0) - options) / max(temperature, 1e-200))
            costs = options.min(axis=0) - temperature * np.log(shares.sum(axis=0))
            sold = (shares * corners).sum(axis=0) / shares.sum(axis=0)
        gradient[0] = -sold / self._units[MW_ROW]
        return float(costs.sum() - (prices[1:] * self._limits[1:]).sum()), gradient

    def least(self, prices: Floats) -> float:
        return self.soft(prices, 0.0)[0]


def _typical_amounts(problem: Problem) -> dict[int, float]:
    """The rows to price, MW first and then the most used, each with its mean amount."""
    users: Counter[int] = Counter({MW_ROW: 0})
    totals: Counter[int] = Counter()
    for row, profile in (use for job in problem.jobs for mode in job.modes for use in mode.usage):
        users[row] += len(profile)
        totals[row] += sum(profile)
    rows = sorted(users, key=lambda row: (row != MW_ROW, -users[row]))[
        : max(2, MOST_ROW_PRICES // problem.periods)
    ]
    return {row: max(1.0, totals[row] / max(1, users[row])) for row in rows}


class PatternPeriods:
    """Periods that each sell one of their patterns. The goods are the items."""

    def __init__(self, shape: LevelShape, patterns: Sequence[Patterns]) -> None:
        periods = len(patterns)
        items = {
            item
            for job in shape.problem.jobs
            for mode in job.modes
            for item in items_of(mode)
            if item
        }
        self.goods: dict[Item, int] = {item: good for good, item in enumerate(sorted(items))}
        self.opening = np.zeros((max(1, len(items)), periods))
        self.lowest = np.full_like(self.opening, -np.inf)
        blocks, base = [], []
        for period, (each, knee) in enumerate(zip(patterns, shape.knees, strict=True)):
            columns = np.array(
                [self.goods.get(item, -1) * periods + period for item in each.items], dtype=np.int32
            )
            block = sparse.csr_array(-each.counts.astype(float))
            blocks.append(
                sparse.csr_array(
                    (block.data, columns[block.indices], block.indptr),
                    (len(each.out), self.opening.size),
                )
            )
            base.append(_costs(shape, each.out.astype(float) - float(knee)))
        self.menu = Menu(
            np.concatenate(base),
            sparse.vstack(blocks, "csr"),
            [len(each) for each in base],
            [1] * periods,
        )
        if shape.problem.objective == "ssr":
            knees = np.array(shape.knees, dtype=float)
            price = 2 * (np.clip(knees, np.array(shape.floor), np.array(shape.ceiling)) - knees)
            for item, good in self.goods.items():
                self.opening[good] = size_of(item) * price

    def purchases(self, mode: JobMode) -> Iterable[Purchase]:
        return [
            (self.goods[item], offset, length, 1.0)
            for offset, length, item in stretches(items_of(mode))
            if item
        ]

    def soft(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        total, gradient = self.menu.soft(prices.ravel(), temperature)
        return total, gradient.reshape(prices.shape)

    def least(self, prices: Floats) -> float:
        return self.menu.regrets(prices.ravel())[0]
