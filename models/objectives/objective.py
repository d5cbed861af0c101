"""What every objective is."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import ClassVar

from ..schedule import Schedule
from ..system import System
from .forms import BlackBox, Form


class Objective(ABC):
    """Something to optimise. A subclass needs only a name, a description and `value`.

    Attributes:
        name: What a case's `objective` calls it.
        description: A few words for a heading, such as "sum of squared reserves".
        maximise: Whether a greater value is a better one.
        cut_first: Whether the least cut always ranks first, whatever the case's `cut_policy`.
        counts_cut: Whether it is multiplied by (cut + 1) where the cut does not rank first.
        reads_costs: Whether it depends on the units' marginal costs.
        reads_requests: Whether it depends on the tasks' requested starts.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    maximise: ClassVar[bool] = False
    cut_first: ClassVar[bool] = True
    counts_cut: ClassVar[bool] = True
    reads_costs: ClassVar[bool] = False
    reads_requests: ClassVar[bool] = False

    @abstractmethod
    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The value of a scorable schedule, without any cut factor. This is the definition."""

    def form(self, system: System) -> Form:
        """The objective in a shape that solvers can use.

        The default lets the colony call `value`. A sharper form is faster, and brings bounds and
        the exact solvers with it.
        """
        return BlackBox(partial(self.value, system))

    def unit(self, system: System) -> str:
        """The unit of its values, or nothing for money and pure numbers."""
        return ""

    def lacks(self, system: System) -> Iterator[str]:
        """What it needs and the case does not have, each in words that follow "needs"."""
        yield from ()

    def reads_chronology(self, system: System) -> bool:
        """Whether it depends on the load within the periods, and not on their peaks alone."""
        return False


def lacks_readings(system: System, most_hours: int | None = None) -> Iterator[str]:
    """What keeps a case from having readings of the load that are at most this many hours apart."""
    readings = system.readings
    if readings is None and system.chronology is not None:
        yield "a chronology whose peaks are the case's load_mw"
    elif most_hours is not None and (readings is None or readings.hours > most_hours):
        yield "the load by the hour" if most_hours < 24 else "the load by the day or the hour"
    elif readings is None:
        yield 'a period length: "day" or "week"'
