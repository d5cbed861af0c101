"""Objectives, bounds and gaps as text that stays true once it is rounded.

A score is rounded to the nearest. A bound is rounded away from the optimum and a gap upwards, so
that neither claims more than was proven.
"""

from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from ...models import Case

DIGITS = 7
MOST_DIGITS = 13  # beyond this, two floats may differ only by their rounding
SMALLEST_PERCENT = 0.001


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

    def bound(self, value: float | None) -> str:
        """A bound. One that a schedule meets is written as that schedule's score is."""
        if value in self._scores:
            return self.score(value)
        return figure(self._scaled(value), self._digits, self._away_from_optimum)

    def _scaled(self, value: float | None) -> float | None:
        if value is None:
            return None
        return float(Decimal(repr(float(value))).scaleb(-self._power))


def can_cut(case: Case) -> bool:
    """Whether any task may be shortened or deferred."""
    return any(task.can_defer or len(task.modes) > 1 for task in case.tasks)


def objective_label(case: Case) -> str:
    """Such as "mean deviation of reserve (MW) × (cut + 1)"."""
    label = case.goal.description
    unit = case.goal.unit(case)
    if unit:
        label += f" ({unit})"
    if can_cut(case) and case.cut_first:
        return f"{label}, after the least cut"
    if can_cut(case) and case.goal.counts_cut:
        return f"{label} × (cut + 1)"
    return label
