"""The colony's local search for any objective and every rule."""

from .best_effort import least_breaking
from .warm_up import compile_general as compile_least_breaking

__all__ = ["compile_least_breaking", "least_breaking"]
