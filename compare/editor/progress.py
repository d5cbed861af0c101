"""Following a solve that runs on another thread, and stopping it."""

import threading
import time
from typing import Any, NamedTuple

from ...models import Case, Evaluation, Schedule
from ...models.result import tightest_bound
from ..results.figures import Notation, with_unit
from ..runner.portfolio import ProgressUpdate
from .changes import changes_between, count_changes
from .reference import loss


class _Found(NamedTuple):
    """A solver's schedule, in the order in which schedules rank: the lower, the better."""

    moves: int
    lost_work: int  # if it ranks first
    cost: float
    objective: float
    changes: str = ""  # in a repair


class Progress:
    """The `progress` function and the `stop` event of one solve.

    Args:
        case: The problem.
        title: What is being done, such as "Repairing".
        seconds: The time limit.
        moves_from: In a repair, the schedule from which as few outages as possible are to move.
        patience: If given, the solve is stopped once its best plan has stood for so many seconds.
    """

    def __init__(
        self,
        case: Case,
        title: str,
        seconds: float,
        moves_from: Schedule | None = None,
        patience: float | None = None,
    ) -> None:
        self.stop = threading.Event()
        self._case = case
        self._title = title
        self._seconds = seconds
        self._moves_from = moves_from
        self._patience = patience
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self._best: _Found | None = None
        self._bound: float | None = None
        self._timer: threading.Timer | None = None

    def begin_with(self, score: Evaluation) -> None:
        """Count the present plan as the best so far, if it is valid."""
        if score.feasible and score.objective is not None:
            objective = float(score.objective)
            lost_work = score.cut if self._case.cut_first else 0
            self._best = _Found(0, lost_work, loss(self._case, objective, 0.0), objective)

    def __call__(self, update: ProgressUpdate) -> None:
        """Take note of a solver's best schedule and bound."""
        found = self._found(update)
        with self._lock:
            self._bound = tightest_bound([self._bound, update.bound], maximise=self._case.maximise)
            if found and (self._best is None or found < self._best):
                self._best = found
                self._wait_afresh()

    def document(self) -> dict[str, Any]:
        """The page's `Progress`."""
        with self._lock:
            return {
                "title": self._title,
                "seconds": time.monotonic() - self._began,
                "limit": self._seconds,
                "stopping": self.stop.is_set(),
                "found": self._best is not None,
                "sentence": self._sentence(),
            }

    def _sentence(self) -> str:
        if self._best is None:
            return "No valid plan yet."
        notation = Notation(self._case, [self._best.objective], self._bound)
        sentence = f"Best so far: {with_unit(self._case, notation.score(self._best.objective))}"
        if self._moves_from is not None:
            return f"{sentence}, with {self._best.changes}."
        if self._bound is not None:
            return f"{sentence}. Bound: {notation.bound(self._bound)}."
        return f"{sentence}."

    def _found(self, update: ProgressUpdate) -> _Found | None:
        if update.schedule is None or update.objective is None:
            return None
        case, schedule = self._case, update.schedule
        moves, changes, lost_work = 0, "", 0
        if self._moves_from is not None:
            moved = changes_between(case, self._moves_from, schedule)
            moved = [each for each in moved if each.before.periods != each.after.periods]
            moves, changes = len(moved), count_changes(moved)
        if case.cut_first:
            lost_work = sum(case.task_by_name[each.task].cut(each.work) for each in schedule)
        cost = loss(case, update.objective, 0.0)
        return _Found(moves, lost_work, cost, update.objective, changes)

    def _wait_afresh(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._patience is not None:
            self._timer = threading.Timer(self._patience, self.stop.set)
            self._timer.daemon = True
            self._timer.start()
