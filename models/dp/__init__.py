"""The dynamic programme over periods: the solver `dp`, and reduced-cost fixing for the others.

`docs/bounds.md` explains it. In reading order:

- `solver` says which problems it `supports`, and hands the exact search a `reducer`.
- `programme` builds and refines ever larger diagrams.
- `forward_pass` goes through the periods, and makes a `diagram` of its arcs.
- `refinement` enforces the requirements that the diagram's paths still ignore.
- `kernels` has the compiled loops.
- `risk` takes the objectives that are an expected loss.
"""

from .solver import DpSolver

__all__ = ["DpSolver"]
