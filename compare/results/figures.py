"""How figures, periods and names are written, in the terminal, the pages and the studies alike.

A score is rounded to the nearest. A bound is rounded away from the optimum and a gap upwards, so
that neither claims more than was proven.
"""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from fractions import Fraction

from ...models import Case, Outage, Schedule, Violation
from ...models.objectives import Objective
from ...models.result import gap_percent
from ...models.text import counted, listing, number, printable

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

# Line and paragraph separators, and halves of characters.
_DISRUPTIVE_CATEGORIES = ("Zl", "Zp", "Cs")
# The marks that reverse the text after them.
_DIRECTION_MARKS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


# Numbers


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


def with_error(value: float | None, error: float | None, digits: int = DIGITS) -> str:
    """A sampled figure and its standard error, such as "0.0883 ± 0.0012", cut to the same place.

    A figure with no error is written to so many digits.
    """
    if value is None or not error:
        return figure(value, digits)
    if value + error < NEGLIGIBLE:
        return "about 0"
    last_place = Decimal(1).scaleb(min(Decimal(repr(error)).adjusted() - 1, 0))
    spread = Decimal(repr(error)).quantize(last_place, ROUND_CEILING)
    if value < 1e-4 or error < value / 10**DIGITS:
        digits = Decimal(repr(value)).adjusted() - last_place.adjusted() + 1
        return f"{figure(value, min(max(digits, 1), DIGITS))} ± {figure(float(spread), 2)}"
    return f"{Decimal(repr(value)).quantize(last_place):,f} ± {spread:,f}"


def digits_apart(values: Iterable[float | None], least: int, most: int = MOST_DIGITS) -> int:
    """The fewest digits, within these limits, at which unequal values look unequal."""
    distinct = set(values)
    for digits in range(least, most):
        if len({figure(value, digits) for value in distinct}) == len(distinct):
            return digits
    return most


def signed(change: float, size: str) -> str:
    """The size of a change, with its sign."""
    return f"{'+' if change > 0 else '-'}{size}"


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


def amount(value: Fraction | float) -> str:
    """MW or a resource, to the precision at which a planner reads them."""
    if -100 < value < 100:
        return number(value, 3)
    return number(value, 1)


def amount_range(values: Iterable[Fraction]) -> str:
    """Such as "90–100", or "100" if they are all the same."""
    least, *_, most = sorted([*values] * 2)
    return "–".join(dict.fromkeys([amount(least), amount(most)]))


def amounts_apart(value: Fraction | float, limit: Fraction | float) -> tuple[str, str]:
    """A value and its limit, with more decimals if they would otherwise look equal."""
    texts = amount(value), amount(limit)
    for decimals in range(4, 13):
        if value == limit or texts[0] != texts[1]:
            break
        texts = number(value, decimals), number(limit, decimals)
    return texts


def chance(value: float) -> str:
    """A probability or an expectation, which may be tiny."""
    if abs(value) >= 1000:
        return number(value, 1)
    if abs(value) >= 1e-4:
        return f"{value:.4g}"
    return f"{value:.3g}"


def money(value: float) -> str:
    """A sum of money, whose fractions matter only if it is small."""
    if abs(value) < 10_000:
        return number(value, 2)
    return number(value, 0)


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
        self._digits = digits_apart(map(self._scaled, [*self._scores, bound]), DIGITS, most_digits)

    def score(self, value: float | None, error: float | None = None) -> str:
        """The objective of a schedule, with its standard error if it is sampled."""
        return with_error(self._scaled(value), self._scaled(error), self._digits)

    def bound(self, value: float | None) -> str:
        """A bound. One that a schedule meets is written as that schedule's score is."""
        if value in self._scores:
            return self.score(value)
        return figure(self._scaled(value), self._digits, self._away_from_optimum)

    def _scaled(self, value: float | None) -> float | None:
        if value is None:
            return None
        return float(Decimal(repr(float(value))).scaleb(-self._power))


# What a plan is measured against


def no_maintenance(case: Case) -> Schedule:
    """What a plan is compared with: the known outages, which it cannot change, and no others."""
    return Schedule(
        tuple(case.known(task) or Outage(task.unit, None, 0, task.name) for task in case.tasks)
    )


def is_risk_or_cost(measure: Objective) -> bool:
    """Whether it is there with no maintenance too, and takes a while to work out."""
    return measure.name in _RISKS_AND_COSTS


def can_lose_work(case: Case) -> bool:
    """Whether any task may be shortened or deferred."""
    return any(task.can_defer or len(task.modes) > 1 for task in case.tasks)


def baseline_objective(case: Case) -> float | None:
    """The objective with no maintenance, if it is a risk or a cost."""
    return case.derived(_baseline_objective)


def with_baseline(case: Case, baseline: float | None) -> Case:
    """The case with that figure given, where it lacks the data to work it out."""
    return case.rederived(_baseline_objective, baseline)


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


# Words


def with_unit(case: Case, score: str) -> str:
    """A score or a bound with the objective's unit, such as "57.31 hours"."""
    if score == figure(None):
        return score
    return f"{score} {case.goal.unit(case)}".rstrip()


def broken_rules(violations: Sequence[Violation]) -> str:
    """Such as "14 broken rules". A limit counts once for each period in which it is broken."""
    return counted(len(violations), "broken rule")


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


def sentence_case(text: str) -> str:
    """Begin with a capital, and leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def moment(case: Case, period: int) -> str:
    """The day on which a period begins, or its number if the case has no dates."""
    return str(case.first_day(period) or period)


def stretch(case: Case, periods: range) -> str:
    """Such as "2027-01-04 to 2027-01-24", or "weeks 1–3" if the case has no dates."""
    if not periods:
        return "-"
    first, last = periods[0], periods[-1]
    begin, end = case.first_day(first), case.last_day(last)
    if begin is None and first == last:
        return f"{case.period_noun} {first}"
    if begin is None:
        return f"{case.period_noun}s {first}–{last}"
    if begin == end:
        return str(begin)
    return f"{begin} to {end}"


def when(case: Case, index: int) -> str:
    """Such as "in week 3", for a position in a series."""
    day = case.first_day(index + 1)
    if day is None:
        return f"in {case.period_noun} {index + 1}"
    if case.period == "day":
        return f"on {day}"
    return f"in the week of {day}"


def shift(case: Case, periods: int) -> str:
    """A change of start, such as "2 weeks earlier" for -2."""
    distance = counted(abs(periods), case.period_noun)
    if periods < 0:
        return f"{distance} earlier"
    return f"{distance} later"


def one_line(name: str) -> str:
    """Spell out whatever would break a name over lines or disturb the text beside it."""
    return "".join(map(_spelled_out, printable(name)))


def shorten(name: str, most: int = 40) -> str:
    """Cut the middle out of a name that would crowd out the chart."""
    line = one_line(name)
    if len(line) <= most:
        return line
    half = most // 2
    return f"{line[:half]}…{line[1 - half :]}"


def _spelled_out(letter: str) -> str:
    """The letter itself if it is harmless, and otherwise its escape."""
    disrupts = (
        letter == "\n"
        or unicodedata.category(letter) in _DISRUPTIVE_CATEGORIES
        or unicodedata.bidirectional(letter) in _DIRECTION_MARKS
    )
    if disrupts:
        return letter.encode("unicode_escape").decode()
    return letter


def count_changes(counts: Iterable[tuple[str, int]]) -> str:
    """Such as "2 outages moved and 1 deferred", for each kind of change and its count."""
    (kind, count), *others = counts
    rest = [f"{count:,} {kind}" for kind, count in others]
    return listing([f"{counted(count, 'outage')} {kind}", *rest])


def change_summary(case: Case, before: Outage, after: Outage) -> str:
    """How an outage has changed, such as "5 weeks later, 2 weeks shorter"."""
    if after.start is None:
        return "deferred"
    if before.start is None:
        return "brought back"
    parts = []
    if after.start != before.start:
        parts.append(shift(case, after.start - before.start))
    length = counted(abs(after.work - before.work), case.period_noun)
    if after.work < before.work:
        parts.append(f"{length} shorter")
    if after.work > before.work:
        parts.append(f"{length} longer")
    if parts:
        return ", ".join(parts)
    if after.spills:
        return f"starts in mid-{case.period_noun}"
    return f"starts on the {case.period_noun}'s first day"
