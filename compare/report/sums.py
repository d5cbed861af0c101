"""The risks and the sums of money that add up over the periods, and how they are written."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import add, sub

from ...models import Risk
from ..results.figures import figure, with_error
from .wording import chance

LOLP = "Loss-of-load probability (LOLP)"


@dataclass(frozen=True)
class PeriodSum:
    """A figure that adds up over the periods, with the schedule and with no maintenance.

    Attributes:
        key: What the JSON calls it, if it is there.
        write: Turns a value into text, without its unit.
        objective: The name of the objective that is this sum, if there is one.
        by_weather: The same in each weather year, of which it is the mean. Only the figures with
            the schedule are to be read there.
        errors: If it is sampled, each period's standard error. The periods are sampled apart.
        baseline_errors: The same with no maintenance.
    """

    name: str
    unit: str
    key: str
    by_period: Sequence[float]
    baseline: Sequence[float]
    write: Callable[[float], str]
    objective: str = ""
    by_weather: Mapping[str, "PeriodSum"] = field(default_factory=dict)
    errors: Sequence[float] = ()
    baseline_errors: Sequence[float] = ()

    def during(self, periods: range) -> "PeriodSum":
        """The same for some of the periods, such as those of one calendar year."""
        part = slice(periods.start - 1, periods.stop - 1)
        series = ("by_period", "baseline", "errors", "baseline_errors")
        by_weather = {name: each.during(periods) for name, each in self.by_weather.items()}
        return replace(
            self, by_weather=by_weather, **{name: getattr(self, name)[part] for name in series}
        )

    def plus(self, other: "PeriodSum") -> "PeriodSum":
        """This with an exact sum that does not depend on the weather."""
        return replace(
            self,
            by_period=list(map(add, self.by_period, other.by_period)),
            baseline=list(map(add, self.baseline, other.baseline)),
            by_weather={name: each.plus(other) for name, each in self.by_weather.items()},
        )

    def over_baseline(self) -> "PeriodSum":
        """What the schedule adds to an exact sum."""
        return replace(self, by_period=list(map(sub, self.by_period, self.baseline)))

    @property
    def total(self) -> float:
        """The sum with the schedule."""
        return math.fsum(self.by_period)

    @property
    def error(self) -> float:
        """Its standard error, which is 0 if it is exact."""
        return math.hypot(*self.errors)

    @property
    def baseline_total(self) -> float:
        """The sum with no maintenance."""
        return math.fsum(self.baseline)

    @property
    def worst_weather(self) -> str | None:
        """The weather year with the highest total, if the years differ."""
        totals = {name: each.total for name, each in self.by_weather.items()}
        if len(set(totals.values())) < 2:
            return None
        return max(totals, key=totals.__getitem__)

    @property
    def heading(self) -> str:
        """The name with its unit, such as "LOLE (hours)"."""
        if self.unit:
            return f"{self.name} ({self.unit})"
        return self.name

    @property
    def written_total(self) -> str:
        """The sum with the schedule as text, with its error if it has one."""
        return self.written(self.total, self.error)

    @property
    def written_baseline(self) -> str:
        """Likewise with no maintenance."""
        return self.written(self.baseline_total, math.hypot(*self.baseline_errors))

    @property
    def written_periods(self) -> list[str]:
        """Likewise each period's figure with the schedule."""
        return list(map(self.written, self.by_period, self.errors or [0] * len(self.by_period)))

    def written(self, value: float, error: float) -> str:
        """Any of its values as text, without its unit."""
        return with_error(value, error) if error else self.write(value)

    def with_unit(self, text: str) -> str:
        """Such a text with the unit."""
        return f"{text} {self.unit}".rstrip()


# For each series of a `Risk`: its name, unit, key, way of writing, and objective.
_RISK_SERIES: dict[str, tuple[str, str, str, Callable[[float], str], str]] = {
    "lolp": (LOLP, "", "lole", chance, "lole"),
    "expected_short_mw": ("Expected MW short", "", "", chance, ""),
    "lost_days": ("LOLE", "days", "lole_days", figure, "lole_days"),
    "lost_hours": ("LOLE", "hours", "lole_hours", figure, "lole_hours"),
    "unserved_mwh": ("Unserved energy", "MWh", "eue_mwh", figure, "eue"),
}


def risk_sums(risk: Risk, baseline: Risk) -> list[PeriodSum]:
    """Each series that a risk has: the two at the periods' peaks, and then the finer ones."""
    return [_risk_sum(series, risk, baseline) for series in _RISK_SERIES if getattr(risk, series)]


def _risk_sum(series: str, risk: Risk, baseline: Risk) -> PeriodSum:
    name, unit, key, write, objective = _RISK_SERIES[series]
    own, before, errors, errors_before = (
        getattr(each, series, ()) for each in (risk, baseline, risk.error, baseline.error)
    )
    years = {year: _risk_sum(series, each, baseline) for year, each in risk.by_weather.items()}
    return PeriodSum(name, unit, key, own, before, write, objective, years, errors, errors_before)
