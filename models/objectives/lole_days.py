"""The objective `lole_days`."""

from ..reliability.basis import Basis
from ..system import System
from .loss_of_load import LossOfLoad


class LossOfLoadDays(LossOfLoad):
    """The expected number of days whose peak net load is not met."""

    name = "lole_days"
    description = "loss-of-load expectation"
    basis = Basis.DAILY_PEAKS

    def unit(self, system: System) -> str:
        """Days."""
        return "days"
