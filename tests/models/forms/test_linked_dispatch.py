"""The cost of dispatch over links and stores in each solver, by brute force."""

import math
import pickle
from dataclasses import replace

import pytest

from ppmso.models import DeclinedError, Mode, Replan, evaluate
from ppmso.models.integer.problem import BASE
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.models.forms.test_goals import assert_solved
from tests.models.grid.costed_grids import costed_grid
from tests.support.builders import answer_of
from tests.support.extended_cases import ranked_schedules
from tests.support.year_cases import with_binding_cap

pytestmark = pytest.mark.slow


def grid(seed):
    """In turn: plain work, work that has a cost, work that may be cut, and work that is known."""
    case = costed_grid(seed, periods=5, tasks=4, tight=False)
    first, second, *others = case.tasks
    if seed % 4 == 1:
        first = replace(first, cost=700, start_costs={2: 0, 3: 4000})
        case = replace(case, objective="total_cost")
    elif seed % 4 == 2:
        first = replace(first, modes=[Mode(4), Mode(2)], can_defer=True)
    elif seed % 4 == 3:
        first = replace(first, fixed_start=2)
    return replace(case, tasks=[first, second, *others])


@pytest.mark.parametrize("solver", ["aco", "mip", "cp"])
@pytest.mark.parametrize("seed", range(12))
def test_each_solver_finds_the_least_cost(solver, seed):
    assert_solved(solver, grid(seed))


@pytest.mark.parametrize("seed", range(24))
def test_no_schedule_is_below_the_relaxation_its_reduced_costs_or_a_surveyed_plane(seed):
    case = grid(seed)
    problem = to_problem(case)
    form, subproblem = problem.form, Subproblem(problem, BASE, problem.lost_range)
    root = form.survey(subproblem, 16, 6, math.inf, lambda: False)
    for score, schedule in ranked_schedules(case):
        placements = dict(enumerate(to_plan(case, schedule)))
        assert form.value(placements) == pytest.approx(score.level, rel=1e-10)
        extra = sum(root.reduced_costs[placed] for placed in subproblem.count(placements))
        assert root.bound + extra <= score.level
        assert form.minorant().value(placements) <= score.level
        for period, tasks in enumerate(form.running(placements)):
            highest = max(plane.at(tasks) for plane in form.surveyed[period])
            assert highest <= form.period_cost(period, tasks)


@pytest.mark.parametrize("solver", ["mip", "cp"])
def test_tasks_that_are_alike_are_merged_and_still_priced_rightly(solver):
    case = costed_grid(4, periods=4, tasks=1, tight=False)
    twins = [replace(case.units[0], name=name, capacity_mw=45, marginal_cost=5) for name in "xyz"]
    work = [replace(case.tasks[0], name=name, unit=name, outage_mw=None) for name in "xyz"]
    case = replace(case, units=[*case.units, *twins], tasks=[*work, *case.tasks])
    assert len(set(map(to_problem(case).form.signature, range(4)))) == 2
    assert_solved(solver, case)


@pytest.mark.parametrize("solver", ["mip", "cp"])
@pytest.mark.parametrize(("objective", "cap"), [("ssr", "production_cost"), ("total_cost", "ssr")])
def test_it_can_be_capped_and_minimised_under_a_cap(solver, objective, cap):
    case = with_binding_cap(replace(grid(4), objective=objective), cap)
    assert case.caps
    assert_solved(solver, case)


@pytest.mark.parametrize("solver", ["aco", "mip", "cp"])
def test_a_replan_and_a_case_without_work(solver):
    case = grid(0)
    _, previous = ranked_schedules(case)[-1]
    late = replace(case.tasks[0], earliest=4)
    assert_solved(solver, replace(case, tasks=[late, *case.tasks[1:]], replan=Replan(previous, 1)))
    assert_solved(solver, replace(case, tasks=[]))


def test_the_colony_repeats_for_a_seed_whatever_was_solved_before():
    case = costed_grid(8, periods=12, tasks=14, readings=6, tight=False)
    first = answer_of("aco", case, evaluations=5_000)
    again = answer_of("aco", pickle.loads(pickle.dumps(case)), evaluations=5_000, threads=2)
    assert first.schedule == again.schedule == answer_of("aco", case, evaluations=5_000).schedule
    assert first.objective == pytest.approx(evaluate(case, first.schedule).objective, rel=1e-10)


def test_the_dynamic_programme_declines():
    with pytest.raises(DeclinedError, match="links and stores"):
        answer_of("dp", grid(0))
