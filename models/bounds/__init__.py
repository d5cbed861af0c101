"""Lower bounds: water-filling, period patterns and the Lagrangian relaxation.

`docs/bounds.md` explains them. In reading order:

- `water_filling` and `quick` give the bounds that every solver reports.
- `shape`, `costs` and `totals` state a goal as a sum over periods and choices.
- `relaxation` is the Lagrangian relaxation. Its `dual` adds the `job_subproblem` to a
  `period_subproblem`, which is `fluid_periods` or `pattern_periods`, and is maximised by
  `maximiser`.
- `items`, `pattern_tree` and `patterns` list what can run together in a period, and
  `pattern_graph` links those patterns for a heuristic.
- `risk_relaxation`, `risk_periods` and `risk_patterns` do the same for an expected loss.
"""
