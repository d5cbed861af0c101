"""A schedule's loss-of-load indices, for those who read it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from typing import Any

from .errors import InputError
from .reliability import Basis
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
        by_area: With links, the risk of each area, by its name. An area serves its own load first,
            and those that need help go without equal fractions of it, as far as the links allow.
        error: If the risk is sampled, the standard error of each figure, under the same name:
            that of `risk.lole_days` is `risk.error.lole_days`.
        caveats: What the figures leave out, such as the stores.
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
    by_area: Mapping[str, "Risk"] = field(default_factory=dict, hash=False, repr=False)
    error: "Risk | None" = field(default=None, repr=False)
    caveats: tuple[str, ...] = field(default=(), repr=False)

    @property
    def lole(self) -> float:
        """The expected number of periods in the horizon whose peak is not met."""
        return self._total(self.lolp)

    @property
    def lole_days(self) -> float | None:
        """The expected number of days whose peak is not met, if the load has days."""
        return self._total(self.lost_days) if self.lost_days else None

    @property
    def lole_hours(self) -> float | None:
        """The expected number of hours whose load is not met, if the load has hours."""
        return self._total(self.lost_hours) if self.lost_hours else None

    @property
    def eue_mwh(self) -> float | None:
        """The expected energy that is not served, if the load has hours."""
        return self._total(self.unserved_mwh) if self.unserved_mwh else None

    @property
    def lole_unit(self) -> str:
        """The unit of `lole`, such as "weeks in 52"."""
        return f"{self.period_noun}s in {len(self.lolp)}"

    @property
    def basis(self) -> str:
        """What `lole` is counted against, any rounding, and what is left out."""
        parts = [f"each {self.period_noun}'s peak load"]
        if self.rounded_to_mw:
            parts.append(f"capacities rounded to {number(self.rounded_to_mw)} MW")
        return ", ".join([*parts, *self.caveats])

    def during(self, periods: range) -> "Risk":
        """The risk of some of the periods, such as those of one calendar year.

        Args:
            periods: The periods, counted from 1.
        """
        part = slice(periods.start - 1, periods.stop - 1)
        series = ("lolp", "expected_short_mw", "lost_days", "lost_hours", "unserved_mwh")
        return replace(
            self,
            by_weather={name: risk.during(periods) for name, risk in self.by_weather.items()},
            by_area={name: risk.during(periods) for name, risk in self.by_area.items()},
            error=self.error and self.error.during(periods),
            **{name: getattr(self, name)[part] for name in series},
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

    def error_dict(self) -> dict[str, Any] | None:
        """The standard errors for JSON, with the keys of `to_dict`. An exact risk has none."""
        return self.error.to_dict() if self.error else None

    def _total(self, by_period: tuple[float, ...]) -> float:
        return math.fsum(by_period)


class _Errors(Risk):
    """The standard errors of a risk whose periods are sampled apart."""

    def _total(self, by_period: tuple[float, ...]) -> float:
        return math.hypot(*by_period)


def has_outage_rates(case: System) -> bool:
    """Whether any unit or link has a forced outage rate, so that there is a risk to assess."""
    return any(asset.forced_outage_rate is not None for asset in case.asset_by_name.values())


def assess_risk(case: System, schedule: Schedule | None = None) -> Risk:
    """The risk of losing load under a schedule. A unit without a forced outage rate never fails.

    With links, the risk is exact for a small case and otherwise sampled, the same way each time.
    Stores and limits on energy need `ppmso.compare.simulate`.

    Args:
        case: The case.
        schedule: Its schedule, or None for the risk with no maintenance but the known outages.

    Raises:
        InputError: If the schedule cannot be scored.
    """
    from .grid.network import network
    from .reliability.convolution import Losses, expected_losses
    from .reliability.outage_table import resolution

    if schedule is not None:
        faults = [str(fault) for fault in unscorable(case, schedule)]
        if faults:
            raise InputError(*faults)
    outages = Schedule(case.known_outages.values()) if schedule is None else schedule

    hours_each = case.readings.hours if case.readings else math.inf
    finer = []  # the bases that the load is fine enough for, which share a resolution
    if hours_each <= 1:
        finer = [Basis.DAILY_PEAKS, Basis.HOURS]
    elif hours_each <= 24 and case.period != "day":
        finer = [Basis.DAILY_PEAKS]
    groups = [[Basis.PERIOD_PEAKS], finer] if finer else [[Basis.PERIOD_PEAKS]]
    losses = [each for bases in groups for each in expected_losses(case, outages, bases)]
    if not finer and hours_each <= 24:
        losses.append(losses[0])  # the periods are days
    resolutions = [resolution(case, bases[0]) for bases in groups if not case.links]
    rounded_to = max((each.step for each in resolutions if each.rounded), default=None)
    caveats = tuple(_caveats(case, sampled=losses[0].error is not None))

    def risk_of(peaks: Losses, *finer: Losses, kind: type[Risk] = Risk) -> Risk:
        def by_name(names: Sequence[str], parts: str) -> dict[str, Risk]:
            alike = zip(*(getattr(each, parts) for each in (peaks, *finer)), strict=True)
            return {name: risk_of(*each) for name, each in zip(names, alike, strict=False)}

        days, hours, *_ = *finer, None, None
        errors = [each.error for each in (peaks, *finer) if each.error]
        return kind(
            peaks.probability,
            peaks.shortfall,
            case.period_noun,
            rounded_to,
            lost_days=days.probability if days else (),
            lost_hours=hours.probability if hours else (),
            unserved_mwh=hours.shortfall if hours else (),
            by_weather=by_name(case.weather, "by_weather"),
            by_area=by_name(case.derived(network).areas, "by_area"),
            error=risk_of(*errors, kind=_Errors) if errors else None,
            caveats=caveats,
        )

    return risk_of(*losses)


def _caveats(case: System, *, sampled: bool) -> Iterator[str]:
    if sampled:
        yield "sampled"
    if any(unit.is_store for unit in case.units):
        yield "without the stores"
    if any(unit.period_energy_mwh is not None for unit in case.units):
        yield "with no limits on energy"
