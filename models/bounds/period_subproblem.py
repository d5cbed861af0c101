"""The periods' side of the Lagrangian relaxation: each takes its least net cost at given prices.

A period's net cost is its own cost less the price of what it provides for. The kinds of periods are
in `fluid_periods`, `pattern_periods` and `risk_periods`.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

from ..certificates import Prices
from ..integer.problem import Job, JobMode
from .arrays import Floats
from .job_subproblem import Usage
from .maximiser import ValueAndGradient


class PeriodSubproblem(Protocol):
    """The periods, facing a table of prices by coupling and period."""

    first_prices: Floats
    lowest_prices: Floats | None  # None if every price may have either sign
    proximal_weight: float  # of a quadratic penalty that keeps prices where the working set holds

    def usages(self, job: Job, mode: JobMode) -> Iterator[Usage]:
        """What a job in this mode uses of the couplings."""

    def choose_working_set(self, prices: Floats, temperature: float) -> None:
        """Get ready for calls of `smoothed` near these prices."""

    def smoothed(self, prices: Floats, temperature: float) -> ValueAndGradient:
        """About the least net cost, with soft minima, and its gradient in the prices."""

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """A lower bound on the net cost of any plan's periods, up to rounding."""

    def for_checker(self, prices: Floats) -> Prices:
        """The prices of the last call of `least`, by what they are the prices of."""
