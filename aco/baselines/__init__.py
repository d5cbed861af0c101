"""Two heuristics without pheromone, on the colony's compiled costs, for fair comparisons."""
