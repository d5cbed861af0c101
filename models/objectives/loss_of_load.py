"""The objectives of reliability: `lole`, `lole_days`, `lole_hours` and `eue`."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import ClassVar

from ..lattice import exact
from ..reliability.basis import Basis
from ..schedule import Schedule
from ..system import System
from .objective import SumOverPeriods, lacks_readings

_MOST_HOURS = {Basis.DAILY_PEAKS: 24, Basis.HOURS: 1}  # that one reading of the load may stand for


class LossOfLoad(SumOverPeriods):
    """An expectation, over the units' forced outages, of the load that is not met.

    Attributes:
        basis: Which loads count.
        energy: Whether the MW short count, and not only whether there are any.
    """

    description = "loss-of-load expectation"
    basis: ClassVar[Basis]
    energy: ClassVar[bool] = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The expected losses."""
        from ..reliability.convolution import expected_losses

        (losses,) = expected_losses(system, schedule, [self.basis])
        return list(map(Fraction, losses.shortfall if self.energy else losses.probability))

    def is_sampled(self, system: System) -> bool:
        """With links, unless the case is small."""
        if not system.links:
            return False
        from ..reliability.linked import is_sampled

        return is_sampled(system)

    def error(self, system: System, schedule: Schedule, periods: range) -> float | None:
        """The periods are sampled apart, so their variances add."""
        from ..reliability.convolution import expected_losses

        if not self.is_sampled(system):
            return None
        (losses,) = expected_losses(system, schedule, [self.basis])
        assert losses.error is not None
        errors = losses.error.shortfall if self.energy else losses.error.probability
        return math.hypot(*errors[periods.start - 1 : periods.stop - 1])

    def total(self, shares: list[Fraction]) -> Fraction:
        """The sum, to a float's precision, which is all that its terms have."""
        return exact(math.fsum(shares))

    def lacks(self, system: System) -> Iterator[str]:
        """Forced outage rates, and a load that is fine enough."""
        if all(asset.forced_outage_rate is None for asset in system.asset_by_name.values()):
            yield "a forced_outage_rate for the units"
        if self.basis in _MOST_HOURS:
            yield from lacks_readings(system, _MOST_HOURS[self.basis])

    def reads_chronology(self, system: System) -> bool:
        """Even a period's peak depends on the weather year, and under uncertainty on the wind."""
        peaks_differ = bool(system.load_uncertainty or system.weather)
        return self.basis is not Basis.PERIOD_PEAKS or peaks_differ


class LossOfLoadPeriods(LossOfLoad):
    """The expected number of periods whose peak load is not met."""

    name = "lole"
    basis = Basis.PERIOD_PEAKS
    cut_first = False

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"


class LossOfLoadDays(LossOfLoad):
    """The expected number of days whose peak net load is not met."""

    name = "lole_days"
    basis = Basis.DAILY_PEAKS

    def unit(self, system: System) -> str:
        """Days."""
        return "days"


class LossOfLoadHours(LossOfLoad):
    """The expected number of hours whose net load is not met."""

    name = "lole_hours"
    basis = Basis.HOURS

    def unit(self, system: System) -> str:
        """Hours."""
        return "hours"


class UnservedEnergy(LossOfLoad):
    """The expected energy that is not served."""

    name = "eue"
    description = "expected unserved energy"
    basis = Basis.HOURS
    energy = True

    def unit(self, system: System) -> str:
        """MWh."""
        return "MWh"
