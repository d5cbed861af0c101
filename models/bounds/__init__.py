"""Lower bounds: water-filling, period patterns and the Lagrangian relaxation.

`docs/bounds.md` explains them. In reading order:

- `reserves` has the bound that every solver reports for a form of the reserves.
- `costs` states a goal as a sum over periods and placements.
- `relaxation` is the Lagrangian relaxation. The `maximiser` finds the best prices of its `dual`,
  and `models.certificates` checks what they prove.
- `patterns` lists what can run together in a period, and links them for a heuristic.
- `risk_relaxation` does the same for an expected loss in a `loss_table`. It prices the
  `risk_patterns` of a small fleet, or the `risk_pieces` that `risk_tilting` finds for a large one.
"""
