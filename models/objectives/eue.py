"""The objective `eue`."""

from ..reliability.basis import Basis
from ..system import System
from .loss_of_load import LossOfLoad


class UnservedEnergy(LossOfLoad):
    """The expected energy that is not served."""

    name = "eue"
    description = "expected unserved energy"
    basis = Basis.HOURS
    energy = True

    def unit(self, system: System) -> str:
        """MWh."""
        return "MWh"
