"""The colony's search for any objective and every rule.

`search` is its face to the colony. An ant solves one subproblem after another (`space`), each by a
`local_search` that drives the compiled `annealing`, `moves` and `schedule`. The objective reaches
those as `terms`, which `cost_models` chooses for its form.
"""

from .best_effort import least_breaking
from .search import compile_general as compile_least_breaking

__all__ = ["compile_least_breaking", "least_breaking"]
