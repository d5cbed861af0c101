"""A subproblem as a Pyomo model."""

import pyomo.environ as pyo

from ..models.search.subproblem import Subproblem
from .constraints import Constraints
from .objective import Objective
from .variables import Variables


class Model:
    def __init__(self, subproblem: Subproblem) -> None:
        self.native = pyo.ConcreteModel("ppmso")
        self.variables = Variables(self.native, subproblem)
        Constraints(self.native, subproblem, self.variables).add_all()
        self.objective = Objective(self.native, subproblem, self.variables)
        self.objective.add()
