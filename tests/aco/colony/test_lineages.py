"""Which schedules the colony goes on refining."""

import numpy as np

from ppmso.aco.colony.lineages import Lineages
from ppmso.aco.colony.protocol import Outcome, Rank


def outcome(cost, excess=0):
    nothing = np.zeros(0, dtype=np.int64)
    return Outcome(Rank(excess, 0, 0, cost), nothing, nothing, 1, 1, np.zeros(0))


def founded(*costs):
    lineages = Lineages()
    for cost in costs:
        lineages.hand_back(None, outcome(cost))
    return lineages


def next_costs(lineages, count, is_late=False):
    """The costs of the schedules that the next ants take up; None where one constructs."""
    taken = [lineages.take(is_late=is_late) for _ in range(count)]
    return [lineage and lineage.best.rank.cost for lineage in taken]


def test_an_infeasible_schedule_founds_no_lineage():
    lineages = Lineages()
    lineages.hand_back(None, outcome(1, excess=2))
    assert next_costs(lineages, 2) == [None, None]


def test_the_champion_has_every_other_ant_and_only_a_good_challenger_has_any():
    lineages = founded(10, 50, 60, 70, 20, 80)
    assert next_costs(lineages, 4) == [20, 10, None, 10]


def test_a_challenger_that_overtakes_becomes_the_champion():
    lineages = founded(10, 50, 60, 70, 20)
    lineages.hand_back(lineages.take(is_late=False), outcome(5))
    assert next_costs(lineages, 3, is_late=True) == [5, 5, 5]


def test_a_champion_that_no_longer_improves_gets_fewer_ants():
    lineages = founded(10)
    champion = lineages.take(is_late=True)
    for _ in range(12):
        lineages.hand_back(champion, outcome(11))
    assert next_costs(lineages, 10, is_late=True).count(10) == 2
