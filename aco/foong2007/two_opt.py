"""PPMSO-2-opt (section 3.2.4): local search whose move exchanges the starts of two jobs."""

from ...models.native.jit import inline, routine
from ...models.native.structs import Floats, Table
from .ant import DEFERRED, Choice, change_slack
from .choice import NO_OPTION
from .graph import Graph

MOST_EXCHANGES = 1_000  # on a large fleet, trying every pair would take the whole budget


def exchanges_to_try(jobs: int) -> int:
    """How many random pairs are drawn in one iteration."""
    pairs = jobs * (jobs - 1) // 2
    return min(pairs, MOST_EXCHANGES)


@routine
def exchange_starts(
    graph: Graph, choices: Table[Choice], slack: Floats, one: int, other: int
) -> bool:
    """Exchange the starts of two jobs. A second call undoes the first.

    Returns:
        Whether it was done, which needs two different starts that are each open to the other job.
    """
    first, second = choices[one], choices[other]
    if first.mode == DEFERRED or second.mode == DEFERRED:
        return False
    first_path = _path_starting_at(graph, first.mode, graph.starts[second.path])
    second_path = _path_starting_at(graph, second.mode, graph.starts[first.path])
    if first_path == NO_OPTION or second_path == NO_OPTION or first_path == first.path:
        return False
    for job, new_path in ((one, first_path), (other, second_path)):
        choice = choices[job]
        change_slack(graph, slack, choice.mode, choice.path, 1.0)
        change_slack(graph, slack, choice.mode, new_path, -1.0)
        choice.path = new_path
    return True


@inline
def _path_starting_at(graph: Graph, mode: int, start: int) -> int:
    for path in range(graph.modes[mode].first_path, graph.modes[mode].end_path):
        if graph.starts[path] == start:
            return path
    return NO_OPTION
