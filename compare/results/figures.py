"""Objectives, bounds and gaps as text that stays true once it is rounded.

A score is rounded to the nearest. A bound is rounded away from the optimum and a gap upwards, so
that neither claims more than was proven.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from ...models import Case, Outage, Schedule, Violation
from ...models.objectives import Objective
from ...models.result import gap_percent
from ...models.text import counted

DIGITS = 7
MOST_DIGITS = 13  # beyond this, two floats may differ only by their rounding
SMALLEST_PERCENT = 0.001
NEGLIGIBLE = 1e-9  # of a sampled risk, whose digits would mean nothing
# The risks and costs, of which maintenance is only a part.
_RISKS_AND_COSTS = (
    "lole",
    "lole_days",
    "lole_hours",
    "eue",
    "production_cost",
    "total_cost",
    "lost_profit",
)


def figure(value: float | None, digits: int = DIGITS, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number to so many significant digits, with all of its whole part. None is a dash."""
    if value is None:
        return "-"
    if value == 0:
        return "0"
    exact = Decimal(repr(float(value)))
    last_place = exact.adjusted() - digits + 1
    if not 1e-4 <= abs(value) < 1e15:
        rounded = exact.quantize(Decimal(1).scaleb(last_place), rounding)
        return f"{rounded.normalize():e}"
    rounded = exact.quantize(Decimal(1).scaleb(min(last_place, 0)), rounding)
    return f"{rounded.normalize():,f}"


def with_error(value: float, error: float) -> str:
    """A sampled figure and its standard error, such as "0.0883 ± 0.0012", cut to the same place."""
    if value + error < NEGLIGIBLE:
        return "about 0"
    last_place = Decimal(1).scaleb(min(Decimal(repr(error)).adjusted() - 1, 0))
    spread = Decimal(repr(error)).quantize(last_place, ROUND_CEILING)
    if value < 1e-4 or error < value / 10**DIGITS:
        digits = Decimal(repr(value)).adjusted() - last_place.adjusted() + 1
        return f"{figure(value, min(max(digits, 1), DIGITS))} ± {figure(float(spread), 2)}"
    return f"{Decimal(repr(value)).quantize(last_place):,f} ± {spread:,f}"


def percent(value: float | None) -> str:
    """A gap, rounded up. Only a gap of zero is written as zero."""
    if value is None:
        return "-"
    if value == 0:
        return "0%"
    if value < SMALLEST_PERCENT:
        return f"<{SMALLEST_PERCENT}%"
    if value >= 1e9:
        return f"{figure(value, 3, ROUND_CEILING)}%"
    last_place = Decimal("0.01")
    if value < 0.1:
        last_place = Decimal("0.001")
    without_float_noise = Decimal(f"{value:.{MOST_DIGITS}g}")
    return f"{without_float_noise.quantize(last_place, ROUND_CEILING):,}%"


class Notation:
    """How to write the scores and bounds that a reader will compare with each other.

    Args:
        case: The problem, whose sense says which way a bound is rounded.
        scores: The objectives that must look different if they are.
        bound: The best bound, which must look different from any score that it does not equal.
        most_digits: The most significant digits that there is room for.
        power: The power of ten in units of which everything is written.
    """

    def __init__(
        self,
        case: Case,
        scores: Iterable[float | None],
        bound: float | None,
        *,
        most_digits: int = MOST_DIGITS,
        power: int = 0,
    ) -> None:
        self._scores = set(scores) - {None}
        self._power = power
        self._away_from_optimum = ROUND_FLOOR
        if case.maximise:
            self._away_from_optimum = ROUND_CEILING

        values = {*self._scores, bound}
        self._digits = DIGITS
        while self._digits < most_digits and len(set(map(self.score, values))) < len(values):
            self._digits += 1

    def score(self, value: float | None) -> str:
        """The objective of a schedule."""
        return figure(self._scaled(value), self._digits)

    def sampled(self, value: float, error: float) -> str:
        """A sampled objective with its standard error."""
        return with_error(value / 10**self._power, error / 10**self._power)

    def bound(self, value: float | None) -> str:
        """A bound. One that a schedule meets is written as that schedule's score is."""
        if value in self._scores:
            return self.score(value)
        return figure(self._scaled(value), self._digits, self._away_from_optimum)

    def _scaled(self, value: float | None) -> float | None:
        if value is None:
            return None
        return float(Decimal(repr(float(value))).scaleb(-self._power))


def no_maintenance(case: Case) -> Schedule:
    """What a plan is compared with: the known outages, which it cannot change, and no others."""
    return Schedule(
        tuple(case.known(task) or Outage(task.unit, None, 0, task.name) for task in case.tasks)
    )


def is_risk_or_cost(measure: Objective) -> bool:
    """Whether it is there with no maintenance too, and takes a while to work out."""
    return measure.name in _RISKS_AND_COSTS


def baseline_objective(case: Case) -> float | None:
    """The objective with no maintenance, if it is a risk or a cost."""
    return case.derived(_baseline_objective)


def _baseline_objective(case: Case) -> float | None:
    if not is_risk_or_cost(case.goal):
        return None
    return float(case.goal.value(case, no_maintenance(case)))


def rules_alone(case: Case) -> Case:
    """The case with no caps and a quick objective, to check a schedule at once.

    Use it through `case.derived`.
    """
    return replace(case, objective="ssr", caps=())


def shown_gap(case: Case, objective: float | None, bound: float | None) -> float | None:
    """The one gap that a reader sees, in percent. `gap_basis` says what it is a share of.

    Most of a risk or a cost is there with no maintenance, so a share of the total would flatter
    any plan.
    """
    if objective is None or bound is None or objective == bound:
        return gap_percent(objective, bound)
    baseline = baseline_objective(case)
    if baseline is None:
        return gap_percent(objective, bound)
    if min(objective, bound) <= baseline:
        return 100.0
    return 100 * abs(objective - bound) / (objective - baseline)


def gap_basis(case: Case) -> str:
    """Words to follow a gap, such as "of what maintenance adds"."""
    if is_risk_or_cost(case.goal):
        return "of what maintenance adds"
    return "of the score"


def with_unit(case: Case, score: str) -> str:
    """A score or a bound with the objective's unit, such as "57.31 hours"."""
    if score == figure(None):
        return score
    return f"{score} {case.goal.unit(case)}".rstrip()


def broken_rules(violations: Sequence[Violation]) -> str:
    """Such as "14 broken rules". A limit counts once for each period in which it is broken."""
    return counted(len(violations), "broken rule")


def can_lose_work(case: Case) -> bool:
    """Whether any task may be shortened or deferred."""
    return any(task.can_defer or len(task.modes) > 1 for task in case.tasks)


def objective_label(case: Case) -> str:
    """Such as "mean deviation of reserve (MW) × (lost work + 1)"."""
    label = case.goal.description
    unit = case.goal.unit(case)
    if unit:
        label += f" ({unit})"
    if can_lose_work(case) and case.cut_first:
        return f"{label}, after the least lost work"
    if can_lose_work(case) and case.goal.has_factor:
        return f"{label} × (lost work + 1)"
    return label
