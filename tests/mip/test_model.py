"""The Pyomo model and its scaling."""

import numpy as np
import pytest

from ppmso.cases import load_case
from ppmso.mip.engine import Matrix
from ppmso.mip.strengthening import LARGEST_COST, Objective, StrengthenedModel
from ppmso.models import Chronology, Unit
from ppmso.models.forms import merit_order as convex_costs
from ppmso.models.integer.problem import ANY_PLAN, BASE
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_problem
from tests.support.builders import small_case, task


def level_model(case):
    problem = to_problem(case)
    model = StrengthenedModel(Subproblem(problem, BASE, problem.lost_range))
    Objective(model)
    return model


def test_constraints_are_named_after_their_equations():
    names = set()
    for name in ("21unit-mod", "22unit"):
        model = StrengthenedModel(Subproblem(to_problem(load_case(name)), ANY_PLAN, (0, 3)))
        names.update(model.native.component_map())
    equations = ["eq1_one_outage", "eq3_load", "eq4_resource", "eq4_group", "eq5_precedence"]
    assert names.issuperset([*equations, "eq6_total_cut"])


@pytest.mark.parametrize("objective", ["ssr", "lvl", "min_reserve"])
def test_the_size_of_the_reserves_does_not_reach_the_engine(objective):
    capacities = {"a": "31.41", "b": "27.18", "c": "16.18", "rest": 10**9}
    load = [10**9, "999999990.01", 0, 5 * 10**8]
    case = small_case(capacities, [task(name, 2) for name in "abc"], load, objective)
    lp = Matrix(level_model(case).native).lp
    numbers = np.abs([*lp.col_cost_, *lp.a_matrix_.value_, *lp.row_lower_, *lp.row_upper_])
    assert numbers[np.isfinite(numbers)].max() <= LARGEST_COST


def test_the_model_of_a_production_cost_does_not_grow_with_the_hours(monkeypatch):
    monkeypatch.setattr(convex_costs, "MODEL_LINES", 0)

    def columns(readings):
        units = {name: Unit(name, 500, marginal_cost=cost) for cost, name in enumerate("abcd")}
        loads = [100 + 900 * (hour + 1) // readings for hour in range(readings)]
        chronology = Chronology([loads] * 3)
        tasks = [task(name, 1) for name in "abc"]
        case = small_case(units, tasks, [1000] * 3, "production_cost", chronology=chronology)
        return Matrix(level_model(case).native).lp.num_col_

    assert columns(900) <= 1.2 * columns(90)
