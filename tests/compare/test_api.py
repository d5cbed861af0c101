"""`run`, `solve` and `replan` with the real solvers."""

import threading
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.compare import load_results, replan, run, solve
from ppmso.models import Blackout, Group, InputError, Precedence, Result
from tests.support.builders import small_case, task
from tests.support.faulty_solvers import BEST, FAIR, pair

FORMAT_1 = Path(__file__).parents[1] / "stored" / "results-format1.json"
UNEVEN = small_case(
    {"A": 30, "B": 20, "C": 7},
    [task("A", 2), task("B", 2), task("C", 1)],
    [5, 20, 1, 9, 14],
)


@pytest.mark.slow
def test_independent_provers_each_prove_the_optimum_and_give_frames():
    # The plain formulation has no relaxation of ours, which could close so small a case first.
    parameters = {"evaluations": 500, "formulation": "plain"}
    comparison = run(UNEVEN, "aco,dp,mip,cp", independent=True, parameters=parameters)
    frame = comparison.to_frame()
    assert list(frame.solver) == ["aco", "aco", "dp", "mip", "cp"]
    assert list(frame.status) == ["feasible"] * 2 + ["optimal"] * 3
    assert [result.proven_by for result in comparison.results[3:]] == ["mip", "cp"]
    assert not any(result.warm_start for result in comparison.results)
    assert comparison.summary().loc["aco", "runs"] == 2
    assert comparison.results[3].trace_frame().iloc[-1].tolist()[1:] == [comparison.best] * 2


@pytest.mark.slow
def test_the_hybrid_is_one_result_with_one_trace():
    result = solve(UNEVEN, threads=1)
    assert (result.solver, result.status, result.gap) == ("hybrid", "optimal", 0)
    assert result.proven_by in ("dp", "bound")
    times = [point.seconds for point in result.trace]
    assert times == sorted(times)
    assert result.trace[-1][1:] == (result.objective, result.objective)


@pytest.mark.slow
def test_a_case_that_only_a_solver_finds_infeasible_is_explained():
    rules = {
        "groups": [Group("g", ["B", "C"], max_out=1)],
        "precedences": [Precedence("A", "B", max_gap=0), Precedence("A", "C", max_gap=0)],
    }
    comparison = run(replace(UNEVEN, **rules), ["cp"], threads=1)
    assert (comparison.status, comparison.proven_by) == ("infeasible", "cp")
    assert comparison.why_not
    assert comparison.ways_out


def test_an_explanation_without_time_keeps_the_first_reason_and_says_so():
    case = replace(pair(), blackouts=[Blackout(1, 4)])
    comparison = run(case, time_limit=1, overhead=10)
    assert "A longer time limit may find one" in comparison.no_way_out
    assert (comparison.status, bool(comparison.why_not)) == ("infeasible", True)


@pytest.mark.slow
def test_a_function_as_the_objective_runs_in_this_process():
    lock = threading.Lock()  # which cannot be pickled

    def lateness(schedule):
        with lock:
            return sum(outage.start for outage in schedule)

    result = solve(pair(), objective=lateness, parameters={"evaluations": 200})
    assert (result.status, result.objective, result.bound) == ("feasible", 2, None)


def test_replan_returns_a_valid_schedule_unchanged():
    result = replan(pair(), FAIR, 2)
    assert (result.status, result.schedule, result.proven_by) == ("optimal", FAIR, "bound")


@pytest.mark.slow
def test_replan_moves_the_fewest_and_then_levels():
    result = replan(replace(pair(), blackouts=[Blackout(3, 3)]), FAIR, 2, threads=1)
    assert (result.status, result.schedule, result.priority) == ("optimal", BEST, (1,))


def test_results_stored_before_proofs_were_credited_open_without_a_prover():
    results = load_results(FORMAT_1)
    assert "optimal" in [result.status for result in results]
    assert {result.proven_by for result in results} == {None}
    with pytest.raises(InputError, match="from a newer ppmso"):
        Result.from_dict(results[0].to_dict() | {"format": 2})
