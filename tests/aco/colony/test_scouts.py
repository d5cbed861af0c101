"""Which schedules lay the pheromone, and how the steps are shared between scouts and refining."""

import numpy as np
import pytest

from ppmso.aco.colony.elite import Elite
from ppmso.aco.colony.lineages import Lineage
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


def new_scouts(batch=1):
    return Scouts(Scouting(WEIGHTS, REFINING_STEPS, least_cost=100), SCOUT_STEPS, batch)


def scout(scouts, *outcomes):
    """Bring back new schedules, and return the costs of those that then lay the trails."""
    return costs(scouts.choose_rewarded(outcomes, leader=outcomes[0]))


def refine(scouts, refined):
    scouts.hand_back(Lineage(refined), None, refined, is_best=False)


def under_way(refined=150, batch=1):
    scouts = new_scouts(batch)
    scout(scouts, outcome(200))
    refine(scouts, outcome(refined))
    return scouts


def turns(scouts, count, is_late=False):
    """For each of the next ants, "s" for a scout and "r" for one that refines."""
    refinements = [scouts.next_refinement(SCOUT_STEPS, is_late=is_late) for _ in range(count)]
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


def test_no_trail_is_laid_until_enough_scouts_are_back_and_a_restart_waits_again():
    scouts = new_scouts()
    refine(scouts, outcome(120))
    assert scout(scouts, *(outcome(200 + number) for number in range(UNGUIDED_SCOUTS - 1))) == []
    assert sorted(scout(scouts, outcome(150)))[:4] == [120, 120, 150, 200]
    scouts.restart()
    assert scout(scouts, outcome(140)) == []


def test_each_feasible_schedule_is_handed_out_once_from_the_best():
    scouts = new_scouts()
    scout(scouts, outcome(300), outcome(110, excess=1), outcome(200), outcome(250))
    refinements = [scouts.next_refinement(SCOUT_STEPS, is_late=False) for _ in range(500)]
    assert costs(each.lineage.best for each in refinements if each) == [200, 250, 300]


@pytest.mark.parametrize(("refined", "share"), [(200, MOST_SHARE), (120, MOST_SHARE / 5)])
def test_scouts_get_fewer_steps_where_refining_gains_much(refined, share):
    scouts = under_way(refined)
    refinements = [scouts.next_refinement(SCOUT_STEPS, is_late=False) for _ in range(5000)]
    scouting = refinements.count(None) * SCOUT_STEPS
    refining = sum(each.steps for each in refinements if each)
    assert scouting / (scouting + refining) == pytest.approx(share, abs=0.01)


def test_a_late_run_turns_to_refining():
    early, late = (turns(under_way(), 500, is_late) for is_late in (False, True))
    assert late.count("r") > 2 * early.count("r")


def test_ants_that_refine_go_out_together():
    scouts = under_way(batch=4)
    runs = turns(scouts, 400, is_late=True).replace("s", " ").split()
    assert set(runs[:-1]) == {"rrrr"}
