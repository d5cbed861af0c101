"""Which schedules lay the pheromone, and how short runs and refining share the steps."""

import numpy as np
import pytest

from ppmso.aco.colony.protocol import Outcome, Rank, ShortRunProfile
from ppmso.aco.colony.subcolony import (
    MOST_SHARE,
    UNGUIDED_SHORT_RUNS,
    Elite,
    EliteTrajectory,
    ShortRuns,
)

WEIGHTS = np.array([7.0, 2.0, 1.0])
SHORT_RUN_STEPS = 10
REFINING_STEPS = 100


def outcome(cost, placements=None, excess=0):
    """A schedule of three jobs. Without placements it is like no schedule of another cost."""
    placements = np.array(placements or [cost] * 3)
    return Outcome(Rank(excess, 0, 0, cost), placements, placements, 1, 1, np.zeros(0))


def costs(outcomes):
    return [each.rank.cost for each in outcomes]


def new_short_runs(batch=1):
    return ShortRuns(
        ShortRunProfile(WEIGHTS, REFINING_STEPS, least_cost=100), SHORT_RUN_STEPS, batch
    )


def short_run(short_runs, *outcomes):
    """Bring back new schedules, and return the costs of those that then lay the trails."""
    return costs(short_runs.choose_rewarded(outcomes, leader=outcomes[0]))


def refine(short_runs, refined):
    short_runs.hand_back(EliteTrajectory(refined), None, refined, is_best=False)


def under_way(refined=150, batch=1):
    short_runs = new_short_runs(batch)
    short_run(short_runs, outcome(200))
    refine(short_runs, outcome(refined))
    return short_runs


def turns(short_runs, count, is_late=False):
    """For each of the next ants, "s" for a short run and "r" for one that refines."""
    refinements = [
        short_runs.next_refinement(SHORT_RUN_STEPS, is_late=is_late) for _ in range(count)
    ]
    return "".join("r" if refinement else "s" for refinement in refinements)


def test_a_full_elite_drops_its_worst_for_a_better_schedule():
    elite = Elite(3, WEIGHTS)
    for cost in (30, 10, 40, 50, 20):
        elite.consider(outcome(cost), 0.5)
    assert costs(elite.members) == [10, 20, 30]


def test_schedules_that_agree_on_the_large_jobs_compete_for_one_place():
    elite = Elite(3, WEIGHTS)
    elite.consider(outcome(20, [1, 1, 1]), 0.5)
    elite.consider(outcome(30, [1, 2, 2]), 0.5)
    elite.consider(outcome(40, [2, 1, 1]), 0.5)
    assert costs(elite.members) == [20, 40]
    elite.consider(outcome(10, [1, 3, 3]), 0.5)
    assert costs(elite.members) == [10, 40]


def test_no_trail_is_laid_until_enough_short_runs_are_back_and_a_restart_waits_again():
    short_runs = new_short_runs()
    refine(short_runs, outcome(120))
    assert (
        short_run(short_runs, *(outcome(200 + number) for number in range(UNGUIDED_SHORT_RUNS - 1)))
        == []
    )
    assert sorted(short_run(short_runs, outcome(150)))[:4] == [120, 120, 150, 200]
    short_runs.restart()
    assert short_run(short_runs, outcome(140)) == []


def test_each_feasible_schedule_is_handed_out_once_from_the_best():
    short_runs = new_short_runs()
    short_run(short_runs, outcome(300), outcome(110, excess=1), outcome(200), outcome(250))
    refinements = [short_runs.next_refinement(SHORT_RUN_STEPS, is_late=False) for _ in range(500)]
    assert costs(each.trajectory.best for each in refinements if each) == [200, 250, 300]


@pytest.mark.parametrize(("refined", "share"), [(200, MOST_SHARE), (120, MOST_SHARE / 5)])
def test_short_runs_get_fewer_steps_where_refining_gains_much(refined, share):
    short_runs = under_way(refined)
    refinements = [short_runs.next_refinement(SHORT_RUN_STEPS, is_late=False) for _ in range(5000)]
    short_runs = refinements.count(None) * SHORT_RUN_STEPS
    refining = sum(each.steps for each in refinements if each)
    assert short_runs / (short_runs + refining) == pytest.approx(share, abs=0.01)


def test_a_late_run_turns_to_refining():
    early, late = (turns(under_way(), 500, is_late) for is_late in (False, True))
    assert late.count("r") > 2 * early.count("r")


def test_ants_that_refine_go_out_together():
    short_runs = under_way(batch=4)
    runs = turns(short_runs, 400, is_late=True).replace("s", " ").split()
    assert set(runs[:-1]) == {"rrrr"}
