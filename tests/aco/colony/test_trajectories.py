"""Which schedules the colony goes on refining."""

import numpy as np

from ppmso.aco.colony.protocol import Outcome, Rank
from ppmso.aco.colony.subcolony import EliteTrajectories


def outcome(cost, excess=0):
    nothing = np.zeros(0, dtype=np.int64)
    return Outcome(Rank(excess, 0, 0, cost), nothing, nothing, 1, 1, np.zeros(0))


def founded(*costs):
    trajectories = EliteTrajectories()
    for cost in costs:
        trajectories.hand_back(None, outcome(cost))
    return trajectories


def next_costs(trajectories, count, is_late=False):
    """The costs of the schedules that the next ants take up; None where one constructs."""
    taken = [trajectories.take(is_late=is_late) for _ in range(count)]
    return [trajectory and trajectory.best.rank.cost for trajectory in taken]


def test_an_infeasible_schedule_founds_no_trajectory():
    trajectories = EliteTrajectories()
    trajectories.hand_back(None, outcome(1, excess=2))
    assert next_costs(trajectories, 2) == [None, None]


def test_the_champion_has_every_other_ant_and_only_a_good_challenger_has_any():
    trajectories = founded(10, 50, 60, 70, 20, 80)
    assert next_costs(trajectories, 4) == [20, 10, None, 10]


def test_a_challenger_that_overtakes_becomes_the_champion():
    trajectories = founded(10, 50, 60, 70, 20)
    trajectories.hand_back(trajectories.take(is_late=False), outcome(5))
    assert next_costs(trajectories, 3, is_late=True) == [5, 5, 5]


def test_a_champion_that_no_longer_improves_gets_fewer_ants():
    trajectories = founded(10)
    champion = trajectories.take(is_late=True)
    for _ in range(12):
        trajectories.hand_back(champion, outcome(11))
    assert next_costs(trajectories, 10, is_late=True).count(10) == 2
