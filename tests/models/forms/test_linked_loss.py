"""The colony on the risk of linked areas: exact or sampled, minimised or capped."""

from dataclasses import replace

import pytest
from pytest import approx

from ppmso.aco.colony.general import linked_loss
from ppmso.aco.colony.general.tables import PackedProblem
from ppmso.aco.colony.general.terms import Change
from ppmso.models import Link, Unit, assess_risk, evaluate
from ppmso.models.native.structs import blank_table
from ppmso.models.reliability import Basis, area_sets, linked
from ppmso.models.reliability.grid import Grid
from ppmso.models.translation import to_plan, to_problem
from tests.support import pras
from tests.support.builders import answer_of
from tests.support.extended_cases import ranked_schedules
from tests.support.risky_grids import hourly_grid, some_plan

OBJECTIVES = ["lole", "lole_days", "lole_hours", "eue"]
BUDGET = {"evaluations": 20_000}


def roomy_grid(seed, objective):
    """A random grid in which many plans keep the reserve."""
    case = hourly_grid(seed, objective=objective, reserve_margin=0)
    units = [replace(unit, capacity_mw=2 * unit.capacity_mw) for unit in case.units]
    return replace(case, units=units, ratings=())


@pytest.mark.parametrize("seed", range(4))
def test_the_form_has_the_evaluators_exact_value(seed):
    case = hourly_grid(seed, objective=OBJECTIVES[seed])
    plan, problem = some_plan(case, seed), to_problem(case)
    assert problem.form.exact
    assert problem.cost(to_plan(case, plan)) == approx(evaluate(case, plan).objective)
    assert evaluate(case, plan).error is None


@pytest.mark.parametrize("entries", [5, 10_000])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_of_a_period_is_true_however_it_rounds(seed, entries, monkeypatch):
    monkeypatch.setattr(area_sets, "BOUND_ENTRIES", entries)
    case = hourly_grid(seed, load_uncertainty=0.05 * (seed % 2))
    plan, grid = some_plan(case, seed), Grid(case)
    risk, in_service = assess_risk(case, plan), grid.in_service(plan) * grid.generates
    for basis, energy, truths in [
        (Basis.PERIOD_PEAKS, False, risk.lolp),
        (Basis.DAILY_PEAKS, False, risk.lost_days),
        (Basis.HOURS, True, risk.unserved_mwh),
    ]:
        for period, truth in enumerate(truths):
            least = area_sets.least_loss(grid, period, in_service[period], basis, energy)
            assert least <= truth * (1 + 1e-9)
            assert least > truth / 4 or entries == 5


def test_the_bound_is_the_risk_itself_where_one_area_has_all_the_load():
    units = [Unit(f"a{n}", 10 + n, 0.1, "A") for n in range(5)] + [Unit("b", 99, area="B")]
    case = pras.hourly_case(units, {"A": [55.5], "B": [0]}, [Link("L", "B", "A", 20, 0, 0.05)])
    grid = Grid(case)
    least = area_sets.least_loss(grid, 0, grid.in_service(())[0], Basis.HOURS, True)
    assert least == approx(assess_risk(case).eue_mwh)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_colony_finds_the_least_exact_risk(seed):
    case = roomy_grid(seed, OBJECTIVES[seed])
    (best, _), *_ = ranked_schedules(case)
    answer = answer_of("aco", case, **BUDGET)
    assert evaluate(case, answer.schedule).objective == approx(best.objective, rel=1e-9)
    assert 0 < answer.bound <= best.objective


def model_and_truth(case, jobs):
    """Each period's loss with these tasks out: in a trial, once that is kept, and exactly."""
    problem = to_problem(case)
    model = linked_loss.linked_loss_model(problem.form, PackedProblem(problem))
    changes = blank_table(Change, len(jobs) + 1)
    terms, periods = model.new_terms(changes), range(case.periods)
    for slot, job in enumerate(jobs):
        changes[slot] = (job, 0, 0, case.periods, 1)
    tried = [terms.cost_with(period, len(jobs)) for period in periods]
    terms.commit(len(jobs))
    kept = [terms.cost_with(period, 0) for period in periods]
    return tried, kept, [problem.form.period_cost(period, jobs) for period in periods]


@pytest.mark.slow
@pytest.mark.parametrize("few_sets", [0, 15])
@pytest.mark.parametrize("seed", range(4))
def test_the_tables_follow_the_exact_risk(seed, few_sets, monkeypatch):
    monkeypatch.setattr(linked_loss, "MOST_ASKED_WORK", 0)
    monkeypatch.setattr(area_sets, "FEW_SETS", few_sets)
    case = roomy_grid(seed, OBJECTIVES[seed])
    for jobs in [(), (0,), (1,), (2, 3), (3, 1, 0)]:
        tried, kept, truth = model_and_truth(case, jobs)
        assert tried == approx(kept)
        # With two of six units out, the sets overlap far more than with none.
        assert tried == approx(truth, rel=0.2 if len(jobs) < 2 else 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_colony_comes_near_the_least_sampled_risk_and_claims_no_more(seed, monkeypatch):
    case = roomy_grid(seed, OBJECTIVES[seed % 4])
    truths = [float(score.objective) for score, _ in ranked_schedules(case)]
    with monkeypatch.context() as patch:
        patch.setattr(linked, "MOST_EXACT_WORK", 0)
        answer = answer_of("aco", replace(case), **BUDGET)
        sampled = evaluate(replace(case), answer.schedule)
    truth = evaluate(case, answer.schedule).objective
    assert truth <= 1.03 * truths[0]
    assert float(sampled.objective) == approx(float(truth), abs=4 * sampled.error)
    assert 0 < answer.bound <= truths[0]
    assert not answer.proven and answer.objective is None


def test_the_solvers_sample_is_not_the_evaluators(monkeypatch):
    monkeypatch.setattr(linked, "MOST_EXACT_WORK", 0)
    case = hourly_grid(0)
    own, _ = to_problem(case).form.without_maintenance()
    risk = assess_risk(case)
    assert (own != risk.unserved_mwh).all()
    assert own.sum() == approx(risk.eue_mwh, abs=6 * risk.error.eue_mwh)


def test_a_sampled_cap_is_reported_with_its_error(monkeypatch):
    monkeypatch.setattr(linked, "MOST_EXACT_WORK", 0)
    case = hourly_grid(0, objective="ssr", caps={"eue": 0.001})
    (message,) = [str(v) for v in evaluate(case, some_plan(case, 0)).violations if v.rule == "cap"]
    assert " ± " in message


@pytest.mark.slow
@pytest.mark.parametrize("is_sampled", [False, True])
def test_the_colony_keeps_a_cap_on_linked_risk(is_sampled, monkeypatch):
    if is_sampled:
        monkeypatch.setattr(linked, "MOST_EXACT_WORK", 0)
    tried = 0
    for seed in range(10):
        case = roomy_grid(seed, "ssr")
        ranked = ranked_schedules(case)
        risks = [assess_risk(case, schedule).eue_mwh for _, schedule in ranked]
        if not ranked or risks[0] < 1.1 * min(risks):
            continue
        limit = (min(risks) + risks[0]) / 2
        capped = replace(case, caps={"eue": limit})
        answer = answer_of("aco", capped, **BUDGET)
        score = evaluate(capped, answer.schedule)
        safe = limit * (0.96 if is_sampled else 1)
        best = next(each for (each, _), risk in zip(ranked, risks, strict=True) if risk <= safe)
        assert score.feasible and score.objective <= best.objective
        risk = assess_risk(capped, answer.schedule)
        if is_sampled:
            assert risk.eue_mwh + risk.error.eue_mwh <= limit
        tried += 1
    assert tried >= 2
