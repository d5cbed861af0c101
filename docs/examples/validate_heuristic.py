"""Validate a heuristic: how far is each of its runs from the proven optimum?

The heuristic here is the max-min ant system of Foong et al. (2007), on a small budget.
"""

from ppmso.compare import run

comparison = run("21unit", solvers=["aco-mmas", "dp"], seeds=3, parameters={"evaluations": 5000})
if not comparison.proven:
    raise SystemExit(f"There is no proof to compare with. {comparison.verdict}")

optimum = comparison.best
print(f"optimum: {optimum:,.0f}, proven by {comparison.proven_by}")

for result in comparison.results:
    if result.solver != "aco-mmas":
        continue
    if result.schedule is None:
        print(f"seed {result.seed}: no feasible schedule")
        continue
    excess = result.objective / optimum - 1
    print(f"seed {result.seed}: {result.objective:,.0f}, which is {excess:.2%} above it")
