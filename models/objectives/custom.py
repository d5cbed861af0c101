"""A user's own function as the objective."""

import math
from collections.abc import Callable
from fractions import Fraction

from ..errors import InputError
from ..lattice import exact
from ..schedule import Schedule
from ..system import System
from .objective import Objective


class CustomObjective(Objective):
    """Any function of a schedule. It is minimised as it stands, with no cut factor."""

    name = "custom"
    description = "your own objective"
    cut_first = False
    counts_cut = False

    def __init__(self, function: Callable[[Schedule], float]) -> None:
        self._function = function

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """What the function returns, which must be a finite number."""
        value = float(self._function(schedule))
        if not math.isfinite(value):
            raise InputError(
                f"the objective function returned {value}; it must return a finite number"
            )
        return exact(value)
