"""The two ant colonies of Foong et al. (2007). Equation and section numbers are the paper's.

Start with `cycle`, the main loop. An ant builds a schedule (`construction`) on the construction
graph (`graph`), guided by the pheromone trails (`pheromone`) and a heuristic (`heuristic`). The
schedule is then scored with penalties (`cost`), and may be improved by local search (`two_opt`).
"""
