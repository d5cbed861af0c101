"""Which model of the objective serves each form."""

import numpy as np

from ....models import DeclinedError
from ....models.native.structs import Floats
from ....models.objectives.forms import (
    BlackBox,
    ConvexCosts,
    ExpectedLoss,
    PlacementCosts,
    ReserveForm,
    ScenarioQuantile,
    SquaredReserve,
)
from .expected_loss import loss_model
from .merit_order import merit_order_model
from .quantile import quantile_model
from .reserves import reserve_model
from .tables import PackedProblem
from .terms import CostModel


def cost_model(packed: PackedProblem) -> CostModel:
    """The model of a problem's objective.

    Raises:
        DeclinedError: If its form is none that the search knows.
    """
    form = packed.problem.form
    if isinstance(form, PlacementCosts):
        return _without_terms(form, packed)
    if isinstance(form, ConvexCosts):
        return merit_order_model(form, packed)
    if isinstance(form, ExpectedLoss):
        return loss_model(form, packed)
    if isinstance(form, ScenarioQuantile):
        has_one_scenario = form.edges[-1] == packed.problem.periods
        if has_one_scenario or not form.excess_weight:
            return _without_terms(form.minorant(), packed)
        return quantile_model(form, packed, _option_costs(form.minorant(), packed))
    if isinstance(form, ReserveForm):
        return reserve_model(form, packed)
    if isinstance(form, BlackBox):  # a level reserve is a fair first guess at what is wanted
        return reserve_model(SquaredReserve(), packed)
    raise DeclinedError(f"the objective is {form.description}")


def _without_terms(form: PlacementCosts, packed: PackedProblem) -> CostModel:
    costs = _option_costs(form, packed)
    return CostModel(form.offset, costs, costs, np.zeros(len(costs), np.int64))


def _option_costs(form: PlacementCosts, packed: PackedProblem) -> Floats:
    starts = packed.of_options("start")
    durations = packed.of_options("end") - starts
    costs = np.zeros(len(starts))
    for number, job in enumerate(packed.problem.jobs):
        own = packed.options_of(number)
        for duration in {mode.duration for mode in job.modes}:
            options = own.start + np.flatnonzero(durations[own] == duration)
            costs[options] = form.costs[job.tasks[0]][duration][starts[options]]
    return costs
