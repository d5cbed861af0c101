"""Faults in a case's settings, and data that its objective needs and lacks."""

from collections.abc import Iterator
from fractions import Fraction

from ..case import CUT_POLICIES, Case
from ..objectives import OBJECTIVES, SumOverPeriods
from ..system import PERIOD_DAYS
from ..text import Hints
from .fault import Fault

_CHOICES = {"objective": OBJECTIVES, "cut_policy": CUT_POLICIES, "period": PERIOD_DAYS}
MOST_UNCERTAINTY = Fraction(1, 3)  # three standard deviations below the load must not be negative


def setting_faults(case: Case) -> Iterator[Fault]:
    """The faults of the settings."""
    for key, choices in _CHOICES.items():
        value = getattr(case, key)
        if isinstance(value, str) and value not in choices:
            yield _fault(key, Hints(choices).unknown(key, value))
    for key in ("reserve_margin", "value_of_lost_load"):
        if getattr(case, key) < 0:
            yield _fault(key, f"{key} must not be negative")
    if not 0 <= case.load_uncertainty <= MOST_UNCERTAINTY:
        message = "load_uncertainty must be a share of the load from 0 to 1/3, such as 0.05 or 5%"
        yield _fault("load_uncertainty", message)
    if case.start_date and not case.period:
        yield _fault("period", 'a start date needs a period length: "day" or "week"')
    if case.objective_name in OBJECTIVES:
        for need in case.goal.lacks(case):
            yield _fault("objective", f"the objective {case.objective_name} needs {need}")
    yield from _cap_faults(case)
    if not case.units:
        yield Fault("units", None, "", "there are no units")
    if not case.periods:
        yield Fault("load_mw", None, "", "there are no periods of load")


def _cap_faults(case: Case) -> Iterator[Fault]:
    sums = {name: each for name, each in OBJECTIVES.items() if isinstance(each, SumOverPeriods)}
    for name, _ in case.caps:
        if name in sums:
            for need in sums[name].lacks(case):
                yield _fault("caps", f"a cap on {name} needs {need}")
        elif name in OBJECTIVES:
            yield _fault("caps", f"{name} cannot be capped; min_reserve_mw sets the least reserve")
        else:
            yield _fault("caps", Hints(sums).unknown("objective", name))


def _fault(key: str, message: str) -> Fault:
    return Fault("settings", None, key, message)
