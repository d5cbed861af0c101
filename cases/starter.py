"""The small case that `compare new` writes for a planner to type over."""

import math
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from ..models import Case, Mode, Resource, Task, Unit

_WEEKS = 52


class _Example(NamedTuple):
    """One unit of the example, and its outage."""

    name: str
    capacity_mw: int
    forced_outage_rate: str
    crew: tuple[int, ...]  # in each week of the outage
    earliest: int = 1
    latest: int = _WEEKS


_FLEET = (
    _Example("Coal 1", 400, "0.08", crew=(12, 12, 12, 12, 6), earliest=9, latest=44),
    _Example("Coal 2", 400, "0.08", crew=(12, 12, 12, 12, 6), earliest=9, latest=44),
    _Example("Gas 1", 250, "0.05", crew=(8, 8, 8)),
    _Example("Gas 2", 250, "0.05", crew=(8, 8, 8)),
    _Example("Hydro 1", 150, "0.02", crew=(6, 6), earliest=27, latest=44),
    _Example("Peaker 1", 80, "0.07", crew=(4,)),
)


def starter_case(year: int) -> Case:
    """Six units over the 52 weeks from the year's first Monday."""
    units = []
    tasks = []
    for example in _FLEET:
        name = example.name
        rate = Fraction(example.forced_outage_rate)
        units.append(Unit(name, Fraction(example.capacity_mw), rate))
        crew = tuple(map(Fraction, example.crew))
        mode = Mode(len(crew), (("crew", crew),))
        tasks.append(Task(name, name, (mode,), example.earliest, example.latest))
    return Case(
        "starter",
        tuple(units),
        tuple(tasks),
        tuple(map(_peak_mw, range(_WEEKS))),
        title="An example fleet",
        reserve_margin=Fraction("0.1"),
        resources=(Resource("crew", (Fraction(20),) * _WEEKS),),
        period="week",
        start_date=_first_monday(year),
    )


def _peak_mw(week: int) -> Fraction:
    """A load that is highest in January, in steps of 10 MW."""
    season = math.cos(2 * math.pi * week / _WEEKS)
    return Fraction(10 * round(100 + 18 * season))


def _first_monday(year: int) -> date:
    new_year = date(year, 1, 1)
    return new_year + timedelta(days=-new_year.weekday() % 7)
