"""The periods' side of the Lagrangian relaxation: each sells what pays best at given prices.

A period's net cost is its own cost less what it earns. There are two kinds of periods, in
`fluid_periods` and `pattern_periods`.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

from ..integer.problem import JobMode
from .arrays import Floats
from .job_subproblem import Purchase
from .quasi_newton import Evaluation


class PeriodSubproblem(Protocol):
    """The periods, facing a table of prices by good and period."""

    first_prices: Floats
    lowest_prices: Floats | None  # None if every price may have either sign
    stiffness: float  # of a quadratic penalty that keeps prices near those of the last `focus`

    def purchases(self, mode: JobMode) -> Iterator[Purchase]:
        """What a job in this mode buys."""

    def focus(self, prices: Floats, temperature: float) -> None:
        """Get ready for calls of `smoothed` near these prices."""

    def smoothed(self, prices: Floats, temperature: float) -> Evaluation:
        """About the least net cost, with soft minima, and its gradient in the prices."""

    def least(self, prices: Floats, should_stop: Callable[[], bool]) -> float:
        """A lower bound on the net cost of any plan's periods, up to rounding."""
