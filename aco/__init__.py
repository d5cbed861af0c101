"""The ant colonies, and the two plain heuristics that they are measured against.

`solvers` has ours and the plain heuristics, which run on the code in `colony`. `foong2007` has the
two of Foong et al. (2007). All share `record`, which turns a best plan into an answer.
"""

from .foong2007.solver import ElitistAntSystem, MaxMinAntSystem
from .solvers import Annealer, Colony, Greedy

__all__ = ["Annealer", "Colony", "ElitistAntSystem", "Greedy", "MaxMinAntSystem"]
