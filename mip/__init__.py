"""The mixed-integer model, written in Pyomo and solved with HiGHS."""

from .solver import MipSolver

__all__ = ["MipSolver"]
