"""A subproblem as a Pyomo model."""

import pyomo.core as pyo

from ..models.search.exclusions import exclusion
from ..models.search.subproblem import Subproblem
from .constraints import Constraints
from .objective import Objective
from .variables import Variables


class Model:
    """The time-indexed mixed-integer model of a subproblem.

    Attributes:
        native: The Pyomo model.
        variables: Its decisions.
        objective: Its goal, and what the engine's figures say about the true one.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.native = pyo.ConcreteModel("ppmso")
        self.variables = Variables(self.native, subproblem)
        constraints = Constraints(self.native, subproblem, self.variables)
        constraints.add_all()
        self.objective = Objective(self.native, subproblem, self.variables)

        # Where the incumbent is within the engine's margin of a better plan, it is surcharged out
        # of interest. Barring it would do too, but would leave HiGHS nothing to prune with.
        if subproblem.rival is not None and 2 * self.objective.margin > subproblem.resolution:
            conditions = exclusion(subproblem, subproblem.rival)
            if conditions:
                constraints.exclude(conditions, unless=self.objective.new_surcharge())
