"""A stage as a CP-SAT model."""

from ortools.sat.python.cp_model import CpModel

from ..models.analysis.stage import Stage
from .constraints import Constraints
from .objective import Objective
from .variables import Variables


class Model:
    def __init__(self, stage: Stage) -> None:
        self.native = CpModel()
        self.variables = Variables(self.native, stage)
        Constraints(self.native, stage, self.variables).add_all()
        self.objective = Objective(self.native, stage, self.variables)
        self.objective.add()
