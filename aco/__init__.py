"""The ant colonies, and the two plain heuristics that they are measured against."""

from .baselines.solver import Annealer, Greedy
from .colony.solver import Colony
from .foong2007.solver import ElitistAntSystem, MaxMinAntSystem

__all__ = ["Annealer", "Colony", "ElitistAntSystem", "Greedy", "MaxMinAntSystem"]
