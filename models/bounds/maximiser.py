"""The one maximiser of Lagrangian duals.

A dual is a sum of minima, and so is concave but has corners. Each minimum is smoothed into a
log-sum-exp (Nesterov, 2005), and that is climbed by limited-memory BFGS (Nocedal, 1980) at falling
temperatures. This affects only how strong a bound is, as the bound comes from the true minima at
the prices found. Anything that has a price can be in the vector: a row in a period, an item of a
pattern, or a total over the horizon.

SciPy has L-BFGS, but `scipy.optimize` takes as long to import as a small case takes to prove, and
it forgets the curvature between calls. Here the same function is climbed again and again with
small changes, so the curvature is worth keeping.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Floats, Ints, Mask

MEMORY = 12  # steps whose curvature is remembered
FIRST_RADIUS = 4.0  # the most that a variable moves in the first step
SUFFICIENT_RISE = 1e-4  # the share of the rise predicted by the slope that a step must achieve
TOLERANCE = 1e-3  # in units of a price; a smaller slope counts as none


class ValueAndGradient(NamedTuple):
    """A function's value and gradient at one point."""

    value: float
    gradient: Floats


class Smoothed(NamedTuple):
    """A smoothed dual that holds near some prices.

    Attributes:
        function: Its value and gradient, at the prices that are free to move.
        free: The positions of those prices, or None for all.
        units: For each of them, a change over which the curvature is about 1, in temperatures.
        proximal_weight: That of a quadratic penalty which keeps them near, in those units.
    """

    function: Callable[[Floats], ValueAndGradient]
    free: Ints | None = None
    units: Floats | float = 1.0
    proximal_weight: float = 0.0


class DualFunction(Protocol):
    """What the maximiser needs of a Lagrangian dual. Its prices are one vector."""

    lowest: Floats | None  # the least that each price may be, if any has a least
    highest: Floats | None

    def smoothed_near(self, prices: Floats, temperature: float) -> Smoothed:
        """The function to climb next."""

    def prove(self, prices: Floats) -> bool:
        """Take the true bound at these prices. Return whether a higher one could be of use."""


def maximise_dual(
    dual: DualFunction,
    prices: Floats,
    temperatures: Iterable[float],
    rounds: int,
    evaluations: int,
    should_stop: Callable[[], bool],
) -> None:
    """Search for the prices at which a dual is highest, and prove a bound at each temperature.

    Args:
        dual: It keeps the best bound.
        prices: Where to begin.
        temperatures: They fall, and are in the unit of the goal.
        rounds: How often the dual is smoothed afresh at each of them.
        evaluations: Of the smoothed dual, in each round.
        should_stop: Is asked before each evaluation.
    """
    search = QuasiNewton()
    for temperature in temperatures:
        for _ in range(rounds):
            if should_stop():
                break
            smoothed = dual.smoothed_near(prices, temperature)
            free: Ints | slice = slice(None)
            if smoothed.free is not None:  # the old curvature is that of other prices
                search, free = QuasiNewton(), smoothed.free
            scale = temperature * smoothed.units
            search.lowest = None if dual.lowest is None else dual.lowest[free] / scale
            search.highest = None if dual.highest is None else dual.highest[free] / scale
            start = prices[free] / scale
            function = _scaled(smoothed, temperature, start)
            prices = prices.copy()
            prices[free] = scale * search.maximise(
                function, start, evaluations, TOLERANCE, should_stop
            )
            if dual.highest is not None:  # which scaling back can pass by a rounding
                np.minimum(prices, dual.highest, out=prices)
        if not dual.prove(prices) or should_stop():
            return


def _scaled(
    smoothed: Smoothed, temperature: float, centre: Floats
) -> Callable[[Floats], ValueAndGradient]:
    """A smoothed dual with its penalty, in the units in which its curvature is about 1."""

    def function(point: Floats) -> ValueAndGradient:
        value, gradient = smoothed.function(point * (temperature * smoothed.units))
        drift = point - centre
        penalty = smoothed.proximal_weight / 2 * float(drift @ drift)
        gradient = gradient * smoothed.units - smoothed.proximal_weight * drift
        return ValueAndGradient(value / temperature - penalty, gradient)

    return function


class _Step(NamedTuple):
    """A move, the fall of the gradient along it, and their inner product."""

    move: Floats
    fall: Floats
    curvature: float


class QuasiNewton:
    """A search that suits functions whose curvature is about 1 in each variable.

    Args:
        lowest: The least that each variable may be, or None if all are free.
        highest: The most.
    """

    def __init__(self, lowest: Floats | None = None, highest: Floats | None = None) -> None:
        self.lowest, self.highest = lowest, highest
        self._steps: deque[_Step] = deque(maxlen=MEMORY)

    def maximise(
        self,
        function: Callable[[Floats], ValueAndGradient],
        start: Floats,
        evaluations: int,
        tolerance: float,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> Floats:
        """Climb from a point, and return the highest one reached.

        Args:
            function: What to maximise.
            start: Where to begin.
            evaluations: The most calls of the function.
            tolerance: A gradient with no entry above this counts as zero.
            should_stop: Is asked before each call.
        """
        point, here = start, function(start)
        radius = FIRST_RADIUS
        for _ in range(evaluations - 1):
            gradient = self._unblocked(here.gradient, point)
            if should_stop() or np.abs(gradient).max(initial=0) <= tolerance:
                break
            direction = self._direction(gradient, point, radius)
            length = np.abs(direction).max()
            trial = point + direction * min(1.0, radius / length)
            if self._is_bounded:
                np.clip(trial, self.lowest, self.highest, out=trial)

            there = function(trial)
            move = trial - point
            self._remember(move, here.gradient - there.gradient)
            predicted = max(0.0, float(gradient @ move))
            if there.value > here.value + SUFFICIENT_RISE * predicted:
                point, here = trial, there
                radius = max(radius, 2 * min(radius, length))
            else:
                radius = min(radius, length) / 3
        return point

    @property
    def _is_bounded(self) -> bool:
        return self.lowest is not None or self.highest is not None

    def _unblocked(self, direction: Floats, point: Floats, held: Mask | bool = False) -> Floats:
        """The direction less the entries that push a variable past its bound, or are held at it."""
        if self.lowest is not None:
            direction = np.where((point <= self.lowest) & (held | (direction < 0)), 0.0, direction)
        if self.highest is not None:
            direction = np.where((point >= self.highest) & (held | (direction > 0)), 0.0, direction)
        return direction

    def _direction(self, gradient: Floats, point: Floats, radius: float) -> Floats:
        """The gradient times the estimated inverse curvature, by the two-loop recursion."""
        if self._steps:
            direction = gradient.copy()
            weights = []
            for step in reversed(self._steps):
                weights.append(step.move @ direction / step.curvature)
                direction -= weights[-1] * step.fall
            latest = self._steps[-1]
            direction *= latest.curvature / (latest.fall @ latest.fall)
            for step, weight in zip(self._steps, reversed(weights), strict=True):
                direction += (weight - step.fall @ direction / step.curvature) * step.move
            direction = self._unblocked(direction, point, held=gradient == 0)
            if direction @ gradient > 0:
                return direction
            self._steps.clear()
        steepest: Floats = gradient * (radius / np.abs(gradient).max())
        return steepest

    def _remember(self, move: Floats, fall: Floats) -> None:
        """Learn from a step. Where the function is straight, the old curvature only holds back."""
        if self._is_bounded:
            fall = np.where(move == 0, 0.0, fall)
        curvature = float(move @ fall)
        if curvature > 1e-10 * np.abs(move).max() and np.isfinite(curvature):
            self._steps.append(_Step(move, fall, curvature))
        else:
            self._steps.clear()
