"""The colony's fast search for the objectives of the reserves.

`search` is its face to the colony, and `search.supports` says whether it applies. An ant builds and
improves a schedule (`annealing`, `moves`), or takes up a good one (`refinement`, `beam`). `tables`
holds the problem, `schedule` and `workspace` an ant's schedule, and `screening` prices its moves.
"""
