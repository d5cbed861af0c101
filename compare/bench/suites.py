"""The benchmark's suites, by the names that `compare bench` takes.

To add one, write a function from a `Bench` to a `Sheet`, and give it a line here.
"""

from collections.abc import Callable

from . import (
    heuristics,
    hourly,
    planning,
    proofs,
    pypsa,
    roadef,
    scoring,
    simulation,
)
from .trials import Bench, Sheet

SUITES: dict[str, Callable[[Bench], Sheet]] = {
    "optimum": heuristics.optimum,
    "small": heuristics.small_fleets,
    "weekly": heuristics.weekly_fleets,
    "pheromone": heuristics.pheromone,
    "fleets": heuristics.fleets,
    "sizes": heuristics.sizes,
    "threads": heuristics.threads,
    "arrays": scoring.arrays,
    "proofs": proofs.proofs,
    "commands": proofs.commands,
    "independent": proofs.independent,
    "disturbed": proofs.disturbed,
    "bounds": proofs.bounds,
    "risk": hourly.risk,
    "risk-gaps": hourly.risk_at_size,
    "cost": hourly.cost,
    "tradeoff": planning.cost_against_risk,
    "grid": planning.grid_cost,
    "growth": hourly.growth,
    "years": planning.years,
    "horizons": planning.growth_with_years,
    "cores": planning.cores,
    "pypsa": pypsa.beside_pypsa,
    "simulation": simulation.simulation,
    "sampling": simulation.sampling,
    "roadef": roadef.roadef,
    "large": hourly.large_instance,
    "editor": scoring.editor,
}
