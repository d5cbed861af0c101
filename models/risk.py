"""A schedule's loss-of-load indices, for those who read it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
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
        by_weather: The risk in each weather year, by its name. The other figures are their mean.
    """

    lolp: tuple[float, ...]
    expected_short_mw: tuple[float, ...]
    period_noun: str
    rounded_to_mw: Fraction | None = None
    _: KW_ONLY
    lost_days: tuple[float, ...] = ()
    lost_hours: tuple[float, ...] = ()
    unserved_mwh: tuple[float, ...] = ()
    by_weather: Mapping[str, "Risk"] = field(default_factory=dict, hash=False, repr=False)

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

    def during(self, periods: range) -> "Risk":
        """The risk of some of the periods, such as those of one calendar year.

        Args:
            periods: The periods, counted from 1.
        """
        part = slice(periods.start - 1, periods.stop - 1)
        series = ("lolp", "expected_short_mw", "lost_days", "lost_hours", "unserved_mwh")
        by_weather = {name: risk.during(periods) for name, risk in self.by_weather.items()}
        return replace(
            self, by_weather=by_weather, **{name: getattr(self, name)[part] for name in series}
        )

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
    """Whether any unit or link has a forced outage rate, so that there is a risk to assess."""
    return any(asset.forced_outage_rate is not None for asset in case.asset_by_name.values())


def assess_risk(case: System, schedule: Schedule | None = None) -> Risk:
    """The risk of losing load under a schedule. A unit without a forced outage rate never fails.

    Args:
        case: The case.
        schedule: Its schedule, or None for the risk with no maintenance but the known outages.

    Raises:
        InputError: If the schedule cannot be scored.
    """
    from .reliability.convolution import Losses, expected_losses
    from .reliability.resolution import resolution

    if schedule is not None:
        faults = [str(fault) for fault in unscorable(case, schedule)]
        if faults:
            raise InputError(*faults)
    outages = Schedule(case.known_outages.values()) if schedule is None else schedule

    (peaks,) = expected_losses(case, outages, [Basis.PERIOD_PEAKS])
    resolutions = [resolution(case, Basis.PERIOD_PEAKS)]
    days = hours = None
    hours_each = case.readings.hours if case.readings else math.inf
    if hours_each <= 1:
        days, hours = expected_losses(case, outages, [Basis.DAILY_PEAKS, Basis.HOURS])
        resolutions.append(resolution(case, Basis.HOURS))
    elif hours_each <= 24 and case.period == "day":
        days = peaks
    elif hours_each <= 24:
        (days,) = expected_losses(case, outages, [Basis.DAILY_PEAKS])
        resolutions.append(resolution(case, Basis.DAILY_PEAKS))
    rounded_to = max((each.step for each in resolutions if each.rounded), default=None)

    def risk_of(peaks: Losses, days: Losses | None, hours: Losses | None) -> Risk:
        return Risk(
            peaks.probability,
            peaks.shortfall,
            case.period_noun,
            rounded_to,
            lost_days=days.probability if days else (),
            lost_hours=hours.probability if hours else (),
            unserved_mwh=hours.shortfall if hours else (),
        )

    by_weather = {
        name: risk_of(
            peaks.by_weather[year], days and days.by_weather[year], hours and hours.by_weather[year]
        )
        for year, name in enumerate(case.weather)
    }
    return replace(risk_of(peaks, days, hours), by_weather=by_weather)


def _total(by_period: tuple[float, ...]) -> float | None:
    return math.fsum(by_period) if by_period else None
