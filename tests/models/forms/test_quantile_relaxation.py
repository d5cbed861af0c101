"""The bounds of a quantile over many scenarios, against enumeration."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from ppmso.cp.engine import SatEngine
from ppmso.mip.engine import HighsEngine
from ppmso.models import Scenarios, TaskRisk
from ppmso.models.forms import quantile_relaxation, scenario_quantile
from ppmso.models.forms.quantile_relaxation import PeriodItems, PeriodSearch, strong_subset
from ppmso.models.integer.presolve import merge_identical
from ppmso.models.integer.problem import BASE
from ppmso.models.objectives.built_in import period_risks
from ppmso.models.terms.goal import PeriodRisks
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.builders import small_case, task
from tests.support.claims import assert_proves
from tests.support.extended_cases import ranked_schedules

PERIODS, SCENARIOS = 4, 40


def random_risks(rng, rows):
    """Risks with decimals that share a stress, and now and then a great outlier."""
    risks = rng.uniform(50, 5000, (rows, 1)) * rng.lognormal(0, 0.3, SCENARIOS)
    risks *= rng.lognormal(0, 0.3, risks.shape) * np.where(rng.random(risks.shape) < 0.01, 80, 1)
    return risks.round(2)


def least_net_cost(risks, jobs, counts, rank, prices):
    choices = [
        [None, *np.flatnonzero(jobs == job)] for job in np.arange(len(counts)).repeat(counts)
    ]
    costs = []
    for pattern in product(*choices):
        items = [item for item in pattern if item is not None]
        totals = np.sort(risks[items].sum(axis=0))
        costs.append(max(totals[rank] - totals.mean(), 0) - prices[items].sum())
    return min(costs)


@pytest.mark.parametrize("rank", [0, 19, 37, 39])
@pytest.mark.parametrize("seed", range(5))
def test_a_period_is_bounded_at_any_width_and_solved_at_a_great_one(seed, rank):
    rng = np.random.default_rng(seed)
    jobs, counts = np.array([0, 1, 1, 2, 3, 3, 3, 4]), np.array([1, 1, 2, 1, 1])
    risks = random_risks(rng, len(jobs))
    search = PeriodSearch(PeriodItems(PeriodRisks(0, np.arange(8), risks, rank), jobs, counts))
    prices = risks.std(axis=1) * rng.uniform(-0.3, 1.2, len(jobs))
    for search.width in (1, 3, 1000):
        slopes, intercept = search.search(prices)
        least = least_net_cost(risks, jobs, counts, rank, slopes)
        assert intercept <= least
        assert not search.is_exact or intercept == pytest.approx(least, abs=1e-7 * risks.max())
    assert search.is_exact


def case_with_scenarios(seed, quantile):
    """Five tasks, of which two are alike, one has a certain risk, and three can be out at once."""
    rng = np.random.default_rng(seed)
    durations = {"a": 1, "b": 2, "c": 2, "d": 1, "e": 1}
    tasks = [task(name, duration) for name, duration in durations.items()]
    case = small_case(dict.fromkeys(durations, 10), tasks, [20] * PERIODS)
    risks = {}
    for name, duration in durations.items():
        by_period = random_risks(rng, PERIODS)
        if name == "d":
            by_period[:] = by_period[:, :1]
        starts = range(PERIODS - duration + 1)
        risks[name] = TaskRisk.from_starts(
            {start + 1: by_period[start : start + duration] * (1 + start % 2) for start in starts}
        )
    risks["e"] = risks["a"]
    scenarios = Scenarios([SCENARIOS] * PERIODS, risks, Fraction(quantile), Fraction(1, 2))
    return replace(case, objective="scenario_risk", scenarios=scenarios)


def relaxed(case):
    problem = merge_identical(to_problem(case))
    subproblem = Subproblem(problem, BASE, problem.lost_range)
    return subproblem, problem.form.relax(subproblem, 600, lambda: False, lambda bound: None)


@pytest.mark.slow
@pytest.mark.parametrize("is_cut_short", [False, True])
@pytest.mark.parametrize(("seed", "quantile"), [*enumerate(["0.95", "0.95", "0.8", "0.5", "1"])])
def test_the_bound_and_its_reduced_costs_hold_for_every_plan(
    seed, quantile, is_cut_short, monkeypatch
):
    if is_cut_short:
        monkeypatch.setattr(quantile_relaxation, "FIRST_WIDTH", 1)
        monkeypatch.setattr(quantile_relaxation, "MOST_TOTALS", 0)
    case = case_with_scenarios(seed, quantile)
    subproblem, root = relaxed(case)
    assert len(subproblem.problem.jobs) == 4
    for score, schedule in ranked_schedules(case):
        counts = subproblem.count(dict(enumerate(to_plan(case, schedule))))
        reduced_cost = sum(root.reduced_costs[placed] for placed in counts.elements())
        assert root.bound + Fraction(reduced_cost) <= score.objective

        risks = period_risks(case, schedule)
        for period, slopes, intercept in root.planes:
            excess = max(risks[period].quantile - risks[period].mean, 0) / (2 * PERIODS)
            assert intercept + sum(slopes.get(each, 0) for each in counts.elements()) <= excess
    assert root.planes or quantile == "0.5"  # where the subsets leave nothing to gain


@pytest.mark.slow
def test_the_decomposition_closes_most_of_the_gap_that_the_subsets_leave(monkeypatch):
    case = case_with_scenarios(0, "0.95")
    best, _ = ranked_schedules(case)[0]
    _, by_patterns = relaxed(case)
    monkeypatch.setattr("ppmso.models.forms.costs.FEWEST_RELAXED_TERMS", 0)
    monkeypatch.setattr(scenario_quantile, "MANY_SCENARIOS", SCENARIOS)
    _, by_subsets = relaxed(case)
    assert best.objective - by_patterns.bound < (best.objective - by_subsets.bound) / 4


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["mip", "cp"])
def test_the_engines_prove_the_optimum_after_it(solver):
    case = case_with_scenarios(1, "0.95")
    (_, best), (_, near_miss), *_ = ranked_schedules(case)
    assert_proves(solver, case, best, start=near_miss)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["mip", "cp"])
def test_a_model_with_the_planes_starts_from_the_bound_and_never_passes_the_optimum(engine):
    case = case_with_scenarios(1, "0.95")
    best, _ = ranked_schedules(case)[0]
    subproblem, root = relaxed(case)
    subproblem = replace(subproblem, planes=root.planes, resolution=Fraction(1, 10**6))
    solver = HighsEngine(seed=1) if engine == "mip" else SatEngine(seed=1, threads=1)
    watch = SimpleNamespace(seconds_left=60, assisted=False, should_stop=lambda: False)
    watch.found = watch.bounded = watch.better_plan = lambda *_: None
    assert 0.9999 * root.bound <= solver.solve(subproblem, watch).bound <= best.objective


def test_risks_that_are_all_certain_need_no_prices():
    case = case_with_scenarios(0, "0.95")
    scenarios = replace(case.scenarios, risks={"d": case.scenarios.risks["d"]})
    case = replace(case, scenarios=scenarios)
    best, _ = ranked_schedules(case)[0]
    _, root = relaxed(case)
    assert root.bound == pytest.approx(best.objective)


def test_a_subset_leaves_out_the_scenario_that_is_high_for_one_task_only():
    risks = np.array([[9.0, 3, 3, 1], [0, 3, 3, 1]])
    assert sorted(strong_subset(risks, 2)) == [1, 2]
