"""Scoring the plans of one case, so that a move is answered at once and nothing is scored twice.

A risk or a cost can take seconds. A move then gets the rules and the reserves first, and the
objective and the caps follow.
"""

import threading
from dataclasses import replace

from ...models import Case, Schedule, evaluate
from ...models.objectives.built_in import LossOfLoad
from ..report.view import ScheduleView
from ..results.figures import is_risk_or_cost, rules_alone

MOST_KEPT = 16  # of the plans that were scored last
MOST_QUICK_UNIT_PERIODS = 20_000  # whose risk can follow a drag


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
