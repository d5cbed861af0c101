"""Faults that make a case meaningless, as opposed to merely infeasible."""

from ..case import Case
from ..errors import InputError
from ..limits import size_faults
from .fault import Fault
from .fleet_faults import link_faults, name_faults, rating_faults, task_faults, unit_faults
from .rule_faults import blackout_faults, group_faults, precedence_faults
from .series_faults import chronology_faults, scenario_faults, series_faults
from .setting_faults import setting_faults
from .unused import unused_data

__all__ = ["Fault", "find_faults", "unused_data", "validate"]

_CHECKS = (
    setting_faults,
    name_faults,
    series_faults,
    chronology_faults,
    scenario_faults,
    unit_faults,
    link_faults,
    task_faults,
    precedence_faults,
    group_faults,
    blackout_faults,
)


def validate(case: Case) -> Case:
    """Return the case, or raise InputError with all of its faults."""
    faults = find_faults(case)
    if faults:
        raise InputError(*(f"case {case.name}: {fault.message}" for fault in faults))
    return case


def find_faults(case: Case) -> list[Fault]:
    """Every fault of a case. One that is too large is not looked at any further."""
    return list(case.derived(_faults))


def _faults(case: Case) -> tuple[Fault, ...]:
    oversize = size_faults(len(case.units), len(case.tasks), case.periods)
    if oversize:
        return tuple(Fault("settings", None, "", message) for message in oversize)
    # No other check can read the capacities while a rating is at fault.
    return tuple(rating_faults(case)) or tuple(fault for check in _CHECKS for fault in check(case))
