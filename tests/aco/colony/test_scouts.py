"""Which schedules lay the pheromone, and how the steps are shared between scouts and refining."""

import numpy as np
import pytest

from ppmso.aco.colony.elite import Elite
from ppmso.aco.colony.protocol import Outcome, Rank, Scouting
from ppmso.aco.colony.scouts import MOST_SHARE, UNGUIDED_SCOUTS, Scouts

WEIGHTS = np.array([7.0, 2.0, 1.0])
SCOUT_STEPS = 10
REFINING_STEPS = 100


def outcome(cost, placements=None, excess=0):
    """A schedule of three jobs. Without placements it is like no schedule of another cost."""
    placements = np.array(placements or [cost] * 3)
    return Outcome(Rank(excess, 0, 0, cost), placements, placements, 1, 1, np.zeros(0))


def costs(outcomes):
    return [each.rank.cost for each in outcomes]


def scouts_with(*outcomes, batch=1):
    scouts = Scouts(Scouting(WEIGHTS, REFINING_STEPS, least_cost=100), SCOUT_STEPS, batch)
    for each in outcomes:
        scouts.note_scouted(each)
    return scouts


def turns(scouts, count, is_late=False):
    """For each of the next ants, "s" for a scout and "r" for one that refines."""
    letters = ""
    for _ in range(count):
        if scouts.claim_turn(SCOUT_STEPS, is_late=is_late):
            letters += "s"
        else:
            scouts.match_refining(REFINING_STEPS)
            letters += "r"
    return letters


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


def test_no_trail_is_laid_until_enough_scouts_are_back_and_a_restart_waits_again():
    scouts = scouts_with(*(outcome(200 + number) for number in range(UNGUIDED_SCOUTS - 1)))
    assert scouts.rewarded == []
    scouts.note_scouted(outcome(150))
    scouts.note_refined(outcome(120))
    assert sorted(costs(scouts.rewarded))[:4] == [120, 120, 150, 200]
    scouts.restart()
    assert scouts.rewarded == []


def test_each_feasible_schedule_is_handed_out_once_from_the_best():
    scouts = scouts_with(outcome(300), outcome(110, excess=1), outcome(200))
    assert scouts.take_candidate().rank.cost == 200
    scouts.note_scouted(outcome(250))
    assert costs([scouts.take_candidate(), scouts.take_candidate()]) == [250, 300]
    assert scouts.candidate is None


@pytest.mark.parametrize(("refined", "share"), [(200, MOST_SHARE), (120, MOST_SHARE / 5)])
def test_scouts_get_fewer_steps_where_refining_gains_much(refined, share):
    scouts = scouts_with(outcome(200))
    scouts.note_refined(outcome(refined))
    letters = turns(scouts, 5000)
    scouting, refining = letters.count("s") * SCOUT_STEPS, letters.count("r") * REFINING_STEPS
    assert scouting / (scouting + refining) == pytest.approx(share, abs=0.01)


def test_a_late_run_turns_to_refining():
    early, late = (turns(scouts_with(), 500, is_late) for is_late in (False, True))
    assert late.count("r") > 2 * early.count("r")


def test_ants_that_refine_go_out_together():
    runs = turns(scouts_with(batch=4), 400).replace("s", " ").split()
    assert set(runs[:-1]) == {"rrrr"}
