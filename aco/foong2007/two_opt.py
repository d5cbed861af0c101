"""PPMSO-2-opt (section 3.2.4): a neighbour of a schedule has the starts of two jobs exchanged."""

from ..jit import inline, routine
from .ant import DEFERRED, PATH, WAY, Ant, book
from .choice import NOTHING
from .graph import FIRST_PATH, Graph

MOST_PAIRS = (
    1_000  # tried in one iteration; on a large fleet, all pairs would take the whole budget
)


def pairs_to_try(jobs: int) -> int:
    return min(jobs * (jobs - 1) // 2, MOST_PAIRS)


@routine
def exchange(graph: Graph, ant: Ant, one: int, other: int) -> bool:
    """Exchange two starts, if they differ and each is allowed to the other job. Doing so again undoes it."""
    plan = ant.plan
    if plan[one, WAY] == DEFERRED or plan[other, WAY] == DEFERRED:
        return False
    for_one = _path_from(graph, plan[one, WAY], graph.starts[plan[other, PATH]])
    for_other = _path_from(graph, plan[other, WAY], graph.starts[plan[one, PATH]])
    if for_one == NOTHING or for_other == NOTHING or for_one == plan[one, PATH]:
        return False
    for job, path in ((one, for_one), (other, for_other)):
        book(graph, ant.spare, plan[job, WAY], plan[job, PATH], -1.0)
        book(graph, ant.spare, plan[job, WAY], path, 1.0)
        plan[job, PATH] = path
    return True


@inline
def _path_from(graph: Graph, mode: int, start: int) -> int:
    for path in range(graph.modes[mode, FIRST_PATH], graph.modes[mode + 1, FIRST_PATH]):
        if graph.starts[path] == start:
            return path
    return NOTHING
