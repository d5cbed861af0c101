"""The two ant colonies of Foong et al. (2007). Equation and section numbers are the paper's.

Start with `cycle`, the main loop, which also scores schedules and improves them by local search. An
ant builds a schedule (`construction`), guided by a heuristic and by the pheromone trails of the
construction graph (`graph`).
"""
