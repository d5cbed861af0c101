"""The rows of the size classes hold for every plan of interest, and tighten the relaxation."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.mip.engine import HighsEngine
from ppmso.models import Monitor
from ppmso.models.integer.problem import BASE, Job
from ppmso.models.search import lexicographic
from ppmso.models.search.engine_loop import SolveMonitor
from ppmso.models.search.reductions import reduced
from ppmso.models.search.tightening import BoundTightening
from ppmso.models.terms.subproblem import Flag, Subproblem
from ppmso.models.terms.valid_inequalities import class_rows
from ppmso.models.translation import to_plan, to_problem
from tests.support.claims import assert_proves
from tests.support.extended_cases import RULES, extended_case, ranked_schedules

pytestmark = pytest.mark.slow

FOREVER = float("inf")


def relaxed(problem):
    subproblem = Subproblem(problem, BASE, problem.lost_range)
    tightening = BoundTightening(subproblem, Fraction(0), lambda _: None)
    tightening.relax(Monitor(), FOREVER)
    return tightening


def with_one_mean(case):
    """A case's problem and its plans, if every task keeps the duration that is best."""
    problem = to_problem(case)
    plans = [to_plan(case, schedule) for _, schedule in ranked_schedules(case)]
    jobs = tuple(
        job.only(each for each in job.placements() if each.duration == best.duration)
        for job, best in zip(problem.jobs, plans[0], strict=True)
    )
    alike = [plan for plan in plans if all(map(Job.allows, jobs, plan))]
    return replace(problem, jobs=jobs), alike


def flags_of(subproblem, counts):
    """The flags that are 1 when these placements are made."""
    classes = subproblem.size_classes
    flags = Counter()
    before = [0] * len(classes.smallest)
    for period, vectors in enumerate(classes.periods):
        placements = [subproblem.running[period].get(item, []) for item in vectors.patterns.items]
        running = (
            [sum(counts[each] for each in own) for own in placements] @ classes.members
        ).tolist()
        flags[Flag("vector", period, vectors.counts.tolist().index(running))] = 1
        for size_class, jobs in enumerate(running):
            for number in range(1, jobs + 1):
                flags[Flag("count", period, number, size_class)] = 1
                flags[Flag("rise", period, number, size_class)] = int(number > before[size_class])
        before = running
    return flags


def assert_rows_hold(subproblem, problem, plan):
    counts = subproblem.count(dict(enumerate(plan)))
    values = {**counts, **flags_of(subproblem, counts)}

    def total(row):
        return sum(weight * values.get(each, 0) for weight, each in [*row.placements, *row.flags])

    for row in class_rows(subproblem):
        assert total(row) == row.limit or (total(row) < row.limit and not row.is_equation)
    terms = subproblem.problem.form.terms(subproblem).normalise()
    costs = {term.period: term.at(problem.out(plan)[term.period]) for term in terms.convex}
    assert terms.period_planes
    for cut in terms.period_planes:
        assert cut.unit * total(cut) <= costs.get(cut.period, 0)


def test_every_plan_of_interest_keeps_every_row():
    checked = 0
    for rule in RULES:
        problem, plans = with_one_mean(extended_case(rule, "lvl", 0))
        plans = sorted(plans, key=problem.base_objective)[:10]
        subproblem = reduced(relaxed(problem), None, problem.base_objective(plans[-1]), merge=True)
        if subproblem.size_classes:
            checked += 1
            for plan in plans:
                assert_rows_hold(subproblem, problem, plan)
    assert checked >= 3


@pytest.mark.parametrize("solver", ["mip", "cp"])
def test_an_engine_finds_the_optimum_through_the_rows(solver, monkeypatch):
    monkeypatch.setattr(lexicographic, "find_plans", lambda *_, **__: None)
    for rule in RULES:
        case = extended_case(rule, "lvl", 0)
        _, best = ranked_schedules(case)[0]
        assert_proves(solver, case, best, use_dp=False)


def test_the_linear_relaxation_passes_the_lagrangian_bound():
    problem = to_problem(load_case("22unit"))
    tightening = relaxed(problem)
    optimum = Fraction(34_406, 676) / problem.scale
    subproblem = reduced(tightening, None, optimum, merge=True)
    watch = SolveMonitor(tightening, Monitor(), FOREVER)
    without = HighsEngine(seed=1).relax(replace(subproblem, size_classes=None), watch)
    tightened = HighsEngine(seed=1).relax(subproblem, watch)
    assert without.bound < tightening.bound < tightened.bound <= optimum
