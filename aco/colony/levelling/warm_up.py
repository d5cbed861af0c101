"""Compiling the levelling search before the clock starts."""

from fractions import Fraction
from functools import cache

from ....models import Case, Mode, Task, Unit
from ....models.integer.problem import Placement
from ....models.integer.translate import to_problem
from ....models.native.jit import compiling
from ..protocol import SearchContext
from .annealing import anneal
from .beam.rebuilding import Rebuilder
from .beam.search import beam_search
from .search import LevellingSearch


@cache
def compile_levelling(*, with_beam: bool) -> None:
    """Run a tiny case through the loops, which loads them from the cache or compiles them."""
    unit = Unit("unit", Fraction(1))
    task = Task("task", unit.name, (Mode(1),))
    case = Case("warm-up", (unit,), (task,), (Fraction(0),))
    search = LevellingSearch(to_problem(case), SearchContext.standalone(1))
    with compiling(anneal):
        search.score([Placement(1, 0)])
    if with_beam:
        halt = search.context.halt
        with compiling(beam_search):
            beam_search(Rebuilder(search.packed, halt).new_beam(), halt)
