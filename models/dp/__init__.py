"""The dynamic programme over periods: the solver `dp`, and reduced-cost fixing for the others.

`docs/bounds.md` explains it. In reading order:

- `solver` hands the exact search a `reducer`, which works on each `branch` of a subproblem.
- `programme` builds and refines ever larger diagrams, whose sizes the `slack_planner` chooses.
- `diagram_builder` makes a `diagram` from a `forward_pass` over the `starts` and a `pattern_table`.
- `refinement` enforces the `requirements` that the diagram's paths still ignore.
- `neighbourhoods` uses all that to improve a plan, and `kernels` has the compiled loops.
- `risk` and `risk_states` take the objectives that are an expected loss.
"""

from .solver import DpSolver

__all__ = ["DpSolver"]
