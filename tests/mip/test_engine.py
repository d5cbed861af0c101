"""HiGHS on one model, with plans from elsewhere."""

from dataclasses import replace

import pytest

from ppmso.cases import load_case
from ppmso.mip.engine import HighsEngine
from ppmso.models.integer.problem import BASE
from ppmso.models.terms.subproblem import Subproblem
from ppmso.models.translation import to_plan, to_problem
from tests.support.builders import answer_of
from tests.support.extended_cases import extended_case, ranked_schedules


class RecordingMonitor:
    """Notes what the engine reports, and hands it one plan."""

    seconds_left = 60.0
    assisted = True

    def __init__(self, plan=None):
        self.bounds = []
        self.plan = plan
        self.stop_after_plan = plan is not None

    def should_stop(self):
        return self.stop_after_plan and self.plan is None

    def found(self, assignment):
        pass

    def bounded(self, bound):
        self.bounds.append(bound)

    def better_plan(self):
        plan, self.plan = self.plan, None
        return plan


def level_subproblem(case):
    problem = to_problem(case)
    return Subproblem(problem, BASE, problem.lost_range)


def test_a_poor_incumbent_does_not_raise_the_bound():
    for seed in range(3):
        case = extended_case("plain", "scenario_risk", seed)
        best, _ = ranked_schedules(case)[0]
        _, worst = max(ranked_schedules(case), key=lambda pair: pair[0].objective)
        incumbent = dict(enumerate(to_plan(case, worst)))
        monitor = RecordingMonitor()
        subproblem = replace(level_subproblem(case), incumbent=incumbent)
        outcome = HighsEngine(1).solve(subproblem, monitor)
        assert max([outcome.bound, *monitor.bounds]) <= best.objective


@pytest.mark.slow
def test_a_plan_that_arrives_during_the_solve_reaches_highs():
    case = load_case("22unit")
    plan = dict(enumerate(to_plan(case, answer_of("greedy", case).schedule)))
    outcome = HighsEngine(1).solve(level_subproblem(case), RecordingMonitor(plan))
    assert outcome.found == plan
