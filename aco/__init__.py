"""The ant colonies, and the two plain heuristics that they are measured against."""

from .chapter.solver import ElitistAntSystem, MaxMinAntSystem
from .colony.solver import Annealer, Colony, Greedy

__all__ = ["Annealer", "Colony", "ElitistAntSystem", "Greedy", "MaxMinAntSystem"]
