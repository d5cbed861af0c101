"""Every back end, formulation and reduction against the enumeration of small random cases."""

from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.models import Monitor, evaluate
from ppmso.models.bounds.lagrangian import LagrangianRelaxation
from ppmso.models.bounds.patterns import enumerate_patterns
from ppmso.models.bounds.shape import Lattice
from ppmso.models.bounds.water_filling import water_filling_bound
from ppmso.models.dp import programme as sweep
from ppmso.models.integer.decomposition import decompose
from ppmso.models.integer.infeasibility_checks import find_infeasibility
from ppmso.models.integer.presolve import merge_identical, without_idle_rows
from ppmso.models.integer.translate import to_plan, to_problem
from ppmso.models.search import tightening as descent
from ppmso.models.search.subproblem import Subproblem
from tests.support.builders import answer_of
from tests.support.random_cases import FLAVOURS, random_case, ranked

SEEDS = range(9)
every_case = pytest.mark.parametrize(
    ("flavour", "seed"), [(flavour, seed) for flavour in FLAVOURS for seed in SEEDS]
)
exact_solvers = pytest.mark.parametrize("solver", ["mip", "cp"])


def assert_optimal(case, answer):
    score = evaluate(case, answer.schedule)
    assert score.feasible
    assert answer.proven
    assert score.rank == ranked(case)[0][0].rank
    assert answer.objective == answer.bound == score.objective


@every_case
@exact_solvers
def test_exact_solvers_prove_the_optimum(flavour, seed, solver):
    case = random_case(flavour, seed)
    # The nearest miss is the start that tests a cut-off hardest.
    runner_up = next(
        (schedule for score, schedule in ranked(case) if score.rank > ranked(case)[0][0].rank), None
    )
    for turn, formulation in enumerate(["auto", "reduced", "plain"], seed):
        assert_optimal(
            case,
            answer_of(solver, case, formulation=formulation, start=runner_up if turn % 2 else None),
        )


@pytest.mark.parametrize("flavour", FLAVOURS)
@exact_solvers
def test_the_compact_form_is_exact_where_patterns_are_too_many(flavour, solver, monkeypatch):
    monkeypatch.setattr(descent, "PATTERN_BUDGET", 0)
    monkeypatch.setattr("ppmso.models.search.secant_cuts.CHORDS_A_PERIOD", 0)
    for seed in (0, 1, 3):
        assert_optimal(random_case(flavour, seed), answer_of(solver, random_case(flavour, seed)))


@pytest.mark.parametrize("seed", [100, 101])
def test_cp_is_right_where_its_presolve_would_overflow(seed):
    case = random_case("huge", seed)
    for start in (None, ranked(case)[0][1]):
        assert_optimal(case, answer_of("cp", case, formulation="reduced", start=start))


@pytest.mark.parametrize("arcs", [0, 30, 100])
def test_a_sweep_that_is_abandoned_leaves_the_engine_a_true_model(arcs, monkeypatch):
    monkeypatch.setattr(sweep, "MOST_ARCS", arcs)
    for flavour in FLAVOURS:
        case = random_case(flavour, 0)
        assert_optimal(case, answer_of("cp", case, start=ranked(case)[-1][1]))


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("formulation", ["auto", "plain"])
@exact_solvers
def test_exact_solvers_prove_infeasibility(flavour, formulation, solver):
    for seed in range(3):
        answer = answer_of(
            solver, random_case(flavour, seed, feasible=False), formulation=formulation
        )
        assert (answer.schedule, answer.proven) == (None, True)


@every_case
@pytest.mark.parametrize("solver", ["aco", "greedy"])
def test_heuristics_are_feasible_and_their_bounds_hold(flavour, seed, solver):
    case, best = random_case(flavour, seed), ranked(random_case(flavour, seed))[0][0]
    answer = answer_of(solver, case, **({"evaluations": 40_000} if solver == "aco" else {}))
    if solver == "greedy" and answer.schedule is None:
        assert not answer.proven
        return
    score = evaluate(case, answer.schedule)
    assert score.feasible
    assert score.objective == answer.objective
    assert answer.bound >= best.objective if case.maximise else answer.bound <= best.objective
    if solver == "aco" or answer.proven:
        assert score.priority == best.priority
        assert score.objective == pytest.approx(
            best.objective, rel=1e-12
        )  # the search itself is in floats


@every_case
def test_the_problem_in_whole_numbers_is_the_case(flavour, seed):
    case = random_case(flavour, seed)
    problem = to_problem(case)
    assert find_infeasibility(problem) is None
    lattice = Lattice.of_level(Subproblem(problem, "level", problem.cut_range).shape)
    for score, schedule in ranked(case)[:: max(1, len(ranked(case)) // 20)]:
        plan = to_plan(case, schedule)
        assert problem.allows(plan)
        assert problem.cost(plan) * problem.scale == score.objective
        assert lattice.up(problem.level(problem.out(plan))) == problem.level(problem.out(plan))
        assert water_filling_bound(problem, score.cut) / problem.scale <= problem.cost(plan)
        assert ranked(case)[0][0].cut <= problem.rival_cut(plan)


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_regrets_and_the_sweep_keep_every_plan_within_the_level(flavour, seed):
    case = random_case(flavour, seed)
    problem, cut = to_problem(case), ranked(case)[0][0].cut
    subproblem = Subproblem(merge_identical(without_idle_rows(problem)), "level", (cut, cut))
    plans = [to_plan(case, schedule) for score, schedule in ranked(case) if score.cut == cut]
    levels = [problem.level(problem.out(plan)) for plan in plans]
    for patterns in (None, enumerate_patterns(subproblem.problem, 10_000)):
        relaxation = LagrangianRelaxation(subproblem.shape, subproblem.cuts, patterns)
        relaxation.improve(Monitor().should_stop, lambda _: None)
        regrets = dict(zip(subproblem.choices, relaxation.choice_reduced_costs(), strict=True))
        for plan, level in zip(plans, levels, strict=True):
            made = subproblem.count(dict(enumerate(plan)))
            assert (
                relaxation.bound + sum(Fraction(regrets[choice]) * n for choice, n in made.items())
                <= level
            )
    at_most = sorted(levels)[len(levels) // 4]
    swept = sweep.sweep(subproblem, relaxation, at_most, Monitor().should_stop)
    assert swept.complete
    assert swept.bound <= min(levels)
    for plan, level in zip(plans, levels, strict=True):
        assert level > at_most or set(subproblem.count(dict(enumerate(plan)))) <= swept.choices


def test_the_random_cases_do_stress_the_reductions():
    def problems(flavour):
        return [without_idle_rows(to_problem(random_case(flavour, seed))) for seed in SEEDS]

    merged = [len(merge_identical(problem).jobs) for problem in problems("twins")]
    assert any(
        1 < count < len(problem.jobs)
        for count, problem in zip(merged, problems("twins"), strict=True)
    )
    assert {
        len(decompose(replace(problem, objective="ssr"))) > 1 for problem in problems("parts")
    } == {True, False}
    assert any(ranked(random_case("level", seed))[0][0].objective == 0 for seed in SEEDS)
    assert all(max(job.size for job in problem.jobs) ** 2 > 2**53 for problem in problems("huge"))
    rules = {
        row.rule for flavour in FLAVOURS for problem in problems(flavour) for row in problem.rows
    }
    assert rules == {"reserve", "resource", "group", "group_mw", "area_reserve", "overlap"}
