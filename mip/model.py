"""A stage as a Pyomo model."""

import pyomo.environ as pyo

from ..models.analysis.stage import Stage
from .constraints import Constraints
from .objective import Objective
from .variables import Variables


class Model:
    def __init__(self, stage: Stage) -> None:
        self.native = pyo.ConcreteModel("ppmso")
        self.variables = Variables(self.native, stage)
        Constraints(self.native, stage, self.variables).add_all()
        self.objective = Objective(self.native, stage, self.variables)
        self.objective.add()
