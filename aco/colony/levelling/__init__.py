"""The colony's fast search for the objectives of the reserves.

`search` is its face to the colony, and `search.supports` says whether it applies. An ant builds and
improves a schedule (`annealing`, `moves`), takes up a good one (`refinement`, `beam`), or builds
under Lagrangian prices (`pricing`). `tables` holds the problem, and `schedule` an ant's schedule.
"""
