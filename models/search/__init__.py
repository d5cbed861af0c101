"""The exact search that the solvers `dp`, `mip` and `cp` share.

`solver` runs `lexicographic`, which splits a problem into subproblems with one goal each. For each,
a `tightening` holds the best plan and the bound, and the methods take turns at closing the gap.
An `engine` gets its models from `engine_loop`, made small by `reductions`, and good plans from
`beam`.
"""
