"""What the verifier makes of sampled figures, and of a case that is slow to score."""

import itertools
from dataclasses import replace

import pytest

from ppmso.compare.registry import find_solver
from ppmso.compare.results.comparison import Comparison
from ppmso.compare.runner import verifier
from ppmso.compare.runner.runs import Completion, Report, SolverRun
from ppmso.models import Answer, Request, evaluate
from tests.support.extended_cases import ranked_schedules
from tests.support.grids import random_grid
from tests.support.random_cases import random_case


@pytest.fixture(scope="module")
def sampled():
    """A grid with too many states to list, a valid schedule and its score."""
    for seed in itertools.count():
        case = random_grid(seed, areas=9, periods=2, tasks=1)
        if ranked := ranked_schedules(case):
            case, schedule = replace(case, objective="lole"), ranked[0][1]
            return case, schedule, evaluate(case, schedule)


def verifier_of(case):
    return verifier.Verifier(SolverRun(case, find_solver("mip"), Request()))


def verified(case, *answers):
    checking = verifier_of(case)
    checking.enter([Report(answer, 1.0) for answer in answers])
    return checking.close(Completion())


@pytest.mark.slow
def test_a_sampled_objective_is_never_optimal_and_shows_its_error(sampled):
    case, schedule, score = sampled
    own_figure = float(score.objective) + score.error
    result = verified(case, Answer(schedule, objective=own_figure, bound=own_figure, proven=True))
    assert (result.status, result.contradiction) == ("feasible", "")
    assert result.bound < result.objective == float(score.objective)
    comparison = Comparison(case, (result,))
    assert " ± " in comparison.verdict
    assert comparison.to_dict()["objective_error"] == score.error > 0


@pytest.mark.slow
def test_a_bound_that_no_luck_explains_is_still_a_contradiction(sampled):
    case, schedule, score = sampled
    result = verified(case, Answer(schedule, bound=float(score.objective) + 10 * score.error))
    assert "claims a bound" in result.contradiction


@pytest.mark.slow
def test_a_schedule_that_misses_a_sampled_cap_is_set_aside_without_blame(sampled):
    case, schedule, score = sampled
    capped = replace(case, objective="ssr", caps={"lole": float(score.objective) - score.error})
    result = verified(capped, Answer(schedule, proven=True))
    assert (result.status, result.schedule) == ("unknown", None)


def test_where_scoring_is_slow_only_the_latest_schedules_are_rescored(monkeypatch):
    case = random_case("rules", 1)
    schedules = [schedule for _, schedule in ranked_schedules(case)[:4]][::-1]
    scored = []
    monkeypatch.setattr(verifier.time, "monotonic", lambda: 0.0)
    monkeypatch.setattr(verifier.time, "thread_time", itertools.count().__next__)
    monkeypatch.setattr(verifier, "evaluate", lambda c, s: scored.append(s) or evaluate(c, s))
    checking = verifier_of(case)
    for schedule in schedules:
        checking.enter([Report(Answer(schedule), 1.0)])
    checking.close(Completion())
    assert len(schedules) == 4
    assert scored == [schedules[0], schedules[-1]]
