"""The dynamic programme over periods: the solver `dp`, and reduced-cost fixing for the others."""

from .solver import DpSolver

__all__ = ["DpSolver"]
