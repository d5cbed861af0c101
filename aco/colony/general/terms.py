"""How the search sees an objective: a cost for each option, plus a sum of terms.

A **term** is a part of the objective that depends on which options are in it together, such as one
period's risk. Each form that has terms is a subclass of `Terms`, whose methods numba compiles into
the search. So there is one search in the source, and one compiled copy for each form that is used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from numba import extending

from ...bundle import Bundle, BundleType
from ...structs import Floats, Ints, Table


@dataclass
class Change:
    """An option that is added to the schedule, or taken out of it."""

    job: int
    option: int
    start: int
    end: int
    sign: int  # 1 to add it, -1 to take it out


@dataclass(frozen=True)
class Terms(Bundle):
    """One ant's record of the options that it has committed to. This base class has no terms."""

    def cost_with(self, term: int, changes: Table[Change], count: int) -> float:
        """What a term would cost after the first `count` of these changes, which all touch it."""
        return 0.0

    def commit(self, change: Change) -> None:
        """Make a change for good."""

    def true_level(self, level: float) -> float:
        """The level of what is committed, given the sum that has guided the search to it."""
        return level


@dataclass(frozen=True)
class CostModel:
    """An objective, laid out for the options of one problem.

    Attributes:
        offset: The constant that the costs and terms leave out.
        costs: What each option costs by itself.
        kinds: A number for each option. Options of one kind do the same to any term they share.
        term_count: How many terms there are: none, one for each period, or one for the whole.
        new_terms: Makes the terms of an empty schedule.
    """

    offset: float
    costs: Floats
    kinds: Ints
    term_count: int = 0
    new_terms: Callable[[], Terms] = Terms


def _class_of(terms: BundleType) -> type[Terms]:
    return next(kind for kind in (Terms, *Terms.__subclasses__()) if kind.__name__ == terms.name)


# These let compiled code call the methods, as each bundle's own class defines them.
_compiled_method = partial(
    extending.overload_method,
    BundleType,
    jit_options={"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True},
    strict=False,
)


@_compiled_method("cost_with")
def _cost_with(self: BundleType, term: Any, changes: Any, count: Any) -> Any:
    return _class_of(self).cost_with


@_compiled_method("commit")
def _commit(self: BundleType, change: Any) -> Any:
    return _class_of(self).commit


@_compiled_method("true_level")
def _true_level(self: BundleType, level: Any) -> Any:
    return _class_of(self).true_level
