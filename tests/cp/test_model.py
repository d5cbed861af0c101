"""The interval model and its scaling."""

from fractions import Fraction

from ortools.sat.python import cp_model

from ppmso.cp.model import Model
from ppmso.cp.strengthening import CostScale
from ppmso.models import evaluate
from ppmso.models.integer.time_indexed import TimeIndexed
from ppmso.models.translation import to_problem, to_schedule
from tests.support.random_cases import random_case


def test_a_solution_of_the_model_keeps_every_rule():
    case = random_case("rules", 1)
    problem = to_problem(case)
    model = Model(TimeIndexed(problem))
    solver = model.new_solver(seconds=60, threads=2)
    assert solver.parameters.num_workers == 2
    assert solver.solve(model.native) == cp_model.OPTIMAL
    found = model.assignment(map(solver.value, model.start.values()))
    assert evaluate(case, to_schedule(case, [found[task] for task in sorted(found)])).feasible


def test_costs_are_exact_where_they_fit_and_are_otherwise_rounded_down():
    assert CostScale.fitting(Fraction(3), value=2**40, total=2**50).down(7) == 21
    coarse = CostScale.fitting(Fraction(1), value=2**60, total=2**60)
    assert not coarse.exact
    assert coarse.up(2**60) <= 2**50
    for cost in (12_345, -12_345):
        assert coarse.down(cost) < cost * coarse.ratio < coarse.up(cost)
