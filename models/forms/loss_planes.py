"""Planes under a period's risk, with which the engines state a cap on it.

A risk is not convex, so no one kind of plane is close everywhere. At each point the highest of
these is taken:

- on a large fleet, one under the tilted minorant;
- on a small fleet, one under the period's patterns;
- for unserved energy, those that its supermodularity gives;
- at a whole set of tasks, one that touches there, and says nothing once a task is taken away.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..bounds.arrays import Floats, Mask
from ..bounds.loss_table import LossTable
from ..bounds.risk_patterns import RiskPatterns, risk_patterns
from ..bounds.risk_pieces import RiskPieces
from .period_costs import Plane, Running

if TYPE_CHECKING:
    from .expected_loss import ExpectedLoss

FEW_TASKS = 45  # with no more, the patterns are likely to be closer than the tilted minorant
MOST_PATTERNED_TASKS = 120  # with more, they are too coarse to be worth trying
MOST_PATTERNS = 10_000  # of a period
MOST_EFFECTS = 5_000  # periods × units, for which each task's own effect is worked out
SECONDS = 5.0  # about how long the pieces may take, or the patterns of all periods
CLOSE = 0.85  # on a large fleet, a plane that reaches this share of a risk need not touch it
ROUNDING = 1e-10  # of a risk; far more than the convolutions can lose


class LossPlanes:
    """The planes of one expected loss. Nothing is worked out until it is needed."""

    def __init__(self, form: "ExpectedLoss") -> None:
        self._form = form
        self._tasks = len(form.system.tasks)
        self._has_effects = form.energy and form.horizon * len(form.system.units) <= MOST_EFFECTS
        self._is_small = len(form.movable) <= FEW_TASKS
        self._single_effects = cache(self._effects_alone)
        self._patterns = cache(self._patterns_of)

    def first_plane(self, period: int) -> Plane:
        """The risk with no task running, and for energy what each adds to that alone."""
        least = self._form.period_cost(period, ())
        return (
            _plane(least, self._single_effects(period)) if self._has_effects else Plane(least, {})
        )

    def plane(self, period: int, running: Running) -> Plane:
        """The highest at a point."""

        def height(plane: Plane) -> float:
            rises = (plane.slopes.get(task, 0.0) * share for task, share in running.items())
            return plane.intercept + sum(rises)

        if not running:
            return self.first_plane(period)
        best = max([self.first_plane(period), *self._near(period, running)], key=height)
        if any(share != 1 for share in running.values()):
            return best
        risk = self._form.period_cost(period, running)
        if height(best) >= risk * (1 - 100 * ROUNDING if self._is_small else CLOSE):
            return best
        # More outages never lower the risk, and with fewer it is still that of none.
        added = max(risk - self._form.period_cost(period, ()), 0.0)
        return Plane.through(risk, running, dict.fromkeys(running, added))

    def _near(self, period: int, running: Running) -> Iterator[Plane]:
        shares = np.zeros(self._tasks)
        shares[list(running)] = list(running.values())
        pieces = None if self._is_small else self._pieces
        if pieces and pieces.rises_in(period):
            yield _plane(*pieces.plane(period, shares))
        elif len(self._form.movable) <= MOST_PATTERNED_TASKS:
            yield _plane(*self._patterns(period).plane(0, shares))
        if self._has_effects:
            yield self._supermodular(period, np.flatnonzero(shares > 0.5).tolist())

    def _supermodular(self, period: int, likely: list[int]) -> Plane:
        """The plane of Nemhauser, Wolsey and Fisher (1978) at some tasks.

        A task that joins them adds at least its single effect, and one that leaves them saves at
        most what it adds among them.
        """
        table = self._table
        tasks = list({table.task_units[task]: task for task in likely}.values())
        slopes = self._single_effects(period).copy()
        slopes[tasks] = table.effects(period, tasks)[tasks]
        risk = table.period_cost(period, tasks) * (1 - ROUNDING)
        return _plane(risk - slopes[tasks].sum(), slopes)

    def _effects_alone(self, period: int) -> Floats:
        return self._table.effects(period, ()) * (1 - ROUNDING)

    def _patterns_of(self, period: int) -> RiskPatterns:
        """The patterns of one period alone, with no limit on what is out."""
        table = self._table.during(period, self._may_run[period])
        seconds = SECONDS * FEW_TASKS / self._form.horizon
        return risk_patterns(table, [0] * self._tasks, [0], seconds, most_patterns=MOST_PATTERNS)

    @cached_property
    def _pieces(self) -> RiskPieces | None:
        return self._form.pieces(self._may_run, SECONDS)

    @cached_property
    def _table(self) -> LossTable:
        return self._form.table(optimistic=True)

    @cached_property
    def _may_run(self) -> Mask:
        system = self._form.system
        may_run = np.zeros((system.periods, self._tasks), bool)
        for index, task in enumerate(system.tasks):
            window = system.window(task)
            may_run[window.start - 1 : window.stop - 1, index] = True
        return may_run


def _plane(intercept: float, slopes: Floats) -> Plane:
    return Plane(intercept, {task: slope for task, slope in enumerate(slopes.tolist()) if slope})
