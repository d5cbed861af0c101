"""The mathematical shapes in which objectives reach the solvers, and which objective takes which.

There are fewer forms than objectives. Each owns its value, its bound and its terms for the engines,
so a solver knows neither an objective's name nor a form's type. An objective that is not listed
here needs no entry: a sum over periods gets `OutageCosts`, and any other a `BlackBox`.
"""

from fractions import Fraction
from functools import partial, singledispatch

import numpy as np

from ..lattice import common_step
from ..money import has_work_costs, lost_profits, price_curves
from ..objectives import Objective, SumOverPeriods
from ..objectives.built_in import (
    LossOfLoad,
    LostProfit,
    MeanDeviation,
    ProductionCost,
    Requests,
    ScenarioRisk,
    SmallestReserve,
    SumOfSquares,
)
from ..system import System
from .costs import CostForm, PlacementCosts
from .expected_loss import ExpectedLoss
from .form import BlackBox, Form
from .linked_dispatch import DispatchCosts
from .merit_order import MeritOrderCosts
from .period_costs import OutageCosts, PeriodCosts
from .reserve import LeastReserve, ReserveDeviation, ReserveForm, SquaredReserve
from .scenario_quantile import ScenarioQuantile

__all__ = [
    "BlackBox",
    "CostForm",
    "DispatchCosts",
    "ExpectedLoss",
    "Form",
    "LeastReserve",
    "MeritOrderCosts",
    "PeriodCosts",
    "PlacementCosts",
    "ReserveDeviation",
    "ReserveForm",
    "ScenarioQuantile",
    "SquaredReserve",
    "form_of",
]


@singledispatch
def form_of(objective: Objective, system: System) -> Form:
    """An objective of one case, in the sharpest form that it has."""
    return _black_box(objective, system)


def _black_box(objective: Objective, system: System) -> Form:
    return BlackBox(partial(objective.value, system))


@form_of.register
def _sum_over_periods(objective: SumOverPeriods, system: System) -> Form:
    return OutageCosts(system, objective.period_cost(system))


form_of.register(SumOfSquares, lambda objective, system: SquaredReserve())
form_of.register(MeanDeviation, lambda objective, system: ReserveDeviation())
form_of.register(SmallestReserve, lambda objective, system: LeastReserve())
form_of.register(ScenarioRisk, lambda objective, system: ScenarioQuantile(system))


@form_of.register
def _loss_of_load(objective: LossOfLoad, system: System) -> Form:
    if system.links:
        from .linked_loss import LinkedLoss  # which imports numba

        return LinkedLoss(system, objective.basis, objective.energy)
    return ExpectedLoss(system, objective.basis, objective.energy)


@form_of.register
def _dispatch(objective: ProductionCost, system: System) -> Form:
    counts_work = objective.reads_work_costs and has_work_costs(system)
    shape = MeritOrderCosts if system.is_copper_plate else DispatchCosts
    return shape(system, _work_costs(system) if counts_work else None)


def _work_costs(system: System) -> PlacementCosts:
    costs = []
    for task in system.tasks:
        by_start = np.array([task.cost_at(start + 1) for start in range(system.periods)], float)
        costs.append(dict.fromkeys(task.durations, by_start))
    amounts = [cost for task in system.tasks for _, cost in [(0, task.cost), *task.start_costs]]
    return PlacementCosts(costs, system.periods, step=common_step(amounts))


@form_of.register
def _requests(objective: Requests, system: System) -> Form:
    starts = np.arange(1, system.periods + 1)
    costs = []
    for task in system.tasks:
        by_start = np.zeros(system.periods)
        if task.requested_start is not None:
            by_start += float(task.request_weight) * np.abs(starts - task.requested_start)
        costs.append(dict.fromkeys(task.durations, by_start))
    weights = [task.request_weight for task in system.tasks if task.requested_start is not None]
    return PlacementCosts(costs, system.periods, step=common_step(weights))


@form_of.register
def _lost_profit(objective: LostProfit, system: System) -> Form:
    """Known outages, which may overlap, are a constant."""
    prices = system.derived(price_curves)
    unit_profit = prices.step * prices.hours
    margins = {}  # for each marginal cost, what one MW earns in each period
    by_period = np.zeros((len(system.tasks), system.periods))
    taken: list[Fraction] = []
    for task, profits in zip(system.tasks, by_period, strict=True):
        if task.unit not in system.unit_by_name:
            continue
        cost = (system.unit_by_name[task.unit].marginal_cost or 0) // prices.step
        if cost not in margins:
            margins[cost] = np.array([float(curve.above(cost)) for curve in prices.by_period])
        for periods, rating in system.rated_stretches(task.unit):
            taken.append(task.takes(rating))
            if task.name not in system.known_outages:
                stretch = slice(periods.start - 1, periods.stop - 1)
                profits[stretch] = float(taken[-1] * unit_profit) * margins[cost][stretch]
    return PlacementCosts.from_periods(
        by_period,
        [task.durations for task in system.tasks],
        np.array(lost_profits(system, system.known_outages.values()), float),
        unit_profit * common_step(taken),
    )
