"""A Lagrangian bound on the level, and the regret of each placement and pattern beside it.

Any prices give a valid bound, so the search for good ones affects only its strength.
"""

import contextlib
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy.optimize import minimize

from .lagrangian_subproblems import Floats, FluidPeriods, PatternPeriods, Periods, job_menu
from .patterns import Patterns
from .shape import LevelShape

ROUNDING = (
    1e-12  # of the terms' total size; thousands of times what summing them in floats can lose
)
COOLING = (0.3, 0.1, 0.03, 0.01, 0.003, 0.001)  # temperatures, as shares of a typical job's stake
ITERATIONS = 60  # at each temperature


class _OutOfTimeError(Exception):
    pass


class LagrangianRelaxation:
    def __init__(
        self, shape: LevelShape, cuts: tuple[int, int], patterns: list[Patterns] | None
    ) -> None:
        self._shape, self._cuts, self.patterns = shape, cuts, patterns
        self.periods: Periods = (
            FluidPeriods(shape) if patterns is None else PatternPeriods(shape, patterns)
        )
        self._table = self.periods.opening.shape
        self.jobs = job_menu(shape, self.periods.purchases, self._table[0])
        sizes = [job.size for job in shape.problem.jobs if job.size] or [1]
        self.stake = float(np.median(sizes)) ** (2 if shape.problem.objective == "ssr" else 1)
        # The last two prices are those of the least and the greatest cut.
        self.prices = np.append(self.periods.opening.ravel(), [0.0, 0.0])
        self.bound = self._certify(self.prices)

    def improve(self, should_stop: Callable[[], bool], report: Callable[[Fraction], None]) -> None:
        """Climb a softened dual, sharpening it step by step."""

        def descent(scaled: Floats, temperature: float) -> tuple[float, Floats]:
            if should_stop():
                raise _OutOfTimeError
            value, gradient = self._soft(scaled * temperature, temperature)
            return (origin - value) / temperature, -gradient

        def remember(scaled: Floats) -> None:
            latest[:] = scaled * temperature

        latest = self.prices.copy()
        lowest = np.append(self.periods.lowest.ravel(), [0.0, 0.0])
        for share in COOLING:
            temperature = share * self.stake
            origin = self._soft(latest, temperature)[0]
            with contextlib.suppress(_OutOfTimeError):
                minimize(
                    descent,
                    latest / temperature,
                    args=(temperature,),
                    jac=True,
                    method="L-BFGS-B",
                    bounds=np.column_stack([lowest, np.full_like(lowest, np.inf)]),
                    callback=remember,
                    options={"maxiter": ITERATIONS, "ftol": 1e-7, "gtol": 1e-4},
                )
            np.maximum(latest, lowest, out=latest)
            if np.isfinite(latest).all() and (bound := self._certify(latest)) > self.bound:
                self.bound, self.prices = bound, latest.copy()
                report(bound)
            if should_stop():
                return

    def _for_jobs(self, prices: Floats) -> Floats:
        running = np.zeros((self._table[0], self._table[1] + 1))
        np.cumsum(prices[:-2].reshape(self._table), axis=1, out=running[:, 1:])
        return np.append(running.ravel(), prices[-1] - prices[-2])

    def _of_cut(self, prices: Floats) -> float:
        return float(prices[-2] * self._cuts[0] - prices[-1] * self._cuts[1])

    def _soft(self, prices: Floats, temperature: float) -> tuple[float, Floats]:
        paid, demand = self.jobs.soft(self._for_jobs(prices), temperature)
        earned, supply = self.periods.soft(prices[:-2].reshape(self._table), temperature)
        bought = np.cumsum(demand[:-1].reshape(self._table[0], -1)[:, :0:-1], axis=1)[:, ::-1]
        cut = [self._cuts[0] - demand[-1], demand[-1] - self._cuts[1]]
        return paid + earned + self._of_cut(prices), np.append((bought + supply).ravel(), cut)

    def _certify(self, prices: Floats) -> Fraction:
        paid = self.jobs.regrets(self._for_jobs(prices))[0]
        total = paid + self.periods.least(prices[:-2].reshape(self._table)) + self._of_cut(prices)
        return self._shape.offset + Fraction(total) - self._rounding(prices)

    def _rounding(self, prices: Floats) -> Fraction:
        jobs = sum(job.count for job in self._shape.problem.jobs)
        size = float(np.abs(prices).sum()) * (jobs + self._cuts[1] + 1) + float(
            self._shape.magnitude
        )
        return Fraction(ROUNDING * size)

    def choice_reduced_costs(self) -> Floats:
        """For each job's placements in turn, how much more than the bound any plan with it must cost."""
        return self.jobs.regrets(self._for_jobs(self.prices))[1]

    def pattern_reduced_costs(self) -> list[Floats]:
        assert isinstance(self.periods, PatternPeriods)
        return np.split(
            self.periods.menu.regrets(self.prices[:-2])[1], self.periods.menu.firsts[1:]
        )
