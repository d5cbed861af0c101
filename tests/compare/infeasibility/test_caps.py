"""A cap that cannot be met: how near one can come, held to brute force."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.compare.api import as_replan, solve_in_full
from ppmso.compare.infeasibility.follow_up import hopeless_caps
from ppmso.compare.results.figures import no_maintenance
from ppmso.models import evaluate
from ppmso.models.objectives import OBJECTIVES
from tests.support.extended_cases import all_schedules, ranked_schedules
from tests.support.infeasible_cases import HIDDEN
from tests.support.year_cases import across_new_year, year_case


def worst_year(case, name, schedule):
    measure = OBJECTIVES[name]
    shares = measure.by_period(case, schedule)
    years = case.calendar_years.values() or [range(1, case.periods + 1)]
    return max(measure.total(shares[year.start - 1 : year.stop - 1]) for year in years)


def least_of(case, name, schedules):
    valid = [each for each in schedules if evaluate(case, each).feasible]
    return min(worst_year(case, name, each) for each in valid)


def just_out_of_reach(case, name, least):
    floor = worst_year(case, name, no_maintenance(case))
    return replace(case, caps={name: (floor + 9 * least) / 10})


def solved(case, **options):
    return solve_in_full(case, time_limit=600, threads=2, **options)


def deferring(case, *names):
    return replace(case, tasks=[replace(t, can_defer=t.name in names) for t in case.tasks])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("plain", "total_cost"),
        ("deferral", "total_cost"),
        ("years", "lost_profit"),
        ("replan", "total_cost"),
    ],
)
def test_the_nearest_schedule_is_found_proven_and_given_as_the_best_effort(kind, name):
    case = deferring(year_case(1, "requests"), "D" if kind == "deferral" else "")
    if kind == "replan":
        case = as_replan(case, ranked_schedules(case)[0][1], now=2)
    schedules = list(all_schedules(case))
    if kind == "years":
        case = across_new_year(case)
    least = least_of(case, name, schedules)
    capped = just_out_of_reach(case, name, least)
    result, comparison = solved(capped, best_effort=True)

    (cap,) = comparison.unmet_caps
    assert (result.status, cap.impossible, cap.proven_least) == ("infeasible", True, True)
    assert cap.least == cap.bound == float(least)
    assert (cap.year is not None) == (kind == "years")
    assert worst_year(case, name, result.schedule) == least
    assert {each.rule for each in result.violations} == {"cap"}
    assert "no schedule comes nearer" in result.message
    stated = comparison.ways_out[0].split(" to ")[1].split()[0].replace(",", "")
    assert least <= Fraction(stated) < least + 1


@pytest.mark.slow
def test_a_cap_on_risk_is_refuted_by_a_true_bound():
    case = deferring(year_case(1, "requests"))
    least = least_of(case, "eue", all_schedules(case))
    _, comparison = solve_in_full(just_out_of_reach(case, "eue", least), time_limit=30, threads=2)
    (cap,) = comparison.unmet_caps
    assert comparison.status == "infeasible"
    assert cap.cap < cap.bound <= cap.least == float(least)


@pytest.mark.slow
def test_a_cap_that_no_maintenance_breaks_is_refused_before_any_solver_has_the_case():
    case = replace(year_case(1, "requests"), caps={"eue": 0})
    result, comparison = solved(case)
    assert (result.status, comparison.results[0].solver) == ("infeasible", "precheck")
    assert "cannot be met: even with no maintenance it is" in comparison.why_not[0]


def test_a_measure_that_maintenance_lowers_is_not_refused_by_its_value_with_none():
    case = year_case(1, "requests")
    without = OBJECTIVES["ssr"].value(case, no_maintenance(case))
    assert hopeless_caps(replace(case, caps={"ssr": without - 1})) == []
    (cap,) = hopeless_caps(replace(case, caps={"production_cost": 1}))
    assert cap.bound == float(OBJECTIVES["production_cost"].value(case, no_maintenance(case)))


@pytest.mark.slow
def test_rules_that_collide_are_not_blamed_on_a_cap():
    result, comparison = solved(replace(HIDDEN, caps={"ssr": 10**9}))
    assert (result.status, comparison.unmet_caps) == ("infeasible", ())
    assert "group north" in result.message
