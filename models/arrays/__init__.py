"""Scoring schedules as arrays, so that a user's heuristic can run as fast as a compiled one.

`ArrayEvaluator` is for NumPy. A numba function calls `place` and `score` on its `state`.
"""

from .evaluator import ArrayEvaluator, Scores
from .kernels import place, score
from .state import NORMAL

__all__ = ["NORMAL", "ArrayEvaluator", "Scores", "place", "score"]
