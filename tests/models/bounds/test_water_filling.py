"""The water-filling bound, and the limits on energy that it rests on, against every schedule."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import Mode
from ppmso.models.bounds.reserves import WaterFilling, water_filling_bound
from ppmso.models.integer.problem import BASE
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.builders import small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules
from tests.support.random_cases import FLAVOURS, OBJECTIVES, random_case


def check_water_filling(case):
    """Hold the bound, and each step towards it, to every feasible schedule of a case."""
    problem = to_problem(case)
    water_filling = WaterFilling(problem)
    ranking = ranked_schedules(case)
    plans = [to_plan(case, schedule) for _, schedule in ranking]
    for cut in {score.cut for score, _ in ranking}:
        with_cut = [plan for plan in plans if problem.lost_work(plan) == cut]
        energies = [sum(problem.out(plan)) for plan in with_cut]
        assert water_filling.least_lost() <= cut
        assert water_filling.least_energy(cut) <= min(energies)
        assert water_filling.most_energy(cut) >= max(energies)

        levels = list(map(problem.base_objective, with_cut))
        for cuts in [(cut, cut), problem.lost_range]:
            assert water_filling.base_objective(*cuts) <= min(levels)
            subproblem = Subproblem(problem, BASE, cuts)
            shape, lattice = subproblem.shape, problem.form.lattice(subproblem)
            assert all(lattice.up(level) == level for level in levels)
            assert all(abs(level - shape.offset) <= shape.magnitude for level in levels)

        least_cost = min(levels) * problem.factor(cut)
        assert water_filling_bound(problem, cut) / problem.scale <= least_cost


@pytest.mark.slow
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_no_schedule_passes_the_bound(flavour):
    for seed in range(3):
        check_water_filling(random_case(flavour, seed))


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("rule", RULES)
def test_no_schedule_passes_the_bound_under_the_rules_of_a_planners_year(rule, objective):
    check_water_filling(extended_case(rule, objective, 0))


@pytest.mark.parametrize(("objective", "optimum"), [("lvl", 0), ("ssr", 2 * 200**2 + 100**2)])
def test_an_outage_that_is_shorter_at_some_starts_is_bounded_truly(objective, optimum):
    # Only the short outage from period 3 levels the reserve, and it counts as no cut.
    by_start = {1: Mode(2), 2: Mode(2), 3: Mode(1)}
    overhaul = replace(task("A", 2), by_start=by_start)
    case = small_case({"A": 100, "B": 400}, [overhaul], [300, 300, 200], objective)
    check_water_filling(case)
    assert ranked_schedules(case)[0][0].objective == optimum
    assert water_filling_bound(to_problem(case), 0) <= optimum


def test_the_surface_is_common_to_the_periods_with_room():
    tasks = [task("A", 2), task("B", 1)]
    case = small_case({"A": "30.5", "B": 20, "C": "149.5"}, tasks, [100, 110, 190])
    # The reserves are 100, 90 and 10 MW. The first two share the 81 MW-periods out.
    surface = Fraction(100 + 90 - 81, 2)
    assert water_filling_bound(to_problem(case), 0) == 2 * surface**2 + 10**2
