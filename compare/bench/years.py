"""A fleet over years, with recurring work, ratings and weather years, beside one year of it."""

from ...cases import generate_case
from .pypsa import run_capped
from .trials import Bench, Sheet, Trial

UNITS = 250
WEEKS = 52
WEATHER_YEARS = 6
YEARS = (1, 5)
SOLVE_SECONDS = 120
SPARE_SECONDS = 180  # to compile, before a solve is given up
MOST_MB = 8_000

GROWTH_SIZES = ((1, 6), (2, 6), (5, 6), (10, 6), (1, 30), (5, 30))  # years, and weather years
EVALUATIONS_A_YEAR = 400_000
GROWTH_SECONDS = 300

_SOLVE_SCRIPT = """
import json, sys
from ppmso.cases import generate_case
from ppmso.compare import solve
from ppmso.compare.bench.trials import seconds_to
from ppmso.models import Schedule
units, weeks, years, weather = map(int, sys.argv[1:5])
case = generate_case(units, weeks, years=years, weather=weather)
result = solve(case, time_limit=float(sys.argv[5]))
answer = {"status": result.status, "tasks": len(case.tasks), "valid_after": seconds_to(result)}
if result.objective is not None and result.bound is not None:
    added = result.objective - float(case.goal.value(case, Schedule(())))
    answer |= {"added": added, "gap": 100 * (result.objective - result.bound) / added}
print(json.dumps(answer))
"""


def years(bench: Bench) -> Sheet:
    """What `compare solve` makes of the least total cost, with the memory of all its processes."""
    seconds = SOLVE_SECONDS * bench.scale
    title = (
        f"{UNITS} units by the week in {WEATHER_YEARS} weather years: {seconds:g} s of "
        "compare solve"
    )
    headers = "years", "status", "tasks", "s to a valid plan", "added cost", "gap, % of that"
    sheet = Sheet(title, (*headers, "peak MB"))
    for count in YEARS:
        arguments = map(str, (UNITS, WEEKS, count, WEATHER_YEARS, seconds))
        run = run_capped([_SOLVE_SCRIPT, *arguments], seconds + SPARE_SECONDS, MOST_MB)
        figures = map(run.answer.get, ("status", "tasks", "valid_after", "added", "gap"))
        sheet.rows.append([count, *figures, run.peak_mb])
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
