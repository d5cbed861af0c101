"""The ant colonies, and the two plain heuristics that they are measured against."""

from .colony.solver import Annealer, Colony, Greedy
from .foong2007.solver import ElitistAntSystem, MaxMinAntSystem

__all__ = ["Annealer", "Colony", "ElitistAntSystem", "Greedy", "MaxMinAntSystem"]
