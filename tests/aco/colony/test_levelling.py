"""The compiled levelling search keeps its books exactly, and follows its trails."""

from dataclasses import replace

import pytest

from ppmso.aco.colony.protocol import Trails
from ppmso.aco.colony.subcolony import Pheromone
from ppmso.cases import generate_case, load_case
from ppmso.cases.generator import generate_weekly_case
from tests.support.levelling import annealed, guided_halfway

pytestmark = pytest.mark.slow

OBJECTIVES = ["ssr", "lvl", "min_reserve"]


@pytest.mark.parametrize("name", ["21unit-mod", "22unit-mod", "32unit"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_running_cost_is_the_exact_one(name, objective):
    search, _, outcome = annealed(replace(load_case(name), objective=objective))
    plan = search.to_plan(outcome)
    assert outcome.feasible and search.problem.allows(plan)
    assert outcome.rank.cost == pytest.approx(float(search.problem.cost(plan)), rel=1e-11)
    assert search.score(plan).rank == pytest.approx(outcome.rank, rel=1e-11)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_guided_annealing_is_ranked_by_the_true_cost(objective):
    search, workspace = guided_halfway(replace(generate_case(30, 120, 0), objective=objective))
    outcome = workspace.outcome(0)
    cost = search.problem.cost(search.to_plan(outcome))
    assert outcome.feasible and outcome.rank.cost == pytest.approx(float(cost), rel=1e-11)


@pytest.mark.parametrize("objective", ["ssr", "lvl"])
def test_the_trails_draw_an_annealing_to_their_placements(objective):
    case = generate_weekly_case(40, objective)
    search, _, marked = annealed(case)
    even = Pheromone(search, search.context.settings).trails()
    uneven = Trails(even.modes, even.placements / 1000)
    uneven.placements[marked.placements] = 1

    def placements_shared(trails):
        _, workspace = guided_halfway(case, trails)
        cooling = search.scales.guided
        shared = 0
        for _ in range(30):
            workspace.forget_best()
            workspace.anneal(5000, cooling.hot, cooling.cold)
            shared += (workspace.outcome(0).placements == marked.placements).sum()
        return shared

    assert placements_shared(uneven) > 3 * placements_shared(even)
