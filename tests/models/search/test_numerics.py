"""No wrong claim and no engine's error where the numbers are large, fine or far apart."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from ppmso.cases import load_case
from ppmso.models import Answer, evaluate
from tests.support import fuzz
from tests.support.builders import schedule_of, small_case, task
from tests.support.claims import answers_of, assert_proves, wrong_claims
from tests.support.extended_cases import ranked_schedules
from tests.support.fuzz_cases import best_schedules, strained_case
from tests.support.random_cases import random_case, ranked

CASES = Path(__file__).parent / "cases"


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["mip", "cp"])
@pytest.mark.parametrize(
    "name", ["deferrable", "half_loaded", "overflowing_squares", "vast_reserves"]
)
def test_reserves_far_above_the_outages_are_proven_right(name, solver):
    case = load_case(CASES / name)
    optimum, _ = best_schedules(case)
    for formulation in fuzz.FORMULATIONS:
        assert_proves(solver, case, optimum, formulation=formulation)


@pytest.mark.slow
def test_highs_is_right_on_twenty_units_with_large_reserves_and_decimals():
    answer = answers_of("mip", load_case(CASES / "large_reserves"), use_dp=False)[-1]
    assert answer.proven
    assert answer.objective == Fraction("193219227.5331")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 101])
def test_cp_is_right_where_its_presolve_would_overflow(seed):
    case = random_case("huge", seed)
    _, optimum = ranked(case)[0]
    for start in (None, optimum):
        assert_proves("cp", case, optimum, formulation="reduced", start=start)


@pytest.mark.parametrize("solver", ["mip", "cp"])
def test_a_cost_keeps_its_digits_where_a_small_part_of_a_vast_load_pays_it(solver):
    capacities = {"a": 70, "b": 50, "free": Fraction("2000000000.3")}
    load = [Fraction("2000000000.301"), Fraction("2000000000.302")]
    case = small_case(capacities, [task("a", 1), task("b", 1)], load)
    costs = {"a": 1000, "b": 2000, "free": 0}
    units = [replace(unit, marginal_cost=costs[unit.name]) for unit in case.units]
    case = replace(case, units=units, period="day", objective="production_cost")
    answer = assert_proves(solver, case, schedule_of(case, a=1, b=2), use_dp=False)
    assert answer.bound == pytest.approx(24 * (2 + 2), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [10174, 12187, 15652])
def test_highs_is_right_where_risks_span_more_digits_than_its_tolerances(seed):
    case = strained_case(seed)
    optimum, _ = best_schedules(case)
    answer = assert_proves("mip", case, optimum, formulation="reduced")
    assert evaluate(case, answer.schedule).objective == evaluate(case, optimum).objective


@pytest.mark.slow
def test_a_sample_of_strained_cases_has_no_wrong_claim():
    outcomes = {outcome for *_, outcome in fuzz.run(range(66), ["mip", "cp"])}
    assert "proven" in outcomes
    assert not outcomes & {"wrong", "crashed", "declined"}


@pytest.mark.slow
def test_the_quick_brute_force_agrees_with_the_evaluator():
    cases = [random_case(flavour, seed) for flavour in ("rules", "replan") for seed in range(3)]
    for case in [*cases, *map(strained_case, range(7, 11))]:
        found = [evaluate(case, schedule).rank for schedule in best_schedules(case)]
        assert found[:1] == [score.rank for score, _ in ranked_schedules(case)[:1]]


def test_a_wrong_claim_is_noticed():
    case = random_case("rules", 0)
    _, optimum = ranked(case)[0]
    _, worst = ranked(case)[-1]
    value = evaluate(case, worst).objective
    false_proof = Answer(worst, objective=value, bound=value, proven=True)
    assert wrong_claims(case, optimum, [false_proof])
    assert wrong_claims(case, optimum, [Answer(proven=True)])
    assert wrong_claims(case, optimum, [Answer(worst, bound=Fraction(0), proven=True)])
    assert not wrong_claims(case, optimum, [Answer(worst, objective=value, bound=Fraction(0))])
