"""Ratings, weather years, caps, linked areas and new costs in each solver, by brute force."""

from dataclasses import replace
from itertools import product

import pytest

from ppmso.models import DeclinedError, PeriodCost, evaluate
from ppmso.models.forms import merit_order
from ppmso.models.grid import network
from ppmso.models.objectives import OBJECTIVES, SumOverPeriods
from ppmso.models.translation import to_problem
from tests.support.builders import answer_of
from tests.support.extended_cases import ranked_schedules
from tests.support.grids import random_grid
from tests.support.year_cases import across_new_year, with_binding_cap, year_case

pytestmark = pytest.mark.slow

BUDGETS = {"aco": {"evaluations": 20_000}, "mip": {}, "cp": {}, "dp": {}}
ENGINES = ["mip", "cp"]


def assert_solved(solver, case):
    """The solver finds the optimum, its bound is true, and an exact one proves it."""
    ranked = ranked_schedules(case)
    answer = answer_of(solver, case, **BUDGETS[solver])
    if not ranked:
        assert answer.schedule is None
        return
    best, _ = ranked[0]
    score = evaluate(case, answer.schedule)
    assert (score.feasible, score.priority) == (True, best.priority)
    assert score.objective == pytest.approx(best.objective, rel=1e-9)
    if answer.bound is not None:
        assert answer.bound >= best.objective if case.maximise else answer.bound <= best.objective
    assert answer.proven or solver == "aco"


@pytest.mark.parametrize("solver", ["aco", *ENGINES])
@pytest.mark.parametrize("objective", ["ssr", "lvl", "min_reserve", "total_cost", "lost_profit"])
def test_ratings_and_weather_years(objective, solver):
    for seed in range(3):
        assert_solved(solver, year_case(seed, objective))


@pytest.mark.parametrize("solver", ["aco", "dp"])
@pytest.mark.parametrize("objective", ["lole", "lole_days", "eue"])
def test_risk_with_ratings_and_weather_years(objective, solver):
    for seed in range(2):
        assert_solved(solver, year_case(seed, objective))


@pytest.mark.parametrize("solver", ["aco", *ENGINES])
@pytest.mark.parametrize(
    ("objective", "measure"),
    [
        ("total_cost", "requests"),
        ("ssr", "production_cost"),
        ("requests", "total_cost"),
        ("production_cost", "ssr"),
        ("lvl", "lost_profit"),
    ],
)
def test_a_cap(objective, measure, solver):
    for seed in range(2):
        case = with_binding_cap(year_case(seed, objective), measure)
        assert case.caps
        assert_solved(solver, case)


@pytest.mark.parametrize("measure", ["lole", "lole_days", "eue", "ssr", "lvl"])
@pytest.mark.parametrize("objective", ["total_cost", "min_reserve"])
def test_the_colony_keeps_a_cap_on_risk_or_on_the_reserves(objective, measure):
    cases = [year_case(seed, objective) for seed in range(3)]
    if measure == "lvl":  # which can be capped only where the mean reserve is known
        cases = [with_known_mean(case) for case in cases]
    cases = [with_binding_cap(case, measure) for case in cases]
    assert any(case.caps for case in cases)
    for case in cases:
        assert_solved("aco", case)


def with_known_mean(case):
    units = [replace(unit, first_in_service=1, last_in_service=None) for unit in case.units]
    tasks = [replace(each, can_defer=False) for each in case.tasks]
    return replace(case, units=units, tasks=tasks, ratings=[])


def test_the_colony_keeps_several_caps_at_once():
    case = year_case(1, "requests")
    _, middling = ranked_schedules(case)[40]
    names = ["lole_days", "lost_profit", "total_cost", "eue"]
    caps = {name: OBJECTIVES[name].value(case, middling) for name in names}
    capped = replace(case, caps=caps)
    assert ranked_schedules(capped)[0][0].objective > ranked_schedules(case)[0][0].objective
    assert_solved("aco", capped)


@pytest.mark.parametrize(
    ("measure", "solver"),
    [
        *product(["lost_profit", "total_cost"], ["aco", *ENGINES]),
        ("lole_days", "aco"),
    ],
)
def test_a_cap_in_each_year(measure, solver):
    case = across_new_year(year_case(4, "requests", periods=4))
    worst_years = []
    for _, schedule in ranked_schedules(case):
        shares = OBJECTIVES[measure].by_period(case, schedule)
        worst_years.append(max(map(OBJECTIVES[measure].total, (shares[:3], shares[3:]))))
    limit = sorted(worst_years)[len(worst_years) // 8]
    assert limit < worst_years[0]
    assert_solved(solver, replace(case, caps={measure: limit}))


@pytest.mark.parametrize("solver", ["dp", "aco-mmas", "anneal"])
def test_a_solver_that_keeps_no_cap_says_so(solver):
    case = replace(year_case(0, "ssr"), caps={"requests": 3}, ratings=[])
    with pytest.raises(DeclinedError, match="cap"):
        answer_of(solver, case)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("solver", BUDGETS)
def test_the_reserve_of_every_set_of_areas(solver, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr(network, "MOST_LISTED_SETS", 0)
    needed_more_rows = 0
    for seed in range(10):
        case = random_grid(seed, areas=4, tasks=4, periods=3, stores=True)
        assert_solved(solver, case)
        needed_more_rows += any(" and " in row.name for row in to_problem(case).rows)
    assert bool(needed_more_rows) == listed


class Congestion(PeriodCost):
    """A cost that grows with the square of the MW out, and faster late in the horizon."""

    def value(self, period, out_mw):
        return period * (sum(out_mw.values()) / 10) ** 2 - 3.5 * out_mw.get("A", 0)

    def plane(self, period, out_mw):
        slope = period * sum(out_mw.values()) / 50
        return dict.fromkeys("BCDE", slope) | {"A": slope - 3.5}


class WithoutPlanes(Congestion):
    def plane(self, period, out_mw):
        return None


class Concave(PeriodCost):
    def value(self, period, out_mw):
        return -((sum(out_mw.values()) / 10) ** 2)

    def plane(self, period, out_mw):
        return dict.fromkeys("ABCDE", -sum(out_mw.values()) / 50)


@pytest.mark.parametrize("solver", ["aco", *ENGINES])
def test_a_new_sum_over_periods_is_one_class_and_one_entry(solver, monkeypatch):
    class Congested(SumOverPeriods):
        name = "congestion"
        description = "cost of congestion"

        def period_cost(self, system):
            return Congestion()

    monkeypatch.setitem(OBJECTIVES, "congestion", Congested())
    case = year_case(1, "congestion")
    assert_solved(solver, case)
    assert answer_of(solver, case, **BUDGETS[solver]).bound is not None


@pytest.mark.parametrize("solver", ["aco", *ENGINES])
def test_a_users_period_cost_is_bounded_by_its_planes(solver):
    for seed in (0, 2):
        assert_solved(solver, year_case(seed, Congestion()))


def test_a_period_cost_without_true_planes_gets_no_proof():
    case = year_case(0, WithoutPlanes())
    assert_solved("aco", case)
    assert answer_of("aco", case, evaluations=500).bound is None
    with pytest.raises(DeclinedError, match="no planes"):
        answer_of("mip", case)
    with pytest.raises(DeclinedError, match="not convex"):
        answer_of("mip", year_case(0, Concave()))


@pytest.mark.parametrize("objective", ["production_cost", "total_cost"])
def test_the_dual_of_a_long_merit_order_bounds_it_and_rules_out_no_optimum(objective, monkeypatch):
    monkeypatch.setattr(merit_order, "FEWEST_RELAXED_TERMS", 0)
    monkeypatch.setattr(merit_order, "MOST_ROOT_PERIODS", 0)
    for seed in range(3):
        assert_solved("mip", year_case(seed, objective))
