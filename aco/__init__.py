"""The ant colonies, and the two plain heuristics that they are measured against.

`colony` is ours, `foong2007` has the two of Foong et al. (2007), and `baselines` has the plain
heuristics. They share `record`, which turns a best plan into an answer, and `rng`.
"""

from .baselines import Annealer, Greedy
from .colony.solver import Colony
from .foong2007.solver import ElitistAntSystem, MaxMinAntSystem

__all__ = ["Annealer", "Colony", "ElitistAntSystem", "Greedy", "MaxMinAntSystem"]
