"""The interval model, solved with OR-Tools CP-SAT."""

from .solver import CpSolver

__all__ = ["CpSolver"]
