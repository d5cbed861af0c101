"""What every objective is, what a sum over the periods is, and a user's own of each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import ClassVar

from ..availability import megawatts_out_by_unit
from ..errors import InputError
from ..lattice import exact
from ..schedule import Schedule
from ..system import System


class Objective(ABC):
    """Something to optimise. A subclass needs only a name, a description and `value`.

    Attributes:
        name: What a case's `objective` calls it.
        description: A few words for a heading, such as "sum of squared reserves".
        maximise: Whether a greater value is a better one.
        lost_work_first: Whether the least lost work ranks first, whatever the `cut_policy`.
        has_factor: Whether it is multiplied by (lost work + 1) where that does not rank first.
        reads_costs: Whether it depends on the units' marginal costs.
        reads_requests: Whether it depends on the tasks' requested starts.
        reads_work_costs: Whether it depends on what the work costs.
        reads_starts: Whether, that cost aside, it depends on more than what is out in each period.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    maximise: ClassVar[bool] = False
    lost_work_first: ClassVar[bool] = True
    has_factor: ClassVar[bool] = True
    reads_costs: ClassVar[bool] = False
    reads_requests: ClassVar[bool] = False
    reads_work_costs: ClassVar[bool] = False
    reads_starts: ClassVar[bool] = False

    @abstractmethod
    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The value of a scorable schedule, before any factor. This is the definition."""

    def unit(self, system: System) -> str:
        """The unit of its values, or nothing for money and pure numbers."""
        return ""

    def is_sampled(self, system: System) -> bool:
        """Whether its value is an estimate, so that no schedule can be proven optimal."""
        return False

    def error(self, system: System, schedule: Schedule, periods: range) -> float | None:
        """The standard error of what these periods add to the value, if it is sampled."""
        return None

    def lacks(self, system: System) -> Iterator[str]:
        """What it needs and the case does not have, each in words that follow "needs"."""
        yield from ()

    def reads_chronology(self, system: System) -> bool:
        """Whether it depends on the load within the periods, and not on their peaks alone."""
        return False


class PeriodCost(ABC):
    """What one period costs, given what is out in it. A case may have it as its `objective`.

    The colony asks about each set of outages once, and remembers the answer. A convex cost should
    also give `plane`, which brings a bound, `mip` and `cp` with it.
    """

    @abstractmethod
    def value(self, period: int, out_mw: Mapping[str, float]) -> float:
        """The cost of a period.

        Args:
            period: The period, counted from 1.
            out_mw: The MW out of each unit or link that has any out, by its name.
        """

    def plane(self, period: int, out_mw: Mapping[str, float]) -> Mapping[str, float] | None:
        """For a cost that is convex in the MW out, its slopes here. Any other gives None.

        Args:
            period: The period, counted from 1.
            out_mw: As for `value`, but it may hold any share of a unit.

        Returns:
            What one more MW out costs, by the name of each unit or link. One that is left out has
            a slope of 0. The plane with these slopes must lie nowhere above the cost.
        """
        return None

    def checked_value(self, period: int, out_mw: Mapping[str, float]) -> Fraction:
        """`value`, which must be a finite number.

        Args:
            period: As for `value`.
            out_mw: Likewise.
        """
        return finite(self.value(period, out_mw), f"the cost of period {period}")


class SumOverPeriods(Objective):
    """An objective to which each period adds a share, so that it can be capped year by year.

    A subclass needs only a name, a description and `period_cost`. One that has a form of its own
    in `models/forms` gives `by_period` in its place.
    """

    def period_cost(self, system: System) -> PeriodCost:
        """What one period of this case costs."""
        raise NotImplementedError

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Each period's share under a scorable schedule."""
        out: list[dict[str, float]] = [{} for _ in range(system.periods)]
        for name, by_period in megawatts_out_by_unit(system, schedule).items():
            for period, lost in by_period.items():
                if lost:
                    out[period - 1][name] = float(lost)
        cost = self.period_cost(system)
        return [cost.checked_value(*each) for each in enumerate(out, 1)]

    def total(self, shares: list[Fraction]) -> Fraction:
        """What some periods' shares come to."""
        return sum(shares, Fraction(0))

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The total of all the periods."""
        return self.total(self.by_period(system, schedule))


def finite(returned: float, source: str) -> Fraction:
    """What a user's function has returned, as an exact decimal."""
    value = float(returned)
    if not math.isfinite(value):
        raise InputError(f"{source} returned {value}; it must return a finite number")
    return exact(value)


def lacks_readings(system: System, most_hours: int | None = None) -> Iterator[str]:
    """What keeps a case from having readings of the load that are at most this many hours apart."""
    readings = system.readings
    if readings is None and system.chronology is not None:
        yield "a chronology whose peaks are the case's load_mw"
    elif most_hours is not None and (readings is None or readings.hours > most_hours):
        yield "the load by the hour" if most_hours < 24 else "the load by the day or the hour"
    elif readings is None:
        yield 'a period length: "day" or "week"'


class CustomObjective(Objective):
    """Any function of a schedule. It is minimised as it stands, with no factor for lost work."""

    name = "custom"
    description = "your own objective"
    lost_work_first = False
    has_factor = False

    def __init__(self, function: Callable[[Schedule], float]) -> None:
        self._function = function

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """What the function returns, which must be a finite number."""
        return finite(self._function(schedule), "the objective function")


class CustomPeriodCost(SumOverPeriods):
    """The sum of a user's `PeriodCost`."""

    name = "custom"
    description = "your own cost"

    def __init__(self, cost: PeriodCost) -> None:
        self._cost = cost

    def period_cost(self, system: System) -> PeriodCost:
        """The user's."""
        return self._cost
