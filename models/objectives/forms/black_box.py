"""An objective that can only be asked about a whole schedule."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ...schedule import Schedule
from .form import Form


@dataclass(frozen=True, eq=False)
class BlackBox(Form):
    """A function to minimise as it stands. It has no bound and no (cut + 1) factor."""

    description = "a Python function"

    function: Callable[[Schedule], Fraction]
