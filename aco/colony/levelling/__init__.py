"""The colony's local search for the objectives of the reserves.

`search` is its face to the colony. An ant builds a schedule (`construction`) and improves it
(`annealing`, with the moves of `scans` and `moves`), or takes up a good one (`refinement`, `beam`).
`tables` holds the problem, `state` and `workspace` an ant's schedule, and `costs` and `screening`
price its changes.
"""
