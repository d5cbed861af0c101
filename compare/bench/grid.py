"""Production cost over links and stores: the certified gap, beside two baselines.

One baseline is the plan that is best when any unit can serve any load, scored on the real grid. The
other is the textbook formulation of `mip`, which is a plain Benders loop on the same dispatch.
"""

import json
import pickle
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...cases import load_case
from ...models import Area, Case, Chronology, Link, Mode, Schedule, Task, Unit, evaluate
from .pypsa import CappedRun, generate_hourly_case, run_capped
from .trials import Bench, Cell, Sheet

CORES = 2
MEMORY_MB = 2_000
LARGE_UNITS = 150
SMALL_SECONDS, LARGE_SECONDS = 60, 180
SMALL_GAP, LARGE_GAP = 1, 2  # the targets, in per cent of what maintenance adds
ONE_BUS_SHARE = 1 / 6  # of the time
GRACE_SECONDS = 120  # for starting and compiling

_SCRIPT = """
import json, pickle, sys
from pathlib import Path
from ppmso.compare import solve
case = pickle.loads(Path(sys.argv[1]).read_bytes())
result = solve(case, **json.loads(sys.argv[2]))
schedule = result.schedule and result.schedule.to_records()
print(json.dumps({"status": result.status, "bound": result.bound, "schedule": schedule}))
"""


def grid_cost(bench: Bench) -> Sheet:
    """The benchmark's cost case if it has links or stores, or else two generated grids."""
    cases = []
    if bench.cost_case is not None:
        cases = [replace(load_case(bench.cost_case), objective="production_cost")]
    if all(case.is_copper_plate for case in cases):
        cases = [generate_grid(areas=3, units=72, years=1), generate_grid(7, 240, 6)]
    sheet = Sheet(
        f"Least production cost over links and stores, on {CORES} cores within {MEMORY_MB:,} MB. "
        "A gap is in per cent of what maintenance adds, to the best bound",
        ("grid", "plan", "status", "cost", "bound", "gap %", "target %", "seconds", "peak MB"),
    )
    for case in cases:
        sheet.rows.extend(_rows(bench, case))
    return sheet


def _rows(bench: Bench, case: Case) -> list[list[Cell]]:
    is_large = len(case.units) >= LARGE_UNITS
    seconds = bench.scale * (LARGE_SECONDS if is_large else SMALL_SECONDS)
    plain = {"solver": "mip", "parameters": {"formulation": "plain"}}
    runs = {
        "one bus": _solve(one_bus(case), ONE_BUS_SHARE * seconds, {"solver": "aco"}),
        "plain Benders": _solve(case, seconds, plain),
        "solve": _solve(case, seconds, {}),
    }
    runs["one bus"].answer["bound"] = None  # which is that of another case
    bounds = [run.answer["bound"] for run in runs.values() if run.answer.get("bound") is not None]
    unmaintained = float(case.goal.value(case, Schedule(())))
    rows: list[list[Cell]] = [[case.name, "no maintenance", None, unmaintained, *[None] * 5]]
    for name, run in runs.items():
        status, cost, gap = run.answer["status"], None, None
        if run.answer.get("schedule"):
            score = evaluate(case, Schedule.from_records(run.answer["schedule"]))
            cost = float(score.objective or 0)
            if name == "one bus":
                status = "feasible" if score.feasible else "breaks rules"
            if bounds and cost > unmaintained:
                gap = 100 * (cost - max(bounds)) / (cost - unmaintained)
        target = (LARGE_GAP if is_large else SMALL_GAP) if name == "solve" else None
        figures = [cost, run.answer.get("bound"), gap, target, run.seconds, run.peak_mb]
        rows.append([case.name, name, status, *figures])
        bench.announce(f"{case.name}, {name}: {status}, {run.seconds:.1f} s")
    return rows


def _solve(case: Case, seconds: float, options: dict[str, Any]) -> CappedRun:
    """Run `solve` in a process of its own, whose memory counts with that of its workers."""
    arguments = json.dumps({"time_limit": seconds, "threads": CORES, **options})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case")
        path.write_bytes(pickle.dumps(case))
        return run_capped([_SCRIPT, str(path), arguments], seconds + GRACE_SECONDS, MEMORY_MB)


def one_bus(case: Case) -> Case:
    """The case as a copper plate, with the same tasks. Links and stores have no MW in it."""
    idle = [*case.link_by_name, *(unit.name for unit in case.units if unit.is_store)]
    units = [
        replace(unit, area=None, period_energy_mwh=None) for unit in case.units if not unit.is_store
    ]
    units += [Unit(name, Fraction(0), marginal_cost=Fraction(0)) for name in idle]
    whole: dict[str, Any] = {"outage_mw": None, "available_mw": None}
    return replace(
        case,
        units=tuple(units),
        tasks=tuple(replace(task, **whole) if task.unit in idle else task for task in case.tasks),
        ratings=tuple(rating for rating in case.ratings if rating.unit not in idle),
        chronology=case.chronology and replace(case.chronology, areas=()),
        links=(),
        areas=(),
    )


def generate_grid(areas: int, units: int, years: int, weeks: int = 52, seed: int = 1) -> Case:
    """A ring of areas. The first have the cheap units and the wind, and the last have the load.

    Every unit, store and link has one outage. The last area has the stores, and the first a dam.
    """
    rng = np.random.default_rng(seed)
    fleet = generate_hourly_case(units, 1, seed)
    names = [f"Area {number}" for number in range(1, areas + 1)]
    ranks = [float(unit.marginal_cost or 0) * rng.lognormal(0, 1.5) for unit in fleet.units]
    generators = [
        replace(fleet.units[index], area=names[area])
        for area, indices in enumerate(np.array_split(np.argsort(ranks), areas))
        for index in indices
    ]
    own_mw = np.array([sum(g.capacity_mw for g in generators if g.area == name) for name in names])
    size = round(own_mw.mean())
    peaks = 0.75 * (0.7 * own_mw.astype(float) + 0.3 * size)

    store = Unit("", Fraction(size // 30), area=names[-1], efficiency=Fraction("0.8"))
    others: list[Unit] = [
        replace(store, name=f"Store {hours} h", energy_mwh=hours * store.capacity_mw)
        for hours in (4, 10)
    ]
    dam = Unit("Dam", Fraction(size // 10), area=names[0], marginal_cost=Fraction(2))
    others.append(replace(dam, period_energy_mwh=70 * dam.capacity_mw))
    links = [
        Link(f"Tie {index + 1}{circuit}", name, names[index - 1], Fraction(size // 10))
        for index, name in enumerate(names)
        for circuit in "ab"
    ]
    work = [Task(unit.name, unit.name, (Mode(2),)) for unit in others]
    work += [Task(link.name, link.name, (Mode(1),)) for link in links]

    def weather() -> Chronology:
        winds = np.linspace(0.4, 0, areas) * size
        hourly = (_area_year(rng, weeks, *each) for each in zip(peaks, winds, strict=True))
        return Chronology.of_areas(dict(zip(names, hourly, strict=True)))

    chronology = Chronology.of_weather({f"year {year + 1}": weather() for year in range(years)})
    no_reserve = (Fraction(0),) * weeks
    return Case(
        f"{areas} areas, {units} units",
        (*generators, *others),
        (*fleet.tasks, *work),
        chronology.peaks_mw,
        "production_cost",
        period="week",
        chronology=chronology,
        areas=tuple(Area(name, own.peaks_mw, no_reserve) for name, own in chronology.areas),
        links=tuple(links),
    )


def _area_year(rng: np.random.Generator, weeks: int, peak: float, wind_mw: float) -> Chronology:
    """An hourly load with a summer peak, and wind that changes from day to day."""
    hours = np.arange(weeks * 168)
    season = 0.82 - 0.13 * np.cos(2 * np.pi * hours / len(hours))
    daily = 0.8 - 0.2 * np.cos(2 * np.pi * (hours - 3) / 24)

    def by_day(values: Any) -> Any:
        return np.interp(hours / 24, np.arange(len(values)), values)

    load = peak * season * daily * by_day(rng.normal(1, 0.03, 7 * weeks + 1))
    wind = wind_mw * by_day(rng.beta(1.2, 2.2, 7 * weeks + 1))
    return Chronology(load.round().reshape(weeks, -1), renewable_mw=wind.round().reshape(weeks, -1))
