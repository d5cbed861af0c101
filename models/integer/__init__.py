"""The case in whole numbers, built once: presolve, infeasibility checks and decomposition."""
