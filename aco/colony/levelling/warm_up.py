"""Compiling the levelling search before the clock starts."""

from fractions import Fraction
from functools import cache

from ....models import Case, Mode, Task, Unit
from ....models.integer.problem import Placement
from ....models.integer.translate import to_problem
from ....models.jit import compiling
from ..protocol import SearchContext
from .annealing import anneal
from .search import LevellingSearch


@cache
def compile_levelling() -> None:
    """Run a tiny case through the loops, which loads them from the cache or compiles them."""
    unit = Unit("unit", Fraction(1))
    task = Task("task", unit.name, (Mode(1),))
    case = Case("warm-up", (unit,), (task,), (Fraction(0),))
    with compiling(anneal):
        LevellingSearch(to_problem(case), SearchContext.standalone(1)).score([Placement(1, 0)])
