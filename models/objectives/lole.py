"""The objective `lole`."""

from ..reliability.basis import Basis
from ..system import System
from .loss_of_load import LossOfLoad


class LossOfLoadPeriods(LossOfLoad):
    """The expected number of periods whose peak load is not met."""

    name = "lole"
    description = "loss-of-load expectation"
    basis = Basis.PERIOD_PEAKS
    cut_first = False

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"
