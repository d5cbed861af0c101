"""The small case that `compare new` writes for a planner to type over."""

import math
from datetime import date
from fractions import Fraction

from ..models import Case, Mode, Resource, Task, Unit

_WEEKS = 52
# name, MW, forced outage rate, crew in each week, earliest start, latest finish
_FLEET = (
    ("Coal 1", 400, "0.08", (12, 12, 12, 12, 6), 9, 44),
    ("Coal 2", 400, "0.08", (12, 12, 12, 12, 6), 9, 44),
    ("Gas 1", 250, "0.05", (8, 8, 8), 1, 52),
    ("Gas 2", 250, "0.05", (8, 8, 8), 1, 52),
    ("Hydro 1", 150, "0.02", (6, 6), 27, 44),
    ("Peaker 1", 80, "0.07", (4,), 1, 52),
)


def starter_case(year: int) -> Case:
    """Six units over the 52 weeks from the year's first Monday."""
    return Case(
        "starter",
        tuple(
            Unit(name, Fraction(megawatts), Fraction(rate)) for name, megawatts, rate, *_ in _FLEET
        ),
        tuple(
            Task(
                name,
                name,
                (Mode(len(crew), (("crew", tuple(map(Fraction, crew))),)),),
                earliest,
                latest,
            )
            for name, _, _, crew, earliest, latest in _FLEET
        ),
        tuple(
            Fraction(10 * round(100 + 18 * math.cos(2 * math.pi * week / _WEEKS)))
            for week in range(_WEEKS)
        ),
        title="An example fleet",
        reserve_margin=Fraction("0.1"),
        resources=(Resource("crew", (Fraction(20),) * _WEEKS),),
        period="week",
        start_date=date(year, 1, 1 + -date(year, 1, 1).weekday() % 7),
    )
