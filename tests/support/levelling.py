"""Workspaces of the levelling search, part of the way through an ant's work."""

from ppmso.aco.colony.levelling.annealing import own_bias
from ppmso.aco.colony.levelling.search import SHORT_RUN_PULL, LevellingSearch
from ppmso.aco.colony.protocol import SearchContext
from ppmso.aco.colony.subcolony import Pheromone
from ppmso.models.translation import to_problem


def annealed(case, steps=20_000):
    """A search, its workspace after a short annealing, and the best schedule of that."""
    search = LevellingSearch(to_problem(case), SearchContext.standalone(1))
    workspace = search.new_workspace()
    tactics = search.draw_tactics(None)
    workspace.begin(1, tactics)
    trails = Pheromone(search, search.context.settings).trails()
    workspace.construct(tactics.order, trails, search.scales.greed)
    workspace.ant.terms.repair_from = steps / 2
    workspace.anneal(steps, search.scales.hot, search.scales.cold)
    return search, workspace, workspace.outcome(steps)


def guided_halfway(case, trails=None):
    """A search, and its workspace in the middle of a guided annealing."""
    search, workspace, _ = annealed(case, steps=0)
    trails = trails or Pheromone(search, search.context.settings).trails()
    packed = search.packed
    workspace.guide(SHORT_RUN_PULL * own_bias(trails), packed.level_reserve - packed.centre)
    hot = search.scales.guided.hot
    workspace.anneal(20_000, hot, hot / 10)
    return search, workspace
