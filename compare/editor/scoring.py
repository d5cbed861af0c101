"""Scoring an edited plan, and what it is held against: an approved plan, and the best one known.

A risk or a cost can take seconds. A move then gets the rules and the reserves first, and the
objective and the caps follow.
"""

import threading
from dataclasses import replace

from msgspec import Struct

from ...cases.notes import note
from ...models import Case, Evaluation, Schedule, evaluate
from ...models.objectives.built_in import LossOfLoad
from ...models.result import beats_bound, tightest_bound
from ...models.text import counted, listing
from ..report.changes import view_of_plan
from ..report.view import ScheduleView
from ..results.comparison import Comparison
from ..results.figures import figure, is_risk_or_cost, percent, rules_alone, shown_gap, with_unit

MOST_KEPT = 16  # of the plans that were scored last
MOST_QUICK_UNIT_PERIODS = 20_000  # whose risk can follow a drag

CHANGE_DIGITS = 4


def is_slow(case: Case) -> bool:
    """Whether the objective or a cap takes too long to follow a drag."""
    if not case.is_copper_plate:
        return any(map(is_risk_or_cost, case.measures))
    is_large = len(case.units) * case.periods > MOST_QUICK_UNIT_PERIODS
    return is_large and any(isinstance(measure, LossOfLoad) for measure in case.measures)


def is_whole(view: ScheduleView) -> bool:
    """Whether a plan has its objective and caps, and not only what `Scorer.at_once` may give."""
    return view.score is not None and view.score.objective is not None


class Scorer:
    """Gives a plan with the evaluator's score. It may be asked from several threads.

    Attributes:
        slow_work: Held for whatever takes seconds, which is done no sooner side by side.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.slow_work = threading.RLock()
        self._kept: dict[Schedule, ScheduleView] = {}

    def whole(self, schedule: Schedule) -> ScheduleView:
        """The plan with its objective and caps, however long they take."""
        if schedule in (kept := self._kept):
            return kept[schedule]
        if not is_slow(self.case):
            return self._score(schedule)
        with self.slow_work:
            return self._kept.get(schedule) or self._score(schedule)

    def at_once(self, schedule: Schedule) -> ScheduleView:
        """The same if that is quick. Otherwise it has no objective, and caps are not checked."""
        if schedule in self._kept or not is_slow(self.case):
            return self.whole(schedule)
        score = evaluate(self.case.derived(rules_alone), schedule)
        return ScheduleView(self.case, schedule, replace(score, objective=None))

    def _score(self, schedule: Schedule) -> ScheduleView:
        view = ScheduleView(self.case, schedule, evaluate(self.case, schedule))
        # A new mapping, so that no reader needs a lock.
        self._kept = dict([*self._kept.items(), (schedule, view)][-MOST_KEPT:])
        return view


class ApprovedPlan(ScheduleView):
    """A plan to compare with in place of the starting one. It need not have the case's tasks."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        view, caveats = view_of_plan(case, schedule, "the approved plan")
        super().__init__(view.case, view.schedule, evaluate(view.case, view.planned))
        if gone := [task for task in schedule.by_task if task not in case.task_by_name]:
            note(f"removed since the approved plan, and so not drawn: {listing(gone)}")
        for caveat in caveats:
            note(caveat)


def name_of(starting: ScheduleView | None) -> str:
    """What the page calls the plan that it compares with."""
    return "approved plan" if isinstance(starting, ApprovedPlan) else "starting plan"


class Reference(Struct, frozen=True):
    """The yardstick for an edited plan.

    Attributes:
        best: The objective of the best valid plan that has been seen, with pins or without.
        priority: That plan's lost work if the least ranks first, and otherwise nothing.
        bound: The best bound. It holds for the plans whose priority is no worse.
        proven: Whether that plan is proven optimal.
    """

    best: float
    priority: tuple[int, ...]
    bound: float | None
    proven: bool

    def gap(self, case: Case, score: Evaluation) -> float | None:
        """A plan's distance from the bound in percent, if the bound holds for it."""
        if self.bound is None or score.objective is None:
            return None
        if not score.feasible or score.priority > self.priority:
            return None
        objective = float(score.objective)
        if beats_bound(objective, self.bound, maximise=case.maximise):
            return None  # an outage that begins in mid-period is outside what the solvers bound
        return shown_gap(case, objective, self.bound)


def with_solve(known: Reference | None, comparison: Comparison) -> Reference | None:
    """What is known after one more solve of the case with no pins."""
    winner = comparison.winner
    if winner is None or winner.objective is None or comparison.contradictions:
        return known
    found = Reference(winner.objective, winner.priority, comparison.bound, comparison.proven)
    return _together(comparison.case, known, found)


def with_plan(
    case: Case, known: Reference | None, schedule: Schedule, score: Evaluation
) -> Reference | None:
    """What is known after one more plan. If it is valid with its pins, it is so without them."""
    # An outage that begins in mid-period is outside what the solvers search and bound.
    if not score.feasible or score.objective is None or any(each.spills for each in schedule):
        return known
    return _together(case, known, Reference(float(score.objective), score.priority, None, False))


def _together(case: Case, known: Reference | None, found: Reference) -> Reference:
    if known is None:
        return found
    if known.proven:
        return known
    better = min(known, found, key=lambda each: (each.priority, loss(case, each.best, 0.0)))
    bound = tightest_bound([known.bound, found.bound], maximise=case.maximise)
    return Reference(better.best, better.priority, bound, found.proven)


def loss(case: Case, objective: float, other: float) -> float:
    """By how much an objective is worse than another. It is negative if it is better."""
    if case.maximise:
        return other - objective
    return objective - other


def amount_and_share(case: Case, amount: float, whole: float) -> str:
    """A difference of objectives, such as "1,200 MW² (0.35%)"."""
    text = with_unit(case, figure(abs(amount), CHANGE_DIGITS))
    if not whole:
        return text
    return f"{text} ({percent(100 * abs(amount / whole))})"


def cost_of_pins(case: Case, score: Evaluation, reference: Reference, *, proven: bool) -> str:
    """What a valid plan with pins gives up against the best plan without them.

    Args:
        case: The problem, with no pins.
        score: The plan's evaluation.
        reference: What is known with no pins.
        proven: Whether the plan is proven the best that keeps the pins.
    """
    assert score.objective is not None
    lost = loss(case, float(score.objective), reference.best)
    if (score.priority, lost) <= (reference.priority, 0):
        if reference.proven:
            return "The pins cost nothing: no plan is better without them."
        return "No better plan is known without the pins, but one has not been ruled out."
    if score.priority > reference.priority:
        more = counted(score.priority[-1] - reference.priority[-1], f"more {case.period_noun}")
        price = f"{more} of lost work"
    else:
        price = amount_and_share(case, lost, reference.best)
    if proven and reference.proven:
        return f"The pins cost {price}, against the optimum without them."
    if reference.proven:
        return f"The pins cost at most {price}, against the optimum without them."
    return f"This plan gives up {price} against the best that is known without pins."
