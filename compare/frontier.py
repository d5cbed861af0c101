"""The efficient frontier between two measures, by the epsilon-constraint method.

Each measure is first optimised alone. Then one is optimised while the other is held to a limit,
from the best known plan that keeps it. Each limit halves the largest box between two plans that
is still unexplored, so that the plans are spread evenly whenever the search is stopped.

Values are handled as costs here: a measure that is maximised is negated.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..models import Case, Result, Schedule, evaluate
from ..models.case import Cap
from ..models.objectives import OBJECTIVES, SumOverPeriods
from ..models.objectives.built_in import LossOfLoad
from ..models.result import beats_bound, tightest_bound
from .pipeline import Pipeline, as_one_result
from .registry import HYBRID
from .results.figures import baseline_objective, shown_gap
from .results.tradeoff import Tradeoff, TradeoffPoint

LEAST_STEP_SECONDS = 1.0  # with less time left, no further limit is tried
PLANNED_STEP_SECONDS = 4.0  # a short time limit gives fewer plans, rather than worse ones
ENOUGH_PLANS = 4  # to show the shape of the frontier, which comes before anything else
FIRST_SHARE = 0.22  # of the time, for the solve with no limit, whose bound holds of every plan
RETRY_SHARE = 0.5  # of the time that is left, if that finds no plan
MOST_RISK_RATIO = 10_000  # between the ends of the log scale of an added risk
RESOLUTION = Fraction(1, 10**7)  # a limit "just below" a value is lower by this share of it
# The first three make plain rows. A risk comes before a cost, whose bound is the stronger.
_HELD_BY_PREFERENCE = (
    *("min_reserve", "requests", "lost_profit"),
    *("lole", "lole_days", "lole_hours", "eue"),
    *("production_cost", "total_cost"),
)


@dataclass(frozen=True, repr=False, kw_only=True)
class _CaseWithTotal(Case):
    """A case of several years, in which one of the caps holds over the whole horizon.

    Args:
        totalled: The name of that cap's measure.
        yearly_limit: The case's own cap on it, which goes on holding in each year.
    """

    totalled: str
    yearly_limit: Fraction | None

    def yearly_caps(self) -> Iterator[Cap]:
        totals = set()
        for cap in super().yearly_caps():
            if cap.measure.name != self.totalled:
                yield cap
                continue
            totals.add(Cap(cap.measure, cap.limit, range(1, self.periods + 1)))
            if self.yearly_limit is not None:
                yield cap._replace(limit=self.yearly_limit)
        yield from totals


def held_to(case: Case, name: str, cost: Fraction) -> Case:
    """The case in which a measure, over the whole horizon, is no worse than this."""
    if not isinstance(OBJECTIVES[name], SumOverPeriods):  # the smallest reserve
        own = case.min_reserve_mw or (Fraction(0),) * case.periods
        return replace(case, min_reserve_mw=tuple(max(mw, -cost) for mw in own))
    own_caps = dict(case.caps)
    if not case.calendar_years:
        return replace(
            case, caps=tuple({**own_caps, name: min(cost, own_caps.get(name, cost))}.items())
        )
    stated = {each.name: getattr(case, each.name) for each in fields(Case)}
    stated["caps"] = {**own_caps, name: cost}
    return _CaseWithTotal(**stated, totalled=name, yearly_limit=own_caps.get(name))


def _ease_of_holding(name: str) -> int:
    """The higher, the better a measure serves as the one that is held."""
    return _HELD_BY_PREFERENCE[::-1].index(name) if name in _HELD_BY_PREFERENCE else -1


class _Plan(NamedTuple):
    """A valid schedule, with the costs of the held and of the optimised measure."""

    held: Fraction
    optimised: Fraction
    schedule: Schedule
    priority: tuple[int, ...]
    errors: dict[str, float]


class _Step(NamedTuple):
    """One solve for the optimised measure, with the limit on the other, if there was one."""

    limit: Fraction | None
    result: Result


class FrontierSearch:
    """Looks for the plans between the best of one measure and the best of another.

    Args:
        case: The problem, whose own rules and caps hold throughout.
        between: The names of two of its objectives.
        pipeline: What solves, and keeps the time.
        announce: Is given the trade-off so far after each solve.
    """

    def __init__(
        self,
        case: Case,
        between: tuple[str, str],
        pipeline: Pipeline,
        announce: Callable[[Tradeoff], None] | None = None,
    ) -> None:
        self._optimised, self._held = sorted(sorted(between), key=_ease_of_holding)
        self._between = between
        # With lost work first, no plan gains on another by leaving work undone.
        self._cases = {name: replace(case, objective=name, cut_policy="least") for name in between}
        self._pipeline = pipeline
        self._announce = announce
        self._plans: list[_Plan] = []
        self._steps: list[_Step] = []
        self._results: list[Result] = []
        self._is_least_held_proven = False

    def run(self, most: int) -> Tradeoff:
        """Search until there are this many plans, or no time is left."""
        try:
            first = self._cases[self._optimised]
            seconds = max(self._seconds_for_step(most), FIRST_SHARE * self._pipeline.seconds_left)
            outcome = self._pipeline.compare(first, seconds)
            comparison = outcome.comparison
            if comparison.status == "unknown" and not first.caps and not comparison.interrupted:
                outcome = self._pipeline.compare(first, RETRY_SHARE * self._pipeline.seconds_left)
            comparison = self._pipeline.follow_up(outcome.comparison, stops_at_a_plan=True)
            if comparison.schedule is None:
                return replace(self._tradeoff(), failure=comparison)
            result = as_one_result(comparison, outcome.timeline, HYBRID)
            self._steps.append(_Step(None, result))
            self._keep(result)
            self._explore(most)
        except KeyboardInterrupt:
            self._pipeline.interrupted = True
        return self._tradeoff()

    def _explore(self, most: int) -> None:
        """Find the other end, and then the plans between the two."""
        pipeline = self._pipeline
        self._break_ties(self._steps[0].result, most)
        seconds = self._seconds_for_step(most - 1)
        other_end = pipeline.solve(self._cases[self._held], seconds, self._frontier()[0].schedule)
        self._is_least_held_proven = other_end.status == "optimal"
        self._keep(other_end)
        # That plan took no heed of the optimised measure, which one as good may do better in.
        if other_end.status == "optimal" and len(self._frontier()) > 1:
            self._step(self._frontier()[0].held, most)
        while len(self._frontier()) < most and pipeline.seconds_left > LEAST_STEP_SECONDS:
            if self._is_first_end_beaten():
                self._step(None, most)
                continue
            limit = self._next_limit()
            if limit is None:
                return
            self._step(limit, most)

    def _is_first_end_beaten(self) -> bool:
        """Whether the one solve with no limit was outdone under a limit, and is due again."""
        first, *later = (step.result for step in self._steps if step.limit is None)
        if later or first.schedule is None or len(self._frontier()) < ENOUGH_PLANS:
            return False
        return self._frontier()[-1].optimised < self._plan(first.schedule).optimised

    def _step(self, limit: Fraction | None, most: int) -> None:
        """Optimise one measure, with the other held to a limit if there is one."""
        case = self._cases[self._optimised]
        if limit is not None:
            case = held_to(case, self._held, limit)
        start = [plan for plan in self._frontier() if limit is None or plan.held <= limit][-1]
        seconds = self._seconds_for_step(most - len(self._frontier()))
        result = self._pipeline.solve(case, seconds, start.schedule)
        self._steps.append(_Step(limit, result))
        self._keep(result)
        if not result.inherited:
            self._break_ties(result, most)

    def _break_ties(self, result: Result, most: int) -> None:
        """After a quick proof, look among the plans that tie with it for the best in the other."""
        seconds = self._seconds_for_step(most) / 2
        if result.status != "optimal" or result.schedule is None or result.seconds > seconds:
            return
        cost = self._plan(result.schedule).optimised
        case = held_to(self._cases[self._held], self._optimised, cost)
        self._keep(self._pipeline.solve(case, seconds, result.schedule))

    def _seconds_for_step(self, steps: int) -> float:
        """An equal share of the time that is left, among this many solves."""
        left = self._pipeline.seconds_left
        affordable = max(
            min(steps, ENOUGH_PLANS - len(self._frontier())), left / PLANNED_STEP_SECONDS
        )
        return left / max(1, min(steps, int(affordable)))

    def _next_limit(self) -> Fraction | None:
        """The next limit, in the largest box between two plans that no solve has covered.

        A solve covers the box from its limit down to the plan below. If it was proven, the rest
        may well be empty too, and the next limit lies just below the plan above.
        """
        frontier = self._frontier()
        limited = [(step.limit, step.result) for step in self._steps if step.limit is not None]
        origin = self._origin(frontier)
        boxes = []
        for lower, upper in pairwise(frontier):
            tried = [each for each in limited if lower.held < each[0] < upper.held]
            covered = max([lower.held, *(limit for limit, _ in tried)])
            last = _just_below(upper.held, lower.held)
            if covered >= last:
                continue
            ratio = float((last - origin) / (covered - origin))
            middle = origin + (covered - origin) * Fraction(math.sqrt(ratio))
            is_proven = bool(tried) and all(result.status == "optimal" for _, result in tried)
            limit = last if is_proven or not covered < _rounded(middle) < last else _rounded(middle)
            boxes.append((math.log(ratio) * float(lower.optimised - upper.optimised), limit))
        return max(boxes)[1] if boxes else None

    def _origin(self, frontier: Sequence[_Plan]) -> Fraction:
        """The zero of the log scale on which the held measure is halved.

        What maintenance adds to a risk spans orders of magnitude, and most of the cost lies in the
        last of them. For any other measure the zero is far off, so that the scale is nearly even.
        """
        least, span = frontier[0].held, frontier[-1].held - frontier[0].held
        case = self._cases[self._held]
        if not isinstance(case.goal, LossOfLoad):
            return least - 10 * span
        return min(Fraction(baseline_objective(case) or 0), least - span / MOST_RISK_RATIO)

    def _keep(self, result: Result) -> None:
        self._results.append(result)
        if result.schedule is not None:
            self._plans.append(self._plan(result.schedule))
        if self._announce:
            self._announce(self._tradeoff())

    def _plan(self, schedule: Schedule) -> _Plan:
        """A schedule with the evaluator's figures for both measures."""
        if known := next((plan for plan in self._plans if plan.schedule == schedule), None):
            return known
        scores = {name: evaluate(case, schedule) for name, case in self._cases.items()}
        held, optimised = scores[self._held], scores[self._optimised]
        errors = {name: score.error for name, score in scores.items() if score.error}
        costs = Fraction(held.rank[-1]), Fraction(optimised.rank[-1])
        return _Plan(*costs, schedule, optimised.priority, errors)

    def _frontier(self) -> list[_Plan]:
        """The plans that lose least work and that no other dominates, the best held cost first."""
        frontier: list[_Plan] = []
        for plan in sorted(self._plans, key=lambda plan: (plan.priority, *plan[:2])):
            if not frontier or (
                plan.priority == frontier[0].priority and plan.optimised < frontier[-1].optimised
            ):
                frontier.append(plan)
        return frontier

    def _is_complete(self) -> bool:
        """Whether proofs leave no room for a better plan or for another one."""
        frontier = self._frontier()
        proven = [step.limit for step in self._steps if step.result.status == "optimal"]
        if not self._is_least_held_proven or None not in proven:
            return False
        return all(
            any(
                limit is not None and _just_below(upper.held, lower.held) <= limit < upper.held
                for limit in proven
            )
            for lower, upper in pairwise(frontier)
        )

    def _tradeoff(self) -> Tradeoff:
        points = [self._point(plan) for plan in self._frontier()]
        if self._between[0] == self._optimised:
            points.reverse()
        return Tradeoff(
            self._cases[self._optimised],
            self._between,
            tuple(points),
            complete=self._is_complete(),
            interrupted=self._pipeline.interrupted,
            errors=tuple(self._pipeline.errors),
            contradictions=tuple(filter(None, (each.contradiction for each in self._results))),
        )

    def _point(self, plan: _Plan) -> TradeoffPoint:
        """A plan with the tightest bound of any solve whose limit it keeps."""
        case = self._cases[self._optimised]
        costs = {self._held: plan.held, self._optimised: plan.optimised}
        values = {
            name: float(-costs[name] if OBJECTIVES[name].maximise else costs[name])
            for name in self._between
        }
        value = values[self._optimised]
        bounds = [
            result.bound
            for limit, result in self._steps
            if limit is None or plan.held <= limit
            if result.settled and result.priority == plan.priority and result.bound is not None
            # Only the luck of a sample lets a plan pass a bound.
            if not beats_bound(value, result.bound, maximise=case.maximise)
        ]
        bound = tightest_bound(bounds, maximise=case.maximise)
        return TradeoffPoint(
            plan.schedule, values, plan.errors, bound, shown_gap(case, value, bound)
        )


def _just_below(value: Fraction, floor: Fraction) -> Fraction:
    """A limit that rules out one value, and hardly any between it and a lower one."""
    return max(floor, _rounded(value - RESOLUTION * max(abs(value), value - floor)))


def _rounded(limit: Fraction) -> Fraction:
    """A limit with few enough digits for a row of whole numbers."""
    return Fraction(f"{float(limit):.12g}")
