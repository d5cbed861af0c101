"""What is left where no schedule keeps every rule: the best effort, and how near a cap can come."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from ...models import Case, Evaluation, Result, Schedule, Violation
from ...models.objectives import OBJECTIVES
from ...models.text import listing
from .figures import DIGITS, MOST_DIGITS, figure, with_error


class BestEffort(NamedTuple):
    """A schedule that breaks some rules.

    Attributes:
        schedule: The schedule.
        score: Its evaluation, which names them.
        least: Whether it is proven that no schedule breaks less.
    """

    schedule: Schedule
    score: Evaluation
    least: bool

    @property
    def lost_load_mw(self) -> dict[int, Fraction]:
        """The MW of peak load that are not served, for each period that has any."""
        reserves = enumerate(self.score.reserve_mw, 1)
        return {period: -reserve for period, reserve in reserves if reserve < 0}

    def to_dict(self) -> dict[str, Any]:
        """The keys that it sets in a comparison's JSON."""
        return {
            "schedule": self.schedule.to_records(),
            "violations": violations_json(self.score.violations),
            "breaks_least": self.least,
        }


@dataclass(frozen=True, repr=False, kw_only=True)
class BestEffortResult(Result):
    """What `solve` and `replan` return with `best_effort=True`. Its schedule may break rules.

    If it does, the status is "infeasible" or, where that is not proven, "unknown".

    Args:
        violations: The rules that the schedule breaks.
        breaks_least: Whether it is proven that no schedule breaks less.
    """

    violations: tuple[Violation, ...] = ()
    breaks_least: bool = False

    @classmethod
    def of(cls, result: Result, best_effort: BestEffort | None) -> "BestEffortResult":
        """A solve's result, with the best effort as its schedule if it had to make one."""
        values = {field.name: getattr(result, field.name) for field in fields(Result)}
        if best_effort is None:
            return cls(**values, breaks_least=result.schedule is not None)
        score = best_effort.score
        assert score.objective is not None
        values |= {
            "schedule": best_effort.schedule,
            "objective": float(score.objective),
            "cut": score.cut,
            "priority": score.priority,
            "bound": None,  # a solver's bound holds only of valid schedules
        }
        return cls(**values, violations=score.violations, breaks_least=best_effort.least)

    def to_dict(self) -> dict[str, Any]:
        """The result in the form that is stored as JSON."""
        return super().to_dict() | {"violations": violations_json(self.violations)}


def violations_json(violations: Iterable[Violation]) -> list[dict[str, Any]]:
    """Broken rules as JSON."""
    return [asdict(violation) for violation in violations]


class UnmetCap(NamedTuple):
    """What is known of a capped measure, among the schedules that keep every other rule.

    Where the cap holds year by year, the figures are those of a schedule's worst year.

    Attributes:
        measure: The name of the objective that is capped.
        cap: The most that it may be.
        year: The calendar year at fault, if the cap is a yearly one.
        least: The least that was found, if any schedule was.
        error: The standard error of that figure, if it is sampled.
        bound: No schedule has less than this.
        without_maintenance: The measure with only the known outages, if even that passes the cap.
        impossible: Whether it is proven that no schedule keeps the cap.
        proven_least: Whether it is proven that no schedule comes nearer.
    """

    measure: str
    cap: float
    year: int | None = None
    least: float | None = None
    error: float | None = None
    bound: float | None = None
    without_maintenance: float | None = None
    impossible: bool = False
    proven_least: bool = False

    @property
    def digits(self) -> int:
        """Enough digits to tell its figures apart, even when each is rounded outwards."""
        values = sorted({self.cap, self.least or self.cap, self.bound or self.cap})
        for digits in range(DIGITS, MOST_DIGITS):
            if all(high - low > 10 ** (2 - digits) * abs(high) for low, high in pairwise(values)):
                return digits
        return MOST_DIGITS

    def describe(self, case: Case) -> str:
        """How near a schedule can come, in a sentence or two."""
        unit = f" {OBJECTIVES[self.measure].unit(case)}".rstrip()
        cap = f"The cap of {figure(self.cap, self.digits)}{unit} on {self.measure}"
        earlier = [name for name, _ in case.caps[: list(dict(case.caps)).index(self.measure)]]
        if earlier and self.without_maintenance is None:
            cap += f", beside that on {listing(earlier)},"
        when = f" in {self.year}" if self.year else ""
        if self.without_maintenance is not None:
            floor = figure(self.without_maintenance, self.digits, ROUND_FLOOR) + unit
            if OBJECTIVES[self.measure].is_sampled(case):
                floor = f"at least {floor}"
            if when:
                floor += when if self.least is None else " in the worst year"
            finding = f"{cap} cannot be met: even with no maintenance it is {floor}."
        elif self.impossible:
            finding = f"{cap} cannot be met."
        else:
            finding = f"{cap} was not met, but that is not proven impossible."
        if self.least is None:
            return finding

        least = with_error(self.least, self.error, self.digits)
        found = f"The least that was found is {least}{unit}{when}"
        if self.proven_least:
            return f"{finding} {found}, and no schedule comes nearer."
        if self.bound is None or (self.impossible and self.bound <= self.cap):
            return f"{finding} {found}."
        bound = figure(self.bound, self.digits, ROUND_FLOOR)
        return f"{finding} {found}, and no schedule can come below {bound}."


def raising_caps(unmet: Sequence[UnmetCap]) -> list[str]:
    """The way out that the nearest schedule shows, if there is one."""
    if not unmet or any(each.least is None for each in unmet):
        return []
    raised = [
        f"{each.measure} to {figure(each.least, each.digits, ROUND_CEILING)}" for each in unmet
    ]
    is_least = all(each.proven_least for each in unmet)
    remark = "the least that does" if is_least else "less may also do"
    return [f"Raising the cap on {listing(raised)} gives a schedule ({remark})."]
