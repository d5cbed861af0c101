"""The objective `lole_hours`."""

from ..reliability.basis import Basis
from ..system import System
from .loss_of_load import LossOfLoad


class LossOfLoadHours(LossOfLoad):
    """The expected number of hours whose net load is not met."""

    name = "lole_hours"
    description = "loss-of-load expectation"
    basis = Basis.HOURS

    def unit(self, system: System) -> str:
        """Hours."""
        return "hours"
