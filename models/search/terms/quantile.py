"""The excess of a quantile over the mean, stated with a big-M for each scenario.

The excess is at least 0, and at least each scenario's deviation from the mean, except in as many
scenarios as may lie above the quantile. A binary variable says which those are.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ..subproblem import JobPlacement

if TYPE_CHECKING:
    from ...objectives.forms.placement_costs import Floats


class ScenarioRow(NamedTuple):
    """One scenario: what each placement adds to its deviation, and its big-M."""

    deviations: "Floats"
    big_m: float


@dataclass(frozen=True)
class QuantileTerm:
    """One period's excess.

    Attributes:
        placements: Those that add to the period's risk. All the coefficients are in their order.
        exempt: How many scenarios may lie above the quantile.
        scenarios: The scenarios that the model states. Leaving some out can only lower the excess.
        minorants: Linear sums that the excess of no plan is below.
        greatest: No plan's excess, and no big-M, is above this.
    """

    placements: list[JobPlacement]
    exempt: int
    scenarios: list[ScenarioRow]
    minorants: list["Floats"]
    greatest: int

    @property
    def sensitivity(self) -> int:
        """The most that one placement or one exemption can change the excess."""
        sums = [*self.minorants, *(row.deviations for row in self.scenarios)]
        effects = [float(abs(coefficients).max()) for coefficients in sums]
        return math.ceil(max(effects + [row.big_m for row in self.scenarios]))
