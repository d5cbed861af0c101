"""Maximising a smooth concave function by limited-memory BFGS (Nocedal, 1980).

SciPy has this method, but `scipy.optimize` takes as long to import as a small case takes to prove,
and it forgets the curvature between calls. Here the same function is climbed again and again with
small changes, so the curvature is worth keeping.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import Floats

MEMORY = 12  # steps whose curvature is remembered
FIRST_RADIUS = 4.0  # the most that a variable moves in the first step
SUFFICIENT_RISE = 1e-4  # the share of the rise predicted by the slope that a step must achieve


class ValueAndGradient(NamedTuple):
    """A function's value and gradient at one point."""

    value: float
    gradient: Floats


class _Step(NamedTuple):
    """A move, the fall of the gradient along it, and their inner product."""

    move: Floats
    fall: Floats
    curvature: float


class QuasiNewton:
    """A search that suits functions whose curvature is about 1 in each variable.

    Args:
        lowest: The least that each variable may be, or None if all are free.
    """

    def __init__(self, lowest: Floats | None = None) -> None:
        self._lowest = lowest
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
            if self._lowest is not None:
                np.maximum(trial, self._lowest, out=trial)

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

    def _unblocked(self, direction: Floats, point: Floats) -> Floats:
        """The direction without the entries that push a variable below its least."""
        if self._lowest is None:
            return direction
        return np.where((point <= self._lowest) & (direction < 0), 0.0, direction)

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
            if self._lowest is not None:
                direction[(point <= self._lowest) & (gradient == 0)] = 0.0
            direction = self._unblocked(direction, point)
            if direction @ gradient > 0:
                return direction
            self._steps.clear()
        steepest: Floats = gradient * (radius / np.abs(gradient).max())
        return steepest

    def _remember(self, move: Floats, fall: Floats) -> None:
        """Learn from a step. Where the function is straight, the old curvature only holds back."""
        if self._lowest is not None:
            fall = np.where(move == 0, 0.0, fall)
        curvature = float(move @ fall)
        if curvature > 1e-10 * np.abs(move).max() and np.isfinite(curvature):
            self._steps.append(_Step(move, fall, curvature))
        else:
            self._steps.clear()
