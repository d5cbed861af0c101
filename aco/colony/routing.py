"""Which local search serves a problem."""

from dataclasses import replace

from ...models import Case
from ...models.integer.decomposition import decompose
from ...models.integer.problem import Problem
from ...models.objectives.forms import BlackBox
from .levelling.refinement import is_worth_rebuilding
from .levelling.search import LevellingSearch, levelling_obstacle
from .levelling.warm_up import compile_levelling
from .protocol import LocalSearch, SearchContext

MOST_COMPONENTS = 16  # past this, the ants are too short-lived for a subcolony each to pay


def local_searches(case: Case, problem: Problem, context: SearchContext) -> list[LocalSearch]:
    """One search for each independent component of the problem, or one for the whole."""
    if isinstance(problem.form, BlackBox):
        from .general.black_box import BlackBoxSearch

        return [BlackBoxSearch(case, problem, context)]
    if levelling_obstacle(problem) is not None:
        from .general.search import GeneralSearch

        return [GeneralSearch(problem, context)]
    seed, _ = context.keys
    return [
        LevellingSearch(component, replace(context, keys=(seed, number)))
        for number, component in enumerate(_components(problem))
    ]


def compile_search(case: Case, problem: Problem) -> None:
    """Compile the search that serves a problem, or load it from the cache."""
    if levelling_obstacle(problem) is None:
        compile_levelling(with_beam=is_worth_rebuilding(problem))
    else:
        from .general.warm_up import compile_general

        compile_general(problem)


def _components(problem: Problem) -> list[Problem]:
    least_cut, most_cut = problem.cut_range
    if least_cut != most_cut:  # the cut ties all jobs together
        return [problem]
    components = decompose(problem)
    if len(components) > MOST_COMPONENTS:
        return [problem]
    return components
