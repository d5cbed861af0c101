"""What a planner's commands make of cases of real size: over years, on a grid, and by the cores.

A gap is in per cent of what maintenance adds.
"""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...cases import generate_case, load_case
from ...cases.generator import generate_weekly_case
from ...models import Case, Schedule, Unit, evaluate
from ..api import solve, tradeoff
from ..results.figures import baseline_objective, shown_gap
from .fleets import generate_grid, generate_hourly_case, risky_hourly_case
from .trials import Bench, CappedRun, Cell, Sheet, Trial, run_apart

CORES = 2
MOST_MB = 8_000


def _gap(case: Case, run: CappedRun) -> float | None:
    return shown_gap(case, run.answer.get("objective"), run.answer.get("bound"))


# The use of the cores

CORES_SECONDS = 30


def cores(bench: Bench) -> Sheet:
    """`solve` and `run` on cases that stay unproven, beside `solve` on one core."""
    seconds = CORES_SECONDS * bench.scale
    sheet = Sheet(
        f"The cores that {seconds:g} s keep busy, from the start of the process to its end",
        ("case", "objective", "command", "cores", "busy", "seconds", "gap %", "peak MB"),
    )
    most = max(bench.jobs, CORES)
    for case in unproven_cases(bench):
        for command, threads in (("solve", 1), ("solve", most), ("run", most)):
            run = run_apart(command, case, seconds, MOST_MB, threads=threads)
            figures = [run.cpu_seconds / run.seconds, run.seconds, _gap(case, run), run.peak_mb]
            size = f"{len(case.units)} units" + (" on a grid" if case.links else "")
            sheet.rows.append([size, case.goal.name, command, threads, *figures])
            bench.announce(f"{size}, {command}: {run.answer['status']}, {run.seconds:.1f} s")
    return sheet


def unproven_cases(bench: Bench) -> list[Case]:
    """One case of each kind. The benchmark's cost case stands in for the largest."""
    return [
        generate_weekly_case(100),
        replace(risky_hourly_case(), objective="lole_hours"),
        generate_grid(areas=3, units=72, years=1),
        load_case(bench.cost_case) if bench.cost_case else generate_hourly_case(1000),
    ]


# A fleet over years, with recurring work, ratings and weather years

UNITS = 250
WEEKS = 52
WEATHER_YEARS = 6
YEARS = (1, 5)
YEARS_SECONDS = 120

GROWTH_SIZES = ((1, 6), (2, 6), (5, 6), (10, 6), (1, 30), (5, 30))  # years, and weather years
EVALUATIONS_A_YEAR = 400_000
GROWTH_SECONDS = 300


def years(bench: Bench) -> Sheet:
    """What `solve` makes of the least total cost, beside one year of the same fleet."""
    seconds = YEARS_SECONDS * bench.scale
    sheet = Sheet(
        f"{UNITS} units by the week in {WEATHER_YEARS} weather years: {seconds:g} s of solve",
        ("years", "status", "tasks", "s to a valid plan", "gap, % of added cost", "peak MB"),
    )
    for count in YEARS:
        case = generate_case(UNITS, WEEKS, years=count, weather=WEATHER_YEARS)
        run = run_apart("solve", case, seconds, MOST_MB)
        figures = [run.answer.get("valid_after"), _gap(case, run), run.peak_mb]
        sheet.rows.append([count, run.answer["status"], len(case.tasks), *figures])
    return sheet


def growth_with_years(bench: Bench) -> Sheet:
    """The colony's time and memory for the same number of moves in each year."""
    per_year = max(int(EVALUATIONS_A_YEAR * bench.scale), 1)
    title = f"The colony on {UNITS} units: {per_year:,} evaluations a year, on one core"
    sheet = Sheet(title, ("years", "weather years", "seconds", "µs an evaluation", "peak MB"))
    for count, weather in GROWTH_SIZES:
        case = generate_case(UNITS, WEEKS, years=count, weather=weather)
        parameters = {"evaluations": per_year * count}
        trial = Trial(case, "aco", GROWTH_SECONDS / bench.scale, parameters=parameters)
        (result,) = bench.measure([trial], alone=True)
        each = 1e6 * result.seconds / result.statistics["evaluations"]
        sheet.rows.append([count, weather, result.seconds, each, result.statistics["peak_mb"]])
    return sheet


# Production cost over links and stores

GRID_MB = 2_000
LARGE_UNITS = 150
SMALL_SECONDS, LARGE_SECONDS = 60, 180
ONE_BUS_SHARE = 1 / 6  # of the time


def grid_cost(bench: Bench) -> Sheet:
    """The benchmark's cost case if it has links or stores, or else two generated grids.

    One baseline is the plan that is best when any unit can serve any load, scored on the real grid.
    The other is the textbook `mip`, which is a plain Benders loop on the same dispatch.
    """
    cases = []
    if bench.cost_case is not None:
        cases = [replace(load_case(bench.cost_case), objective="production_cost")]
    if all(case.is_copper_plate for case in cases):
        cases = [generate_grid(areas=3, units=72, years=1), generate_grid(7, 240, 6)]
    sheet = Sheet(
        f"Least production cost over links and stores, on {CORES} cores within {GRID_MB:,} MB. "
        "A gap is in per cent of what maintenance adds, to the best bound",
        ("grid", "plan", "status", "cost", "bound", "gap %", "seconds", "peak MB"),
    )
    for case in cases:
        sheet.rows.extend(_grid_rows(bench, case))
    return sheet


def _grid_rows(bench: Bench, case: Case) -> list[list[Cell]]:
    seconds = bench.scale * (LARGE_SECONDS if len(case.units) >= LARGE_UNITS else SMALL_SECONDS)

    def plan(case: Case, seconds: float, **options: object) -> CappedRun:
        return run_apart("solve", case, seconds, GRID_MB, threads=CORES, **options)

    runs = {
        "one bus": plan(one_bus(case), ONE_BUS_SHARE * seconds, solver="aco"),
        "plain Benders": plan(case, seconds, solver="mip", parameters={"formulation": "plain"}),
        "solve": plan(case, seconds),
    }
    runs["one bus"].answer["bound"] = None  # which is that of another case
    bounds = [run.answer["bound"] for run in runs.values() if run.answer.get("bound") is not None]
    rows: list[list[Cell]] = [
        [case.name, "no maintenance", None, baseline_objective(case), *[None] * 4]
    ]
    for name, run in runs.items():
        status, cost = run.answer["status"], None
        if run.answer.get("schedule"):
            score = evaluate(case, Schedule.from_records(run.answer["schedule"]))
            cost = float(score.objective or 0)
            if name == "one bus":
                status = "feasible" if score.feasible else "breaks rules"
        gap = shown_gap(case, cost, max(bounds, default=None))
        figures = [cost, run.answer.get("bound"), gap, run.seconds, run.peak_mb]
        rows.append([case.name, name, status, *figures])
        bench.announce(f"{case.name}, {name}: {status}, {run.seconds:.1f} s")
    return rows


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


# Cost against risk

TRADEOFF_SECONDS = 90
ALONE_SECONDS = 10
BETWEEN = ("production_cost", "eue")


def cost_against_risk(bench: Bench) -> Sheet:
    """`tradeoff` on a generated hourly year, beside the plans that `solve` gives for each alone."""
    case = risky_hourly_case()
    sheet = Sheet(
        f"Production cost against unserved energy: {len(case.units)} units, an hourly year",
        ("plan", "production cost", "unserved MWh", "gap, % of added cost", "seconds"),
    )
    for name in BETWEEN:
        result = solve(case, objective=name, time_limit=ALONE_SECONDS * bench.scale)
        if result.schedule:
            row = [f"solve for {name}", *_values(case, result.schedule), None, result.seconds]
            sheet.rows.append(row)
    began = time.monotonic()
    found = tradeoff(case, BETWEEN, time_limit=TRADEOFF_SECONDS * bench.scale)
    seconds = time.monotonic() - began
    bench.announce(f"{case.name} tradeoff: {len(found.points)} plans, {seconds:.1f} s")
    for number, point in enumerate(found.points, 1):
        sheet.rows.append([f"tradeoff {number}", *point.values.values(), point.gap, seconds])
    return sheet


def _values(case: Case, schedule: Schedule) -> list[Cell]:
    scores = (evaluate(replace(case, objective=name), schedule) for name in BETWEEN)
    return [float(score.objective or 0) for score in scores]
