"""How near a schedule can come to caps that the solvers did not meet.

The caps are taken in the case's order, each while the earlier ones are held. Minimising the capped
measure answers the question, unless the cap is a yearly one or work may be lost. Then the cap
itself is varied: a schedule under a trial cap lowers the least found, and a proof that there is
none raises the bound.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Protocol

from ...models import Case, Replan, Result, Schedule
from ...models.objectives import OBJECTIVES, SumOverPeriods
from ..results.best_effort import UnmetCap
from ..results.figures import can_lose_work, is_risk_or_cost, no_maintenance
from ..runner.verifier import PLAUSIBLE_ERRORS

MOST_TRIALS = 12
TRIAL_SHARE = 0.35  # of a cap's time that is left, for each solve where there are several
RESOLUTION = Fraction(1, 10**9)  # a trial cap "just below" a figure is lower by this share of it


class Variants(Protocol):
    """Solves variants of one case, within one deadline."""

    @property
    def seconds_left(self) -> float:
        """The time that is left, which is none after Ctrl-C."""

    def solve(self, case: Case, seconds: float, start: Schedule | None = None) -> Result:
        """The best schedule and bound. A start that is not valid in this variant is not used."""


class _Year(NamedTuple):
    """What a schedule comes to in the periods of one cap."""

    total: Fraction
    year: int | None
    periods: range
    error: float | None


def hopeless_caps(case: Case) -> list[UnmetCap]:
    """The caps that are passed even with no maintenance, which can only add to them."""
    hopeless = []
    for name, limit in case.caps:
        floor = _floor(case, name)
        if floor and floor.total > limit:
            total = float(floor.total)
            cap = UnmetCap(name, float(limit), floor.year, bound=total, impossible=True)
            hopeless.append(cap._replace(without_maintenance=total))
    return hopeless


class CapSearch:
    """Looks for the schedule that keeps every other rule and comes nearest to the caps.

    Args:
        case: A case with caps, for which no valid schedule is known.
        variants: What solves.
        is_infeasible: Whether it is proven that the case has no schedule.

    Attributes:
        schedule: The nearest schedule, if any was found.
        reached: The caps, each raised as far as that schedule needs.
        unmet: Those that had to be raised.
        results: What each solve came to. The first had no caps.
    """

    def __init__(self, case: Case, variants: Variants, *, is_infeasible: bool) -> None:
        self.schedule: Schedule | None = None
        self.reached: dict[str, Fraction] = {}
        self.unmet: list[UnmetCap] = []
        self.results: list[Result] = []
        self._case = _without_moves(case)
        self._variants = variants
        self._is_infeasible = is_infeasible
        self._seconds_to_leave = 0.0

    def run(self, seconds: float) -> None:
        """Take each cap in turn, with an equal share of the time."""
        spared, caps = self._variants.seconds_left - seconds, self._case.caps
        for position, (name, limit) in enumerate(caps, 1):
            self._seconds_to_leave = spared + seconds * (len(caps) - position) / len(caps)
            is_last_suspect = position == len(caps) and not self.unmet
            self._approach(name, limit, impossible=self._is_infeasible and is_last_suspect)
            if self.schedule is None:
                return

    def _approach(self, name: str, limit: Fraction, *, impossible: bool) -> None:
        """Lower one measure until it keeps its cap, or can go no lower."""
        case = self._case
        if self.schedule is not None and self._worst(name).total <= limit:
            self.reached[name] = limit
            return
        is_direct = not case.calendar_years and not can_lose_work(case)
        result = self._solve(case, name, self.reached, 1.0 if is_direct else TRIAL_SHARE)
        self.schedule = result.schedule or self.schedule
        if self.schedule is None:
            return

        floor = _floor(case, name)
        bounds = [floor.total] if floor else []
        if impossible:
            bounds.append(limit)
        if is_direct and result.bound is not None:
            bounds.append(Fraction(result.bound))
        if is_direct and result.status == "optimal":
            bounds.append(self._worst(name).total)
        if not is_direct and self._worst(name).total > limit:
            bounds += self._bounds_of_worst_year(name)
            refuted = list(self._try_caps(name, limit, max(bounds, default=None)))
            impossible = impossible or bool(refuted)
            bounds += refuted

        worst, bound = self._worst(name), max(bounds, default=None)
        self.reached[name] = max(limit, worst.total)
        if worst.total <= limit:
            return
        is_least = bound is not None and bound >= _just_below(worst.total) and not worst.error
        is_hopeless = floor is not None and floor.total > limit
        self.unmet.append(
            UnmetCap(
                name,
                float(limit),
                worst.year,
                least=float(worst.total),
                error=worst.error,
                bound=None if bound is None else float(worst.total if is_least else bound),
                without_maintenance=float(floor.total) if floor and is_hopeless else None,
                impossible=impossible or (bound is not None and bound > limit),
                proven_least=is_least,
            )
        )

    def _bounds_of_worst_year(self, name: str) -> Iterator[Fraction]:
        """A bound from the work alone that must be done in full inside the year at fault."""
        case, measure = self._case, _measure(name)
        if not _only_grows(case, measure) or any(each.minimums for each in case.resources):
            return
        periods = self._worst(name).periods
        kept = dict.fromkeys(case.known_outages)
        for task in case.tasks:
            window = case.window(task)
            is_inside = window.start >= periods.start and window.stop <= periods.stop
            if is_inside and not task.can_defer and len(task.modes) == 1:
                kept[task.name] = None
        reduced = replace(
            case,
            tasks=tuple(task for task in case.tasks if task.name in kept),
            precedences=tuple(
                rule for rule in case.precedences if rule.before in kept and rule.after in kept
            ),
        )
        result = self._solve(reduced, name, {}, TRIAL_SHARE)
        if result.bound is None or measure.is_sampled(case):
            return
        shares = measure.by_period(case, no_maintenance(case))
        others = sum(share for period, share in enumerate(shares, 1) if period not in periods)
        rounding = RESOLUTION / 1000 * abs(Fraction(result.bound))
        yield Fraction(result.bound) - others - rounding

    def _try_caps(self, name: str, limit: Fraction, bound: Fraction | None) -> Iterator[Fraction]:
        """Try lower caps, and give each that is proven out of reach.

        After the case's own cap, trials halve the gap and try to close it by turns.
        """
        failed = limit if bound is None else max(limit, bound)
        for trial in range(bound is not None and bound >= limit, MOST_TRIALS):
            least = self._worst(name).total
            if least <= limit or failed >= _just_below(least) or self._seconds_left <= 0:
                return
            cap = (failed + least) / 2 if trial % 2 else _just_below(least)
            cap = cap if trial else limit
            result = self._solve(self._case, name, {**self.reached, name: cap}, TRIAL_SHARE)
            if result.schedule is None:
                failed = cap
            self.schedule = result.schedule or self.schedule
            if result.status == "infeasible":
                yield cap

    @property
    def _seconds_left(self) -> float:
        return self._variants.seconds_left - self._seconds_to_leave

    def _solve(self, case: Case, name: str, caps: Mapping[str, Fraction], share: float) -> Result:
        """Minimise a measure under some caps, in a share of this cap's time."""
        variant = replace(case, objective=name, caps=tuple(caps.items()), cut_policy="least")
        seconds = share * self._seconds_left
        self.results.append(self._variants.solve(variant, seconds, self.schedule))
        return self.results[-1]

    def _worst(self, name: str) -> _Year:
        assert self.schedule is not None
        return max(_years(self._case, name, self.schedule), key=lambda year: year.total)


def _measure(name: str) -> SumOverPeriods:
    measure = OBJECTIVES[name]
    assert isinstance(measure, SumOverPeriods)
    return measure


def _years(case: Case, name: str, schedule: Schedule) -> list[_Year]:
    """A measure under each of its caps that a replan does not have behind it.

    With all of them behind it, nothing can pass the cap.
    """
    measure = _measure(name)
    shares = measure.by_period(case, schedule)
    caps = [cap for cap in case.yearly_caps() if cap.measure is measure]
    now = case.replan.now if case.replan else 1
    return [
        _Year(
            measure.total(shares[cap.periods.start - 1 : cap.periods.stop - 1]),
            cap.year,
            cap.periods,
            measure.error(case, schedule, cap.periods),
        )
        for cap in caps
        if cap.periods[-1] >= now
    ] or [_Year(dict(case.caps)[name], None, range(0), None)]


def _only_grows(case: Case, measure: SumOverPeriods) -> bool:
    """Whether more outages can only add to a measure."""
    costs = (cost for task in case.tasks for cost in (task.cost, *dict(task.start_costs).values()))
    return is_risk_or_cost(measure) and not (measure.reads_work_costs and min(costs, default=0) < 0)


def _floor(case: Case, name: str) -> _Year | None:
    """The worst year with no maintenance, less what sampling may have added to it."""
    if not _only_grows(case, _measure(name)):
        return None
    years = [
        year._replace(total=year.total - Fraction(PLAUSIBLE_ERRORS * (year.error or 0)))
        for year in _years(case, name, no_maintenance(case))
    ]
    return max(years, key=lambda year: year.total)


def _just_below(value: Fraction) -> Fraction:
    return value - RESOLUTION * abs(value)


def _without_moves(case: Case) -> Case:
    """A replan in which only the outages that have started count, so that any other is free."""
    if case.replan is None:
        return case
    started = Schedule(filter(None, map(case.started, case.tasks)))
    return replace(case, replan=Replan(started, case.replan.now))
