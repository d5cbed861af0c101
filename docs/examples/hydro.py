"""Plan a small hydro system for the most water in store at the end of the year.

Two reservoirs each feed a station, and a gas turbine is the last resort. When a station's machines
are out in the wet season its reservoir spills, and when its efficient machines are out the others
use more water for the same energy. No formula gives the water that is left, so a simulation of the
year is the colony's objective. The system and its figures are invented.
"""

import math

from ppmso.compare import solve
from ppmso.models import Case, Mode, Resource, Task, Unit

WEEKS = range(1, 53)
GWH_PER_MW = 168 / 1000  # in a week
MEAN_LOAD = 0.7  # as a share of the week's peak

# Each machine's reservoir, MW, GWh from each million m³ of water, and weeks of maintenance.
MACHINES = {
    "Upper 1": ("upper", 120, 0.52, 6),
    "Upper 2": ("upper", 120, 0.50, 5),
    "Upper 3": ("upper", 80, 0.41, 4),
    "River 1": ("river", 70, 0.21, 5),
    "River 2": ("river", 70, 0.20, 4),
    "River 3": ("river", 50, 0.16, 3),
}
CAPACITY = {"upper": 4000.0, "river": 300.0}  # in million m³
FIRST_STORE = {"upper": 2400.0, "river": 150.0}


def peak_mw(week):
    """The load is highest in midwinter."""
    return round(310 + 45 * math.cos(2 * math.pi * week / 52))


def inflow(reservoir, week):
    """The week's inflow in million m³. Snow melts around week 20, and it rains around week 42."""
    melt = math.exp(-(((week - 20) / 5) ** 2))
    rain = math.exp(-(((week - 42) / 4) ** 2))
    if reservoir == "upper":
        return 14 + 110 * melt + 30 * rain
    return 45 + 150 * melt + 90 * rain


def water_in_store(schedule):
    """Simulate the year, and return the million m³ in the two reservoirs at its end."""
    out = {(outage.unit, week) for outage in schedule for week in outage.periods}
    store = dict(FIRST_STORE)
    for week in WEEKS:
        for reservoir in store:
            store[reservoir] += inflow(reservoir, week)
        # The small reservoir would spill first, so its machines run first, each station's most
        # efficient before the rest. What they all leave unserved falls to the gas turbine.
        demand = MEAN_LOAD * peak_mw(week) * GWH_PER_MW
        for name in ("River 1", "River 2", "River 3", "Upper 1", "Upper 2", "Upper 3"):
            reservoir, megawatts, gwh_per_volume, _ = MACHINES[name]
            if (name, week) not in out:
                energy = min(demand, megawatts * GWH_PER_MW, store[reservoir] * gwh_per_volume)
                store[reservoir] -= energy / gwh_per_volume
                demand -= energy
        for reservoir in store:
            store[reservoir] = min(store[reservoir], CAPACITY[reservoir])
    return sum(store.values())


units = [Unit(name, megawatts) for name, (_, megawatts, _, _) in MACHINES.items()]
tasks = [Task(name, name, [Mode(weeks, {"crew": 1})]) for name, (*_, weeks) in MACHINES.items()]
case = Case(
    "hydro",
    [*units, Unit("Gas turbine", 40)],
    tasks,
    [peak_mw(week) for week in WEEKS],
    resources=[Resource("crew", [1] * len(WEEKS))],
)

# The colony minimises, so the objective is the water with its sign turned.
result = solve(
    case,
    "aco",
    objective=lambda schedule: -water_in_store(schedule),
    parameters={"evaluations": 5000},
)
levelled = solve(case, "aco", parameters={"evaluations": 20_000})

for outage in sorted(result.schedule, key=lambda outage: outage.start):
    print(f"{outage.unit}: weeks {outage.periods[0]} to {outage.periods[-1]}")
print("Million m³ in store at the end of the year")
print(f"  with this plan:           {water_in_store(result.schedule):,.0f}")
print(f"  with the most level plan: {water_in_store(levelled.schedule):,.0f}")
