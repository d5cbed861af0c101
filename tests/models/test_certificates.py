"""Faults planted in what the provers share. Each must end in an error, and in no false claim."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ppmso.cases import load_case
from ppmso.compare.registry import BUILT_IN, load_solver
from ppmso.models import Monitor, Request
from ppmso.models.bounds import costs, patterns, relaxation, risk_patterns
from ppmso.models.bounds import reserves as shape
from ppmso.models.bounds.dual import ContinuousPeriods, Dual, GroupMinima
from ppmso.models.bounds.patterns import PatternTree, _Growth, enumerate_patterns
from ppmso.models.bounds.relaxation import PatternPeriods
from ppmso.models.bounds.risk_relaxation import RiskPeriods
from ppmso.models.certificates import Checker, Goal, Prices
from ppmso.models.dp import risk
from ppmso.models.forms import cost_relaxation
from ppmso.models.forms import quantile_relaxation as subset_inequalities
from ppmso.models.pattern_certificates import CertificateError
from ppmso.models.translation import to_problem
from tests.support.builders import small_case, task
from tests.support.extended_cases import extended_case, ranked_schedules

OPTIMUM = 13_664_879  # of 21unit


def changing(owner, name, change):
    """A fault that changes what a function returns."""

    def plant(monkeypatch):
        true = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args, **options: change(true(*args, **options)))

    return plant


def setting(module, name, value):
    return lambda monkeypatch: monkeypatch.setattr(module, name, value)


def inflated(value):
    return value + 0.03 * abs(value)


def inflated_offset(monkeypatch):
    build = shape.ReserveShape.__init__

    def faulty(self, *args):
        build(self, *args)
        self.offset *= Fraction(103, 100)

    monkeypatch.setattr(shape.ReserveShape, "__init__", faulty)


def dropping(dropped):
    """A fault by which the enumeration does not extend some patterns."""

    def plant(monkeypatch):
        extend = _Growth.extend

        def faulty(self, parents, item, copy):
            extend(self, parents[~dropped(parents, item)], item, copy)

        monkeypatch.setattr(_Growth, "extend", faulty)

    return plant


def tighter_limits(table):
    return replace(table, limits=table.limits * 3 // 4)


def no_fourth_pattern(meets):
    return meets & (np.arange(len(meets)) % 4 > 0)


FAULTS = {
    "the dual's offset": inflated_offset,
    "the jobs' value": changing(GroupMinima, "least", inflated),
    "the patterns' value": changing(PatternPeriods, "least", inflated),
    "the rows' value": changing(ContinuousPeriods, "least", inflated),
    "the periods' costs": changing(costs.SquaredCosts, "of_periods", inflated),
    "the starts' reduced costs": changing(GroupMinima, "reduced_costs", inflated),
    "the patterns' reduced costs": changing(PatternPeriods, "reduced_costs", inflated),
    "an item in no pattern": dropping(lambda parents, item: np.full(len(parents), item == 3)),
    "some patterns dropped": dropping(lambda parents, item: parents % 50 == 49),
    "limits too tight": changing(patterns, "_with_limits", tighter_limits),
    "patterns ruled out": changing(PatternTree, "meets_minimums", no_fourth_pattern),
}


def assert_fails_honestly(solver, case, optimum):
    """The solver, working alone, ends in the checker's error, and has said nothing untrue."""
    answers = []
    with pytest.raises(CertificateError):
        request = Request(use_dp=solver == "dp")
        load_solver(BUILT_IN[solver]).solve(case, request, Monitor(60, answers.append))
    assert not any(answer.proven for answer in answers)
    assert all(answer.bound is None or answer.bound <= optimum for answer in answers)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["dp", "mip", "cp"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_relaxation_stops_every_prover(fault, solver, monkeypatch):
    FAULTS[fault](monkeypatch)
    assert_fails_honestly(solver, load_case("21unit"), OPTIMUM)


RISK_FAULTS = {
    "the value": changing(RiskPeriods, "least", inflated),
    "the table": setting(risk_patterns, "ROUNDING", -0.03),
}


@pytest.mark.parametrize("fault", RISK_FAULTS)
def test_a_fault_in_the_bound_on_risk_stops_dp(fault, monkeypatch):
    monkeypatch.setattr(risk, "MOST_OPEN_JOBS", -1)
    RISK_FAULTS[fault](monkeypatch)
    case = extended_case("plain", "eue", 0)
    best, _ = ranked_schedules(case)[0]
    assert_fails_honestly("dp", case, best.objective)


COST_FAULTS = {
    "the value": setting(cost_relaxation, "ROUNDING", -0.03),
    "the reduced costs": changing(GroupMinima, "reduced_costs", inflated),
    "the rows": changing(cost_relaxation, "_uses_of", lambda uses: 2 * uses),
    "the inequalities": setting(subset_inequalities, "ROUNDING", -1.0),
}


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["mip", "cp"])
@pytest.mark.parametrize("fault", COST_FAULTS)
def test_a_fault_in_the_relaxation_of_the_costs_stops_the_engines(fault, solver, monkeypatch):
    monkeypatch.setattr("ppmso.models.forms.costs.FEWEST_RELAXED_TERMS", 0)
    COST_FAULTS[fault](monkeypatch)
    case = extended_case("plain", "scenario_risk", 0)
    best, _ = ranked_schedules(case)[0]
    assert_fails_honestly(solver, case, best.objective)


def test_a_price_on_the_cut_must_be_paid_back(monkeypatch):
    changing(costs.PricedTotals, "allowance", lambda allowance: 0.97 * allowance)(monkeypatch)
    problem = to_problem(load_case("21unit-mod"))
    goal = costs.reserve_costs(shape.ReserveShape(problem, (0, 5)), (0, 5))
    dual = Dual(goal, ContinuousPeriods(goal))
    with pytest.raises(CertificateError, match="its prices prove"):
        dual.certify(dual.prices, np.array([1000.0]), lambda: False)


def test_a_mean_that_is_too_high_is_refused():
    problem = to_problem(load_case("22unit-mod"))
    level = shape.ReserveShape(problem, (3, 5))
    _, most = level.saved
    level.saved = most, most
    with pytest.raises(CertificateError, match="least saving"):
        relaxation.LagrangianRelaxation(costs.reserve_costs(level, (3, 5)))


@pytest.fixture
def problem():
    """Reserves of 2 and 3 steps, and two outages of a step. The least level is 1² + 2²."""
    tasks = [task("A", 1), task("B", 1)]
    return to_problem(small_case({"A": 100, "B": 100, "C": 500}, tasks, [500, 400], "ssr"))


def test_a_claim_is_lowered_to_what_the_prices_prove(problem):
    # At a price of −3 the jobs pay −6, and the periods at least 1² + 3 and 2² + 3.
    prices = Prices(items={((0, 1),): np.full(2, -3.0)})
    checker = Checker(problem, Goal("reserves", (0, 0)))
    certificate = checker.check(prices, 5 + Fraction(1, 10**13), np.full(4, 1e-13))
    assert 5 - 1e-12 < certificate.bound <= 5
    assert not certificate.reduced_costs.any()
    assert checker.check(prices, Fraction(4), np.zeros(4)).bound == 4
    with pytest.raises(CertificateError):
        checker.check(prices, 5 + Fraction(1, 10**6), np.zeros(4))
    with pytest.raises(CertificateError):
        checker.check(prices, Fraction(5), np.full(4, math.nan))


def test_an_exported_model_lacks_no_pattern(problem, monkeypatch):
    dropping(lambda parents, item: parents == 3)(monkeypatch)
    with pytest.raises(CertificateError, match="left out"):
        enumerate_patterns(problem, 100)
