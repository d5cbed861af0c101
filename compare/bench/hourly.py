"""The hourly year: risk and production cost, how they grow, and a large instance with scenarios.

The baseline for risk and cost is the plan that a planner would otherwise make: the one with the
most level reserve, scored on the same objective.
"""

import json
import math
import random
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ...cases import load_case
from ...cases.generator import generate_weekly_case
from ...cases.roadef.generator import InstanceShape, write_instance
from ...models import Case, Chronology, Result, Schedule, evaluate
from ..api import solve
from ..results.figures import figure
from .fleets import generate_hourly_case
from .trials import Bench, Cell, Sheet, Trial, run_capped

RISK_SECONDS = 10
FLEET_SECONDS = 60
FLEET_SIZES = (60, 200)
FLEET_RISKS = ("lole_days", "lole_hours", "eue")
PEAK_SHARE = 0.83  # of such a fleet's capacity
COST_SECONDS = 20
LEVELLING_SECONDS = 3
GROWTH_EVALUATIONS = 300_000
GROWTH_SECONDS = 60
LARGE_SECONDS = 30  # for the search
LARGE_MOST_SECONDS = 240
LARGE_MOST_MB = 8_000

_JSON_SCRIPT = """
import json, sys, time
began = time.monotonic()
with open(sys.argv[1]) as file:
    instance = json.load(file)
print(json.dumps({"status": "read", "load_seconds": time.monotonic() - began}))
"""
_COLONY_SCRIPT = """
import json, sys, time
from ppmso.cases import load_case
from ppmso.compare import solve
from ppmso.models import Outage, Schedule, evaluate
began = time.monotonic()
case = load_case(sys.argv[1])
load_seconds = time.monotonic() - began
result = solve(case, "aco", time_limit=float(sys.argv[2]))
starts = json.loads(sys.argv[3])
hidden = Schedule(
    Outage(task.unit, starts[task.name], task.normal_duration(starts[task.name]), task.name)
    for task in case.tasks
)
answer = {"status": result.status, "objective": result.objective, "bound": result.bound}
answer |= {"load_seconds": load_seconds, "hidden": evaluate(case, hidden).objective}
print(json.dumps(answer, default=float))
"""


def risk(bench: Bench) -> Sheet:
    """The three hourly indices on the IEEE Reliability Test System, with the bound of `dp`."""
    sheet = Sheet(
        f"Least risk on rts79, {RISK_SECONDS * bench.scale:g} s on one core",
        ("objective", "load uncertainty", "level reserve", "aco", "bound", "gap %"),
    )
    rts79 = load_case("rts79")
    levelled = _level_reserve(bench, rts79)
    cases = [replace(rts79, objective=name) for name in ("lole_days", "lole_hours", "eue")]
    cases.append(replace(rts79, load_uncertainty=Fraction("0.05")))
    for case in cases:
        trials = [Trial(case, solver, RISK_SECONDS) for solver in ("aco", "dp")]
        colony, prover = bench.measure(trials)
        bound = _best_bound([colony, prover])
        figures = [_score(case, levelled), colony.objective, bound, _gap(colony.objective, bound)]
        sheet.rows.append([case.goal.name, float(case.load_uncertainty), *figures])
    return sheet


def risk_at_size(bench: Bench) -> Sheet:
    """The gap that `solve` leaves on fleets of unlike units, beside that of a level reserve."""
    seconds = FLEET_SECONDS * bench.scale
    sheet = Sheet(
        f"Least risk of generated fleets, {seconds:g} s of `solve` on all cores; "
        "gaps in % of what maintenance adds",
        ("units", "objective", "no maintenance", "bound", "level reserve", "gap", "solve", "gap"),
    )
    for units in FLEET_SIZES:
        fleet = generate_risk_case(units)
        levelled = _level_reserve(bench, fleet)
        for objective in FLEET_RISKS:
            case = replace(fleet, objective=objective)
            result = solve(case, time_limit=seconds)
            bench.announce(f"{case.name} {objective}: {figure(result.objective)}")
            unmaintained = float(case.goal.value(case, Schedule(())))
            row: list[Cell] = [units, objective, unmaintained, result.bound]
            for value in (_score(case, levelled), result.objective):
                row += [value, _gap(value, result.bound, unmaintained)]
            sheet.rows.append(row)
    return sheet


def cost(bench: Bench) -> Sheet:
    """The least production cost of the benchmark's cost case, or else of a generated one."""
    case = _cost_case(bench)
    sheet = Sheet(
        f"Least production cost of {len(case.units)} units, "
        f"{COST_SECONDS * bench.scale:g} s on one core",
        ("plan", "cost", "bound", "gap, % of added cost", "peak MB"),
    )
    results = bench.measure([Trial(case, solver, COST_SECONDS) for solver in ("aco", "mip")])
    bound = _best_bound(results)
    unmaintained = float(case.goal.value(case, Schedule(())))
    levelled = _score(case, _level_reserve(bench, case))
    sheet.rows.append(["no maintenance", unmaintained, None, None, None])
    sheet.rows.append(["level reserve", levelled, None, _gap(levelled, bound, unmaintained), None])
    for result in results:
        gap = _gap(result.objective, bound, unmaintained)
        peak_mb = result.statistics["peak_mb"]
        sheet.rows.append([result.solver, result.objective, result.bound, gap, peak_mb])
    return sheet


def growth(bench: Bench) -> Sheet:
    """The colony's time and memory for a fixed number of moves, by readings and by units."""
    evaluations = max(int(GROWTH_EVALUATIONS * bench.scale), 1)
    sheet = Sheet(
        f"The colony's first {evaluations:,} evaluations, on one core",
        ("objective", "units", "readings of the load", "seconds", "peak MB", "value", "bound"),
    )
    base = _cost_case(bench)
    units = tuple(replace(unit, forced_outage_rate=Fraction("0.05")) for unit in base.units)
    base = replace(base, units=units)
    finer = [with_finer_load(base, parts) for parts in (4, 12)]
    larger = with_more_units(base, 10)
    cases = [base, *finer, larger]
    cases += [replace(case, objective="lole_hours") for case in cases]
    seconds = GROWTH_SECONDS / bench.scale
    trials = [
        Trial(case, "aco", seconds, parameters={"evaluations": evaluations}) for case in cases
    ]
    for case, result in zip(cases, bench.measure(trials, alone=True), strict=True):
        assert case.readings is not None
        size = [len(case.units), sum(map(len, case.readings.load_mw))]
        use = [result.seconds, result.statistics["peak_mb"]]
        sheet.rows.append([case.goal.name, *size, *use, result.objective, result.bound])
    return sheet


def large_instance(bench: Bench) -> Sheet:
    """A generated instance in the ROADEF/EURO 2020 format, of about 500 MB at full scale."""
    shape = InstanceShape()
    shape = replace(shape, interventions=max(round(shape.interventions * min(bench.scale, 1)), 2))
    seconds = LARGE_SECONDS * bench.scale
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.json")
        hidden_starts = json.dumps(write_instance(path, shape))
        megabytes = path.stat().st_size / 1e6
        caps = (LARGE_MOST_SECONDS, LARGE_MOST_MB)
        plain = run_capped([_JSON_SCRIPT, str(path)], *caps)
        own = run_capped([_COLONY_SCRIPT, str(path), str(seconds), hidden_starts], *caps)
    sheet = Sheet(
        f"{shape.interventions} interventions, {shape.periods} periods and up to "
        f"{shape.scenarios} scenarios in {megabytes:,.0f} MB; {seconds:g} s of search",
        ("what", "status", "s to load", "s in all", "peak MB", "risk", "bound"),
    )
    for name, run in (("Python's json", plain), ("aco", own)):
        answer = run.answer
        use: list[Cell] = [answer.get("load_seconds"), run.seconds, run.peak_mb]
        sheet.rows.append([name, answer["status"], *use, *map(answer.get, ("objective", "bound"))])
    hidden = own.answer.get("hidden")
    sheet.rows.append(["the generator's schedule", "feasible", None, None, None, hidden, None])
    return sheet


def generate_risk_case(units: int, seed: int = 1) -> Case:
    """A weekly fleet of unlike units with windows, forced outage rates and a load for each hour."""
    rng = random.Random(seed)
    case = generate_weekly_case(units, seed=seed)
    rates = [Fraction(percent, 100) for percent in (3, 6, 10)]
    fleet = tuple(replace(unit, forced_outage_rate=rng.choice(rates)) for unit in case.units)
    tasks = tuple(
        replace(task, modes=tuple(replace(mode, usage=()) for mode in task.modes))
        for task in case.tasks
    )
    scale = PEAK_SHARE * float(case.capacity_mw / max(case.load_mw))
    daily = [0.8 - 0.17 * math.cos(2 * math.pi * (hour - 3) / 24) for hour in range(168)]
    by_week = tuple(
        tuple(Fraction(int(scale * float(peak) * (each + rng.uniform(0, 0.03)))) for each in daily)
        for peak in case.load_mw
    )
    readings = Chronology(by_week)
    name = f"risk{units}-{seed}"
    return Case(
        name, fleet, tasks, readings.peaks_mw, "lole_hours", period="week", chronology=readings
    )


def with_finer_load(case: Case, parts: int) -> Case:
    """The case with each reading of its net load split into some that fall away from it."""
    readings = case.readings
    assert readings is not None
    net = readings.net_load()
    by_period = tuple(
        tuple(max(load * net.step - part, Fraction(0)) for load in loads for part in range(parts))
        for loads in net.by_period
    )
    return replace(case, chronology=Chronology(by_period, readings.hours / parts))


def with_more_units(case: Case, copies: int) -> Case:
    """Copies of the fleet under as many times the load. Each copy is a little dearer."""
    readings = case.readings
    assert readings is not None
    net = readings.net_load()
    by_period = tuple(tuple(copies * load * net.step for load in loads) for loads in net.by_period)
    chronology = Chronology(by_period, readings.hours)
    units = []
    tasks = []
    for copy in range(copies):
        for unit in case.units:
            price = (unit.marginal_cost or 0) * Fraction(100 + copy, 100)
            units.append(replace(unit, name=f"{unit.name}/{copy}", marginal_cost=price, area=None))
        for task in case.tasks:
            modes = tuple(replace(mode, usage=()) for mode in task.modes)
            name, unit_name = f"{task.name}/{copy}", f"{task.unit}/{copy}"
            tasks.append(replace(task, name=name, unit=unit_name, modes=modes))
    return Case(
        case.name,
        tuple(units),
        tuple(tasks),
        chronology.peaks_mw,
        case.objective,
        period=case.period,
        chronology=chronology,
    )


def _cost_case(bench: Bench) -> Case:
    if bench.cost_case is None:
        return generate_hourly_case()
    return replace(load_case(bench.cost_case), objective="production_cost")


def _level_reserve(bench: Bench, case: Case) -> Schedule | None:
    (result,) = bench.measure([Trial(replace(case, objective="ssr"), "aco", LEVELLING_SECONDS)])
    return result.schedule


def _score(case: Case, schedule: Schedule | None) -> float | None:
    objective = None if schedule is None else evaluate(case, schedule).objective
    return None if objective is None else float(objective)


def _best_bound(results: Sequence[Result]) -> float | None:
    return max((result.bound for result in results if result.bound is not None), default=None)


def _gap(value: float | None, bound: float | None, base: float = 0.0) -> float | None:
    """How far a value is above a bound, in per cent of what it has above `base`."""
    if value is None or bound is None or value == base:
        return None
    return 100 * (value - bound) / (value - base)
