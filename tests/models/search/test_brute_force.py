"""Both engines and every formulation against the enumeration of small random cases."""

from dataclasses import replace

import pytest

from ppmso.models.forms import SquaredReserve, scenario_quantile
from ppmso.models.forms import merit_order as convex_costs
from ppmso.models.forms import reserve as secant_cuts
from ppmso.models.integer.presolve import decompose, merge_identical, without_idle_rows
from ppmso.models.search import engine_loop, reductions
from ppmso.models.translation import to_problem
from tests.models.bounds.test_ratings import rated_case
from tests.support.claims import assert_proves
from tests.support.extended_cases import COST_OBJECTIVES, RULES, extended_case, ranked_schedules
from tests.support.random_cases import FLAVOURS, OBJECTIVES, random_case, ranked

FORMULATIONS = ("auto", "reduced", "plain")
engines = pytest.mark.parametrize("solver", ["mip", "cp"])


def best_and_runner_up(ranking):
    """The optimum, and the nearest miss, which as a start tests a cutoff hardest."""
    best_score, best = ranking[0]
    worse = (schedule for score, schedule in ranking if score.rank > best_score.rank)
    return best, next(worse, None)


def assert_every_formulation_proves(solver, case, ranking, seed):
    best, runner_up = best_and_runner_up(ranking)
    for turn, formulation in enumerate(FORMULATIONS, seed):
        start = runner_up if turn % 2 else None
        answer = assert_proves(solver, case, best, formulation=formulation, start=start)
        assert answer.schedule is not None


@engines
@pytest.mark.parametrize("seed", range(3))
def test_an_engine_proves_the_optimum_by_itself(seed, solver):
    case = random_case("rules", seed)
    best, _ = best_and_runner_up(ranked(case))
    assert_proves(solver, case, best, use_dp=False)


@pytest.mark.slow
@engines
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_every_formulation_proves_the_optimum(flavour, solver):
    for seed in range(6):
        case = random_case(flavour, seed)
        assert_every_formulation_proves(solver, case, ranked(case), seed)


@pytest.mark.slow
@engines
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_holds_under_every_objective(rule, solver):
    for seed, objective in enumerate(OBJECTIVES + COST_OBJECTIVES):
        case = extended_case(rule, objective, 0)
        assert_every_formulation_proves(solver, case, ranked_schedules(case), seed)


@pytest.mark.slow
@engines
def test_a_model_that_starts_with_few_lines_and_no_scenarios_is_made_exact(solver, monkeypatch):
    monkeypatch.setattr(reductions, "MODEL_PATTERNS", 0)
    monkeypatch.setattr(secant_cuts, "SECANTS_A_PERIOD", 0)
    monkeypatch.setattr(secant_cuts, "GRID_SIZE", 1)
    monkeypatch.setattr(convex_costs, "MODEL_LINES", 0)
    monkeypatch.setattr(convex_costs, "FEWEST_LINES", 1)
    monkeypatch.setattr(scenario_quantile, "MODEL_RISKS", 0)
    monkeypatch.setattr(scenario_quantile, "MOST_SUBSETS", 0)
    for objective in ("ssr", "production_cost", "scenario_risk"):
        for rule in ("plain", "overlapping", "season"):
            case = extended_case(rule, objective, 0)
            best, _ = best_and_runner_up(ranked_schedules(case))
            assert_proves(solver, case, best, formulation="reduced")


@pytest.mark.slow
@engines
@pytest.mark.parametrize("objective", ["requests", "lost_profit", "scenario_risk"])
def test_the_methods_for_large_costs_lose_no_optimum(objective, solver, monkeypatch):
    monkeypatch.setattr("ppmso.models.forms.costs.FEWEST_RELAXED_TERMS", 0)
    monkeypatch.setattr(engine_loop, "FEWEST_PLACEMENTS", 0)
    monkeypatch.setattr(engine_loop, "FIRST_WIDTH", 2)
    for rule in RULES:
        case = extended_case(rule, objective, 0)
        best, _ = best_and_runner_up(ranked_schedules(case))
        assert_proves(solver, case, best, formulation="reduced")


@pytest.mark.slow
@engines
@pytest.mark.parametrize("formulation", ["auto", "plain"])
def test_an_infeasible_case_is_proven_so(formulation, solver):
    for seed, flavour in enumerate(FLAVOURS):
        case = random_case(flavour, seed % 3, feasible=False)
        assert_proves(solver, case, None, formulation=formulation)


def test_the_random_cases_do_stress_the_reductions():
    def problems(flavour):
        return [without_idle_rows(to_problem(random_case(flavour, seed))) for seed in range(6)]

    assert any(1 < len(merge_identical(each).jobs) < len(each.jobs) for each in problems("twins"))
    squared = [replace(problem, form=SquaredReserve()) for problem in problems("parts")]
    assert {len(decompose(problem)) > 1 for problem in squared} == {True, False}
    assert all(max(job.size for job in problem.jobs) ** 2 > 2**53 for problem in problems("huge"))
    rules = {row.rule for problem in problems("rules") for row in problem.rows}
    assert rules == {"reserve", "resource", "group", "group_mw", "area_reserve", "overlap"}


@pytest.mark.slow
@engines
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_outage_whose_mw_differ_by_period_is_counted_at_each(objective, solver):
    for seed in range(4):
        case = rated_case(objective, seed)
        best, runner_up = best_and_runner_up(ranked_schedules(case))
        assert_proves(solver, case, best, formulation="reduced", start=runner_up)
        assert_proves(solver, case, best, formulation="plain")
