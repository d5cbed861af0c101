"""The exact search that the solvers `dp`, `mip` and `cp` share.

`solver` runs `lexicographic`, which splits a problem into subproblems with one goal each. For each,
a `tightening` holds the best plan and the bound, and `methods` take turns at closing the gap
between them. An engine gets its models from `engine_loop`, and their objective from `terms`.
"""
