"""A subproblem as a Pyomo model."""

import pyomo.core as pyo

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
        Constraints(self.native, subproblem, self.variables).add_all()
        self.objective = Objective(self.native, subproblem, self.variables)
