"""What the four reliability objectives share."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import ClassVar

from ..lattice import exact
from ..reliability.basis import Basis
from ..schedule import Schedule
from ..system import System
from .forms import ExpectedLoss, Form
from .objective import Objective, lacks_readings

_MOST_HOURS = {Basis.DAILY_PEAKS: 24, Basis.HOURS: 1}  # that one reading of the load may stand for


class LossOfLoad(Objective):
    """An expectation, over the units' forced outages, of the load that is not met.

    Attributes:
        basis: Which loads count.
        energy: Whether the MW short count, and not only whether there are any.
    """

    basis: ClassVar[Basis]
    energy: ClassVar[bool] = False

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The sum of the periods' expected losses."""
        from ..reliability.convolution import expected_losses

        (losses,) = expected_losses(system, schedule, [self.basis])
        return exact(math.fsum(losses.shortfall if self.energy else losses.probability))

    def form(self, system: System) -> Form:
        """A cost for each period that depends on which units are out."""
        return ExpectedLoss(system, self.basis, self.energy)

    def lacks(self, system: System) -> Iterator[str]:
        """Forced outage rates, and a load that is fine enough."""
        if all(unit.forced_outage_rate is None for unit in system.units):
            yield "a forced_outage_rate for the units"
        if self.basis in _MOST_HOURS:
            yield from lacks_readings(system, _MOST_HOURS[self.basis])

    def reads_chronology(self, system: System) -> bool:
        """Under uncertainty even a period's peak depends on its renewable output."""
        return self.basis is not Basis.PERIOD_PEAKS or bool(system.load_uncertainty)
