"""A minorant of risk as the least of some convex pieces, and the planes that lie under it.

A **piece** is max(floor, exp(intercept + the slopes of the tasks that run)). A period's risk is at
least the least of its pieces. Given a price for each task, a piece less the price of its tasks is
least where one tangent to the exponential says, as under a tangent each task is chosen by itself.
The least over the pieces is the intercept of a plane whose slopes are those prices.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .arrays import Floats, Ints, Mask

TINY = 1e-300  # stands for a risk of 0 where a logarithm is taken
STEEPNESS = 1e4  # of a logarithm beyond a limit, over the distance of that limit
LOG_RANGE = 45.0  # a tangent is sought within so much of the log of the highest price
MOST_STEPS = 40  # of that search
TOLERANCE = 1e-3  # in a smoothed piece's logarithm
FLATTENINGS = (1, 0.3, 0.1, 0.03, 0.01)
ROUNDING = 1e-10  # of the size of a sum's terms: more than adding them in floats can lose


class Piece(NamedTuple):
    """One piece of one period."""

    floor: float
    intercept: float
    slopes: Floats

    @classmethod
    def level(cls, floor: float, tasks: int) -> Self:
        """One that no task raises."""
        return cls(floor, math.log(max(floor, TINY)), np.zeros(tasks))

    @classmethod
    def within(cls, floor: float, sizes: Floats, limit: float) -> Self:
        """One that is level for the tasks whose sizes keep a limit, and soars for any others."""
        return cls(
            floor, math.log(max(floor, TINY)) - STEEPNESS, STEEPNESS * sizes / max(limit, 0.5)
        )


class NetCosts(NamedTuple):
    """By period and piece, the least of the piece less the price of its tasks."""

    costs: Floats
    tangents: Floats  # the log of the slope of the tangent that shows it
    running: Floats  # how far each task then runs


@dataclass(frozen=True, eq=False)
class RiskPieces:
    """The pieces of every period. Prices and slopes have a last axis for the tasks.

    Attributes:
        floors: By period and piece.
        intercepts: The same.
        slopes: By period, piece and task.
    """

    floors: Floats
    intercepts: Floats
    slopes: Floats

    @classmethod
    def of(cls, by_period: Sequence[Sequence[Piece]]) -> Self:
        """These pieces. A period with fewer than others is filled up with some that never count."""
        width = max(map(len, by_period))
        spare = Piece.level(1 / math.sqrt(TINY), len(by_period[0][0].slopes))
        rows = [[*pieces, *[spare] * (width - len(pieces))] for pieces in by_period]
        floors, intercepts, slopes = (
            np.array([[piece[field] for piece in row] for row in rows]) for field in range(3)
        )
        return cls(np.maximum(floors, TINY), intercepts, slopes)

    @property
    def rises(self) -> bool:
        """Whether any task adds to any piece."""
        return bool(self.slopes.any())

    def rises_in(self, period: int) -> bool:
        """Whether one does in a period."""
        return bool(self.slopes[period].any())

    def during(self, period: int) -> Self:
        """Those of one period."""
        return type(self)(*(each[period : period + 1] for each in self._arrays))

    def only(self, chosen: Ints) -> Self:
        """Those at some positions in each period."""
        periods = np.arange(len(chosen))[:, None]
        return type(self)(*(each[periods, chosen] for each in self._arrays))

    def limited(self, sizes: Floats, limits: Floats) -> Self:
        """The minorant for the sets of tasks whose sizes keep each period's limit."""
        floors, intercepts, slopes = (each.copy() for each in self._arrays)
        for period, piece in zip(*np.nonzero(~slopes.any(axis=2)), strict=True):
            within = Piece.within(floors[period, piece], sizes, limits[period])
            _, intercepts[period, piece], slopes[period, piece] = within
        return type(self)(floors, intercepts, slopes)

    def at(self, running: Floats) -> Floats:
        """By period and piece, its value where each task runs so far."""
        logs = self.intercepts + np.einsum("pgk,pk->pg", self.slopes, running)
        values: Floats = np.maximum(self.floors, np.exp(np.minimum(logs, -math.log(TINY))))
        return values

    def plane(self, period: int, running: Floats) -> tuple[float, Floats]:
        """The intercept and slopes of a plane under a period's risk that is high at one point.

        It begins as the tangent of the lowest piece there, and its slopes are then improved.
        """
        own = self.during(period)
        (logs,) = own.intercepts + own.slopes @ running
        (smooth,) = own._smooth
        if not smooth.any():
            return float(own.floors.min()), np.zeros_like(running)
        lowest = np.where(smooth, logs, np.inf).argmin()
        direction = np.maximum(own.slopes[0, lowest], 0)

        def height(prices: Floats) -> float:
            return float(own.least_net_costs(prices[None])[0][0] + prices @ running)

        # Far out a risk levels off, so a flatter plane may be the higher.
        risk = math.exp(min(logs[lowest], math.log(own._ceiling)))
        prices = max((risk * share * direction for share in FLATTENINGS), key=height)
        return float(own.least_net_costs(prices[None])[0][0]), prices

    def level_prices(self, work: Floats) -> Floats:
        """Each task's marginal risk if its periods of work could be spread to level the risk."""
        smooth = self._smooth
        slopes = self.slopes * smooth[:, :, None]
        possible = slopes.any(axis=1)
        spread = possible * work / np.maximum(possible.sum(axis=0), 1)
        growths = np.maximum(np.einsum("pgk,pk->pg", slopes, spread), TINY)
        loads = spread @ slopes.max(axis=(0, 1))
        if not loads.any():
            return np.zeros(spread.shape)

        def multiples(level: float) -> Floats:
            """How many times its even share of the work each piece takes up to a risk."""
            return np.where(smooth, np.clip(level - self.intercepts, 0, None) / growths, -1.0)

        low, high = math.log(TINY), -math.log(TINY)
        for _ in range(MOST_STEPS):
            level = (low + high) / 2
            taken = np.maximum(multiples(level).max(axis=1), 0) @ loads
            low, high = (level, high) if taken < loads.sum() else (low, level)
        nearest = np.where(smooth, (high - self.intercepts) / growths, -np.inf).argmax(axis=1)
        prices: Floats = math.exp(high) * np.maximum(slopes[np.arange(len(slopes)), nearest], 0)
        return prices

    def least_net_costs(self, prices: Floats) -> tuple[Floats, Floats]:
        """No set of tasks has less risk in a period, less its price, than the first result.

        The second has the slope of the tangent that shows it for each piece.
        """
        tangents = np.exp(self.net_costs(prices, 1e-7 * max(prices.max(), TINY)).tangents)
        heights = np.maximum(tangents, self.floors)
        lines = tangents * (self.intercepts - np.log(heights))
        gains = np.maximum(prices[:, None] - tangents[:, :, None] * self.slopes, 0).sum(axis=2)
        sizes = heights + np.abs(lines) + gains + np.abs(prices).sum(axis=1)[:, None]
        return (heights + lines - gains - ROUNDING * sizes).min(axis=1), tangents

    def net_costs(self, prices: Floats, softness: float, start: Floats | None = None) -> NetCosts:
        """The net costs if a task that runs as far as x is also charged `softness` × x² / 2.

        Each tangent is found by Newton's method within a bracket, from `start` if that is given.
        """
        periods, width, tasks = self.slopes.shape
        slopes, intercepts = self.slopes.reshape(-1, tasks), self.intercepts.ravel()
        floors = self.floors.ravel()
        log_floors = np.log(floors)
        scaled = prices / softness
        middle = math.log(max(prices.max(), softness))
        low, high = np.full((2, len(floors)), [[middle - LOG_RANGE], [middle + LOG_RANGE]])
        logs = np.full(len(floors), middle) if start is None else start.ravel().copy()
        running = np.empty_like(slopes)
        moving = np.arange(len(floors))
        for steps_left in reversed(range(MOST_STEPS)):
            own, log = slopes[moving], logs[moving]
            tangents = np.exp(log) / softness
            wanted = scaled[moving // width] - tangents[:, None] * own
            running[moving] = taken = np.clip(wanted, 0, 1)
            excess = intercepts[moving] + np.einsum("gk,gk->g", own, taken)
            excess -= np.maximum(log, log_floors[moving])
            low[moving] = below = np.where(excess > 0, log, low[moving])
            high[moving] = above = np.where(excess > 0, high[moving], log)
            own *= taken == wanted
            fall = tangents * np.einsum("gk,gk->g", own, own) + (log > log_floors[moving])
            trial = log + excess / np.maximum(fall, TINY**0.5)
            trial = np.where((below < trial) & (trial < above), trial, (below + above) / 2)
            # What the net cost could still rise by, in units of the softness.
            doubt = tangents * np.abs(excess) * np.expm1(np.abs(trial - log))
            unsettled = (doubt > TOLERANCE**2) & (above - below > ROUNDING)
            if not steps_left or not unsettled.any():
                break
            moving = moving[unsettled]
            logs[moving] = trial[unsettled]

        tangents = np.exp(logs)
        heights = np.maximum(tangents, floors)
        exponents = intercepts + np.einsum("gk,gk->g", slopes, running) - np.log(heights)
        costs = heights + tangents * exponents
        costs += softness / 2 * np.einsum("gk,gk->g", running, running)
        by_period = running.reshape(periods, width, tasks)
        costs = costs.reshape(periods, width) - np.einsum("pgk,pk->pg", by_period, prices)
        return NetCosts(costs, logs.reshape(periods, width), by_period)

    @property
    def _smooth(self) -> Mask:
        """By period and piece, whether it is neither level nor stands for a limit."""
        smooth: Mask = self.slopes.any(axis=2) & (self.intercepts > -STEEPNESS / 2)
        return smooth

    @property
    def _ceiling(self) -> float:
        """The lowest of the level pieces."""
        return float(self.floors[~self.slopes.any(axis=2)].min(initial=1 / math.sqrt(TINY)))

    @property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return self.floors, self.intercepts, self.slopes
