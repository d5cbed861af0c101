"""Following a solve that runs on another thread, and stopping it."""

import threading
import time
from typing import Any, NamedTuple

from ...models import Case, Schedule
from ...models.result import tightest_bound
from ...models.text import counted
from ..results.figures import Notation
from ..runner.portfolio import ProgressUpdate
from .reference import loss


class _Found(NamedTuple):
    """A solver's schedule, in the order in which schedules rank: the lower, the better."""

    moves: int
    cut: int  # if it ranks first
    cost: float
    objective: float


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
        sentence = f"Best so far: {notation.score(self._best.objective)}"
        if self._moves_from is not None:
            return f"{sentence}, with {counted(self._best.moves, 'outage')} moved."
        if self._bound is not None:
            return f"{sentence}. Bound: {notation.bound(self._bound)}."
        return f"{sentence}."

    def _found(self, update: ProgressUpdate) -> _Found | None:
        if update.schedule is None or update.objective is None:
            return None
        case, moves, cut = self._case, 0, 0
        if self._moves_from is not None:
            old = self._moves_from.by_task
            moves = sum(outage.periods != old[outage.task].periods for outage in update.schedule)
        if case.cut_first:
            cut = sum(case.task_by_name[each.task].cut(each.work) for each in update.schedule)
        return _Found(moves, cut, loss(case, update.objective, 0.0), update.objective)

    def _wait_afresh(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._patience is not None:
            self._timer = threading.Timer(self._patience, self.stop.set)
            self._timer.daemon = True
            self._timer.start()
