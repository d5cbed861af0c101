"""A schedule's loss-of-load indices, for those who read it."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import Any

from .errors import InputError
from .reliability.basis import Basis
from .schedule import Schedule
from .system import System
from .text import number
from .violations import unscorable


@dataclass(frozen=True)
class Risk:
    """The risk of losing load, which happens when the MW available are below the net load.

    Attributes:
        lolp: For each period, the probability that its peak load is not met.
        expected_short_mw: For each period, the expected MW by which its peak is not met.
        period_noun: What a period is called.
        rounded_to_mw: The step to which capacities were rounded, if an exact table was too large.
        lost_days: For each period, the expected number of days whose peak is not met. It is empty
            unless the load is given by the day or the hour.
        lost_hours: For each period, the expected hours in which the load is not met. It is empty
            unless the load is given by the hour.
        unserved_mwh: For each period, the expected energy that is not served, likewise.
    """

    lolp: tuple[float, ...]
    expected_short_mw: tuple[float, ...]
    period_noun: str
    rounded_to_mw: Fraction | None = None
    _: KW_ONLY
    lost_days: tuple[float, ...] = ()
    lost_hours: tuple[float, ...] = ()
    unserved_mwh: tuple[float, ...] = ()

    @property
    def lole(self) -> float:
        """The expected number of periods in the horizon whose peak is not met."""
        return math.fsum(self.lolp)

    @property
    def lole_days(self) -> float | None:
        """The expected number of days whose peak is not met, if the load has days."""
        return _total(self.lost_days)

    @property
    def lole_hours(self) -> float | None:
        """The expected number of hours whose load is not met, if the load has hours."""
        return _total(self.lost_hours)

    @property
    def eue_mwh(self) -> float | None:
        """The expected energy that is not served, if the load has hours."""
        return _total(self.unserved_mwh)

    @property
    def lole_unit(self) -> str:
        """The unit of `lole`, such as "weeks in 52"."""
        return f"{self.period_noun}s in {len(self.lolp)}"

    @property
    def basis(self) -> str:
        """What `lole` is counted against, and any rounding."""
        peaks = f"each {self.period_noun}'s peak load"
        if self.rounded_to_mw:
            return f"{peaks}, capacities rounded to {number(self.rounded_to_mw)} MW"
        return peaks

    def to_dict(self) -> dict[str, Any]:
        """The indices for JSON. Those that the load is too coarse for are left out."""
        finer = {
            "lole_days": self.lole_days,
            "lole_hours": self.lole_hours,
            "eue_mwh": self.eue_mwh,
        }
        return {
            "lole": self.lole,
            "lole_unit": self.lole_unit,
            "load_basis": self.basis,
            **{name: value for name, value in finer.items() if value is not None},
            "lolp": list(self.lolp),
            "expected_short_mw": list(self.expected_short_mw),
        }


def has_outage_rates(case: System) -> bool:
    """Whether any unit has a forced outage rate, so that there is a risk to assess."""
    return any(unit.forced_outage_rate is not None for unit in case.units)


def assess_risk(case: System, schedule: Schedule | None = None) -> Risk:
    """The risk of losing load under a schedule. A unit without a forced outage rate never fails.

    Args:
        case: The case.
        schedule: Its schedule, or None for the risk with no maintenance.

    Raises:
        InputError: If the schedule cannot be scored.
    """
    from .reliability.convolution import expected_losses
    from .reliability.resolution import resolution

    if schedule is not None:
        faults = [str(fault) for fault in unscorable(case, schedule)]
        if faults:
            raise InputError(*faults)
    outages = schedule or Schedule(())

    (peaks,) = expected_losses(case, outages, [Basis.PERIOD_PEAKS])
    risk = Risk(peaks.probability, peaks.shortfall, case.period_noun)
    resolutions = [resolution(case, Basis.PERIOD_PEAKS)]

    hours_each = case.readings.hours if case.readings else math.inf
    if hours_each <= 1:
        days, hours = expected_losses(case, outages, [Basis.DAILY_PEAKS, Basis.HOURS])
        risk = replace(risk, lost_days=days.probability)
        risk = replace(risk, lost_hours=hours.probability, unserved_mwh=hours.shortfall)
        resolutions.append(resolution(case, Basis.HOURS))
    elif hours_each <= 24 and case.period == "day":
        risk = replace(risk, lost_days=peaks.probability)
    elif hours_each <= 24:
        (days,) = expected_losses(case, outages, [Basis.DAILY_PEAKS])
        risk = replace(risk, lost_days=days.probability)
        resolutions.append(resolution(case, Basis.DAILY_PEAKS))

    rounded_to = max((each.step for each in resolutions if each.rounded), default=None)
    return replace(risk, rounded_to_mw=rounded_to)


def _total(by_period: tuple[float, ...]) -> float | None:
    return math.fsum(by_period) if by_period else None
