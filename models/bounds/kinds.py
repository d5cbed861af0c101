"""The kinds of objective that the bounds tell apart. Nothing else here asks a form's type."""

from typing import Literal

from ..integer.problem import Problem
from ..objectives.forms import (
    CostForm,
    ExpectedLoss,
    LeastReserve,
    ReserveDeviation,
    SquaredReserve,
)

ReserveKind = Literal["squares", "deviation", "least"]


def reserve_kind(problem: Problem) -> ReserveKind | None:
    """Which function of the reserves the objective is, if any."""
    if isinstance(problem.form, SquaredReserve):
        return "squares"
    if isinstance(problem.form, ReserveDeviation):
        return "deviation"
    return "least" if isinstance(problem.form, LeastReserve) else None


def sums_reserve_costs(problem: Problem) -> bool:
    """Whether the objective is a sum over periods of a convex cost of the reserve."""
    return reserve_kind(problem) in ("squares", "deviation")


def cost_form(problem: Problem) -> CostForm | None:
    """The form, if it has a linear minorant."""
    return problem.form if isinstance(problem.form, CostForm) else None


def loss_form(problem: Problem) -> ExpectedLoss | None:
    """The form, if it is an expected loss."""
    return problem.form if isinstance(problem.form, ExpectedLoss) else None
