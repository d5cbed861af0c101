"""The minorants of risk against the exact risk, and caps on risk in the engines by brute force."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from ppmso.models import Case, Chronology, DeclinedError, Monitor, Request, Unit
from ppmso.models.bounds import risk_pieces, risk_relaxation, risk_tilting
from ppmso.models.dp import risk
from ppmso.models.fleet import Rating
from ppmso.models.objectives import OBJECTIVES
from ppmso.models.pattern_certificates import CertificateError
from ppmso.models.translation import to_problem
from tests.models.forms.test_goals import ENGINES, assert_solved
from tests.support.builders import answer_of
from tests.support.builders import task as task_of
from tests.support.extended_cases import RISK_OBJECTIVES, ranked_schedules
from tests.support.year_cases import across_new_year, with_binding_cap, year_case

pytestmark = pytest.mark.slow

PERIODS = 3


@cache
def fleet_case(objective, seed, tasks=70, tenths=False):
    """Seventy unlike units with ratings, partial and known outages, and an uncertain load."""
    rng = random.Random(seed)
    grain = 10 if tenths else 1
    units = [
        Unit(
            f"G{number}",
            Fraction(rng.randint(15 * grain, rng.choice([50, 160]) * grain), grain),
            forced_outage_rate=rng.choice(["0", "0.04", "0.08", "0.12", "0.2"]),
        )
        for number in range(70)
    ]
    due = [
        task_of(unit.name, 1, outage_mw=rng.choice([None, None, None, 9])) for unit in units[:tasks]
    ]
    due.append(task_of("second", 1, unit="G0", outage_mw=5))
    due[1] = task_of("G1", 2, fixed_start=2)
    ratings = [Rating(unit.name, 1, 2, unit.capacity_mw - 3) for unit in units[::6]]
    peak = sum(unit.capacity_mw for unit in units) * (0.66 if tasks == 70 else 0.76)
    loads = [[round(peak * rng.uniform(0.85, 1)) for _ in range(8)] for _ in range(PERIODS)]
    hours = Chronology(tuple(tuple(map(Fraction, each)) for each in loads), Fraction(6))
    return Case(
        "fleet",
        tuple(units),
        tuple(due),
        hours.peaks_mw,
        objective,
        chronology=hours,
        ratings=ratings,
        load_uncertainty=Fraction(seed % 2, 100),
    )


def may_run(case):
    return np.ones((case.periods, len(case.tasks)), bool)


def some_tasks(rng, form):
    """Tasks on different units: few or many, and any, the smallest or the largest."""
    case = form.system
    tasks = [task for task in form.movable if case.tasks[task].name != rng.choice(["G0", "second"])]
    tasks = list({case.tasks[task].unit: task for task in tasks}.values())
    leaning = rng.choice([-1, 0, 0, 1])
    tasks.sort(key=lambda task: leaning * case.outage_mw(case.tasks[task]) + 30 * rng.random())
    return tasks[: round(len(tasks) * rng.random() ** 3)]


@pytest.mark.parametrize(("seed", "objective"), list(enumerate(RISK_OBJECTIVES)))
@pytest.mark.parametrize("steps", [None, 2_000])
def test_the_tilted_minorant_is_under_the_risk_and_close_to_it(seed, objective, steps):
    case = fleet_case(objective, seed, tenths=steps is not None)
    form = to_problem(case).form
    table = form.table(steps or 10**5, optimistic=True)
    assert table.exact == (steps is None)
    pieces = risk_tilting.tilted_pieces(table, may_run(case), np.array(form.period_costs(())))
    rng = random.Random(seed)
    ratios = []
    for _ in range(60):
        tasks = some_tasks(rng, form)
        running = np.tile(np.isin(range(len(case.tasks)), tasks), (PERIODS, 1))
        ratios.extend(pieces.at(running).min(axis=1) / form.period_costs(tasks))
    assert max(ratios) <= 1
    assert np.quantile(ratios, 0.75) > (0.85 if steps is None else 0.4)


@pytest.mark.parametrize("objective", RISK_OBJECTIVES)
def test_the_tilted_minorant_is_under_the_risk_of_every_set(objective):
    case = fleet_case(objective, 2, tasks=9)
    table = to_problem(case).form.table(10**5, optimistic=True)
    floors = np.array([table.period_cost(period, ()) for period in range(PERIODS)])
    pieces = risk_tilting.tilted_pieces(table, may_run(case), floors)
    ratios = []
    for running in product([0, 1], repeat=9):
        minorant = pieces.at(np.tile([*running, 0], (PERIODS, 1))).min(axis=1)
        ratios.append(minorant[0] / table.period_cost(0, np.flatnonzero(running)))
    assert 0.9 < np.median(ratios) <= max(ratios) <= 1


def test_the_ripple_of_a_set_is_no_more_than_its_tasks_are_charged(monkeypatch):
    """The ripple seldom takes off all that it might, so a fault here could hide in the risk."""
    rng = np.random.default_rng(0)
    share_of, ratios = risk_tilting._Ripple.share_of, []

    def checked(ripple, main, sets, *more):
        share = share_of(ripple, main, sets, *more)
        for period in np.flatnonzero((sets.budget > 0) & (share.most < 1)):
            for leaning in (-1, 0, 0.05):
                keys = leaning * sets.weights + rng.random(len(sets.weights))
                order = [each for each in np.argsort(keys) if sets.items[period, each]]
                fits = np.cumsum(sets.weights[order]) <= sets.budget[period]
                tasks = np.array(order, int)[fits]
                amplitudes = np.exp(ripple._logs[period] + ripple._rises[tasks].sum(axis=0))
                added = np.exp(main.intercepts[period] + main.slopes[period, tasks].sum())
                charged = share.intercepts[period] + share.slopes[period, tasks].sum()
                limit = min(charged, share.most[period])
                ratios.append(main.against[period] @ amplitudes / added / limit)
        return share

    monkeypatch.setattr(risk_tilting._Ripple, "share_of", checked)
    case = fleet_case("lole_days", 0)
    table = to_problem(case).form.table(10**5, optimistic=True)
    risk_tilting.tilted_pieces(table, may_run(case), np.zeros(PERIODS))
    assert 0.6 < max(ratios) <= 1


@pytest.mark.parametrize("objective", ["lole_hours", "eue"])
def test_a_large_fleets_planes_are_under_the_risk(objective):
    form = to_problem(fleet_case(objective, 0)).form
    rng = random.Random(0)
    points = [dict.fromkeys(form.movable, share) for share in (0.1, 0.3, 0.9)]
    points += [dict.fromkeys(some_tasks(rng, form), 1.0) for _ in range(5)]
    planes = [form.plane(0, point) for point in points]
    for tasks in [*points[3:], *(some_tasks(rng, form) for _ in range(30))]:
        assert max(plane.at(tasks) for plane in planes) <= form.period_cost(0, tasks) * (1 + 1e-9)
    for plane, tasks in zip(planes[3:], points[3:], strict=True):
        assert plane.at(tasks) >= 0.8 * form.period_cost(0, tasks)


@pytest.mark.parametrize("objective", RISK_OBJECTIVES)
def test_a_small_fleets_planes_are_under_the_risk_of_every_set(objective):
    case = year_case(1, objective)
    form = to_problem(case).form
    rng = random.Random(0)
    sets = [
        tasks
        for size in range(len(form.movable) + 1)
        for tasks in combinations(form.movable, size)
        if len({case.tasks[task].unit for task in tasks}) == size
    ]
    for period in form.periods:
        points = [{task: rng.random() for task in form.movable} for _ in range(2)]
        for point in [*points, dict.fromkeys(rng.choice(sets), 1.0)]:
            plane = form.plane(period, point)
            for tasks in sets:
                assert plane.at(tasks) <= form.period_cost(period, tasks) * (1 + 1e-9) + 1e-15


@pytest.fixture
def by_tilting_alone(monkeypatch):
    monkeypatch.setattr(risk, "MOST_OPEN_JOBS", -1)
    monkeypatch.setattr(risk, "MOST_PATTERNED_TASKS", 0)
    monkeypatch.setattr(risk_relaxation, "EFFORTS", (2,))


@pytest.mark.usefixtures("by_tilting_alone")
@pytest.mark.parametrize("objective", ["lole_days", "lole_hours"])
def test_the_tilted_bound_is_below_the_best_of_all_schedules(objective):
    case = fleet_case(objective, 1, tasks=4)
    best, _ = ranked_schedules(case)[0]
    reports = []
    bound = risk.solve_risk(case, Request(), Monitor(listener=reports.append)).bound
    assert reports[0].bound < bound <= best.objective


def test_the_quick_bound_of_unserved_energy_has_each_tasks_single_effect():
    case = fleet_case("eue", 1, tasks=4)
    problem = to_problem(case)
    best, _ = ranked_schedules(case)[0]
    assert (
        1.05 * sum(problem.form.period_costs(())) < problem.form.bound(problem, 0) <= best.objective
    )


@pytest.mark.usefixtures("by_tilting_alone")
@pytest.mark.parametrize("module", [risk_tilting, risk_pieces])
def test_a_fault_in_the_tilted_bound_is_caught(module, monkeypatch):
    monkeypatch.setattr(module, "ROUNDING", -0.1)
    with pytest.raises(CertificateError):
        risk.solve_risk(fleet_case("eue", 1, tasks=4), Request(), Monitor())


@pytest.mark.parametrize("solver", ENGINES)
@pytest.mark.parametrize("measure", ["lole", "lole_days", "eue"])
def test_the_engines_prove_the_cheapest_plan_under_a_cap_on_risk(measure, solver):
    case = with_binding_cap(year_case(1, "total_cost"), measure)
    assert case.caps
    assert_solved(solver, case)


@pytest.mark.parametrize("solver", ENGINES)
def test_the_engines_keep_a_cap_on_risk_in_each_year_or_prove_that_none_can(solver):
    case = across_new_year(year_case(4, "total_cost", periods=4))
    measure = OBJECTIVES["lole_days"]
    shares = (measure.by_period(case, schedule) for _, schedule in ranked_schedules(case))
    worst_years = sorted(max(map(measure.total, (each[:3], each[3:]))) for each in shares)
    assert_solved(solver, replace(case, caps={"lole_days": worst_years[len(worst_years) // 8]}))
    answer = answer_of(solver, replace(case, caps={"lole_days": worst_years[0] * 0.999}))
    assert (answer.schedule, answer.proven) == (None, True)


@pytest.mark.parametrize("solver", ENGINES)
def test_the_engines_decline_to_minimise_a_risk(solver):
    with pytest.raises(DeclinedError, match="convolution"):
        answer_of(solver, year_case(0, "eue"))
