"""Each sentence of the verdict is true of the results that it sums up."""

from dataclasses import replace

import pytest

from ppmso.compare import Comparison
from ppmso.models import Result
from tests.support.builders import schedule_of, small_case, task
from tests.support.report_samples import hourly
from tests.support.station import PLAN, STATION

LEVEL = replace(STATION, objective="lvl")
MAXIMISED = replace(STATION, objective="min_reserve")


def found(solver, objective, status="feasible", **details):
    return Result(solver, 1, status, objective=objective, schedule=PLAN, **details)


def proof(solver, objective, **details):
    return found(solver, objective, "optimal", bound=objective, **details)


@pytest.mark.parametrize(
    ("case", "best", "bound", "words"),
    [
        (
            LEVEL,
            110,
            100,
            "a gap of 9.10% of the score; the optimum is not proven",
        ),
        (LEVEL, -90, -100, "with a gap of 11.12% of"),
        (LEVEL, 100.5636, 8.2869829, "; the optimum is not proven, but is at least 8.286982."),
        (LEVEL, 5, 0, "; the optimum is not proven, but is at least 0."),
        (LEVEL, 1, -100, "; the optimum is not proven, but is at least -100."),
        (LEVEL, 0, -100, "; the optimum is not proven, but is at least -100."),
        (LEVEL, 1e7 + 0.5, 1e7 + 0.25, "10,000,000.5 MW (aco), with a gap of <0.001%"),
        (MAXIMISED, 75, 100, "33.34% of the score; the optimum is not proven, but is at most"),
        (MAXIMISED, 0, 12.3456712, "; the optimum is not proven, but is at most 12.34568."),
        (LEVEL, 5, None, "; no solver gave a bound."),
    ],
)
def test_without_a_proof(case, best, bound, words):
    assert words in Comparison(case, (found("aco", best, bound=bound),)).verdict


@pytest.mark.parametrize(
    ("case", "heuristic", "optimum", "words"),
    [
        (LEVEL, 100.5636, 50.89645, "the best of aco is 97.59% above it."),
        (LEVEL, 3, 0, "the best of aco is 3 above it."),
        (MAXIMISED, 75, 100, "the best of aco is 25.00% below it."),
        (LEVEL, 7, 7, "aco reached it."),
    ],
)
def test_a_heuristic_is_measured_against_the_optimum(case, heuristic, optimum, words):
    comparison = Comparison(case, (found("aco", heuristic), proof("cp", optimum)))
    assert comparison.verdict.endswith(f"proven by cp; {words}")


def test_a_proof_is_credited_to_what_closed_the_gap():
    by_dp = Comparison(LEVEL, (proof("mip", 7, proven_by="dp"),))
    assert by_dp.verdict.startswith("The optimum is 7, proven by dp.")
    assert "--independent" in by_dp.verdict
    by_bound = Comparison(LEVEL, (proof("aco", 7, proven_by="bound"),))
    assert by_bound.verdict.startswith(
        "The optimum is 7, proven by a bound that the schedule meets"
    )


def test_independent_is_not_advised_once_it_has_been_used():
    results = (proof("dp", 7, proven_by="dp"), proof("mip", 7, proven_by="mip"))
    assert Comparison(LEVEL, results).verdict == "The optimum is 7, proven by dp and mip."
    assert "--independent" not in Comparison(LEVEL, results[:1], independent=True).verdict


@pytest.mark.parametrize(
    ("cp", "ending"),
    [
        (proof("cp", 7, proven_by="cp"), "dp, mip and cp agree, each by a proof of its own."),
        (
            proof("cp", 7, proven_by="bound"),
            "cp agrees, by a bound that the exact solvers share.",
        ),
        (proof("cp", 7, proven_by="dp"), "of its own; cp did not finish a proof."),
        (found("cp", 7, bound=6, inherited=True), "of its own; cp did not finish a proof."),
        (Result("cp", 1, "unknown", ending="declined"), "mip agree, each by a proof of its own."),
    ],
)
def test_only_a_proof_of_its_own_counts_as_an_engines_agreement(cp, ending):
    results = (proof("dp", 7, proven_by="dp"), proof("mip", 7, proven_by="mip"), cp)
    assert Comparison(LEVEL, results, confirming=True).verdict.endswith(ending)


def test_a_schedule_that_was_handed_over_is_not_a_find():
    results = (found("mine", 7, inherited=True), proof("cp", 7))
    assert "mine" not in Comparison(LEVEL, results).verdict


def test_a_cost_is_also_given_as_what_maintenance_adds():
    case, schedule = hourly()  # it costs 420,000 with no maintenance
    result = Result("aco", 1, "feasible", objective=546_000, bound=540_000, schedule=schedule)
    verdict = Comparison(replace(case, objective="production_cost"), (result,)).verdict
    assert "a gap of 4.77% of what maintenance adds" in verdict
    assert verdict.endswith("adds 126,000 to the cost, and no schedule can add less than 120,000.")


def test_a_failed_solver_is_named():
    results = (Result("mine:Bug", 1, "error", message="KeyError: 'x'"), found("aco", 7))
    assert Comparison(LEVEL, results).verdict.endswith("There was an error in mine:Bug.")


@pytest.mark.parametrize(
    ("bound", "words"),
    [
        (20_046, "and no schedule can stray less than 4.795 MW."),  # √23 is 4.7958
        (19_000, "and the bound does not rule out 0 MW."),
    ],
)
def test_squared_reserves_are_also_given_in_megawatts(bound, words):
    # The reserves are 115 and 85. With the outage in the other period they are 105 and 95.
    case = small_case({"A": 10, "B": 190}, [task("A", 1)], [85, 105])
    result = Result("aco", 1, "feasible", objective=20_450, bound=bound)
    result = replace(result, schedule=schedule_of(case, A=2))
    verdict = Comparison(case, (result,)).verdict
    assert verdict.endswith(f"The reserve strays 15 MW from level (root mean square), {words}")
