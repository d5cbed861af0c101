"""Faults in a case's settings, and data that its objective needs and lacks."""

from collections.abc import Iterator
from fractions import Fraction

from ..case import CUT_POLICIES, Case
from ..objectives import OBJECTIVES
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
    if not case.units:
        yield Fault("units", None, "", "there are no units")
    if not case.periods:
        yield Fault("load_mw", None, "", "there are no periods of load")


def _fault(key: str, message: str) -> Fault:
    return Fault("settings", None, key, message)
