"""Cost against risk, beside the two plans that `solve` gives for each alone in the same time."""

import time
from dataclasses import replace
from fractions import Fraction

from ...models import Case, Schedule, evaluate
from ..api import solve, tradeoff
from .pypsa import generate_hourly_case
from .trials import Bench, Cell, Sheet

SECONDS = 90
BASELINE_SECONDS = 10
BETWEEN = ("production_cost", "eue")
# By a unit's size: small units fail most, so that the cheapest plan is not the safest.
_FAILURE_RATES = ((100, Fraction("0.1")), (300, Fraction("0.04")))
_LARGE_FAILURE_RATE = Fraction("0.08")


def cost_against_risk(bench: Bench) -> Sheet:
    """`tradeoff` on a generated hourly year."""
    case = risky_hourly_case()
    sheet = Sheet(
        f"Production cost against unserved energy: {len(case.units)} units, an hourly year",
        ("plan", "production cost", "unserved MWh", "gap, % of added cost", "seconds"),
    )
    for name in BETWEEN:
        result = solve(case, objective=name, time_limit=BASELINE_SECONDS * bench.scale)
        if result.schedule:
            row = [f"solve for {name}", *_values(case, result.schedule), None, result.seconds]
            sheet.rows.append(row)
    began = time.monotonic()
    found = tradeoff(case, BETWEEN, time_limit=SECONDS * bench.scale)
    seconds = time.monotonic() - began
    bench.announce(f"{case.name} tradeoff: {len(found.points)} plans, {seconds:.1f} s")
    for number, point in enumerate(found.points, 1):
        sheet.rows.append([f"tradeoff {number}", *point.values.values(), point.gap, seconds])
    return sheet


def risky_hourly_case(units: int = 72, weeks: int = 52) -> Case:
    """The generated hourly case, with units that fail."""
    case = generate_hourly_case(units, weeks)

    def failure_rate(megawatts: Fraction) -> Fraction:
        rates = (rate for size, rate in _FAILURE_RATES if megawatts <= size)
        return next(rates, _LARGE_FAILURE_RATE)

    fleet = [
        replace(each, forced_outage_rate=failure_rate(each.capacity_mw)) for each in case.units
    ]
    return replace(case, units=tuple(fleet))


def _values(case: Case, schedule: Schedule) -> list[Cell]:
    scores = (evaluate(replace(case, objective=name), schedule) for name in BETWEEN)
    return [float(score.objective or 0) for score in scores]
