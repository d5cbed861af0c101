"""Following a solve that runs on another thread, and stopping it."""

import threading
import time
from typing import Any

from ...models import Case, Schedule
from ...models.result import tightest_bound
from ...models.text import counted, listing
from ..results.figures import Notation
from ..runner.portfolio import ProgressUpdate


class Progress:
    """The `progress` function and the `stop` event of one solve.

    Args:
        case: The problem.
        title: What is being done, such as "Repairing".
        seconds: The time limit.
        moves_from: In a repair, the schedule from which as few outages as possible are to move.
    """

    def __init__(
        self, case: Case, title: str, seconds: float, moves_from: Schedule | None = None
    ) -> None:
        self.stop = threading.Event()
        self._case = case
        self._title = title
        self._seconds = seconds
        self._moves_from = moves_from
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self._latest: dict[str, ProgressUpdate] = {}

    def __call__(self, update: ProgressUpdate) -> None:
        """Take note of a solver's state. One that starts again keeps its earlier schedule."""
        with self._lock:
            if update.schedule is not None or update.solver not in self._latest:
                self._latest[update.solver] = update

    def document(self) -> dict[str, Any]:
        """The page's `Progress`."""
        with self._lock:
            updates = list(self._latest.values())
        return {
            "title": self._title,
            "seconds": time.monotonic() - self._began,
            "limit": self._seconds,
            "stopping": self.stop.is_set(),
            "found": any(update.schedule is not None for update in updates),
            "sentence": self._sentence(updates),
        }

    def _sentence(self, updates: list[ProgressUpdate]) -> str:
        found = [update for update in updates if update.schedule is not None]
        if not found:
            running = [update.solver for update in updates]
            return f"No valid plan yet. Started: {listing(running) or 'none'}."
        best = min(found, key=self._rank)
        bound = tightest_bound((each.bound for each in updates), maximise=self._case.maximise)
        notation = Notation(self._case, [best.objective], bound)
        sentence = f"Best so far: {notation.score(best.objective)}"
        if self._moves_from is not None:
            return f"{sentence}, with {counted(self._moves(best), 'outage')} moved."
        if bound is not None:
            return f"{sentence}. Bound: {notation.bound(bound)}."
        return f"{sentence}."

    def _rank(self, update: ProgressUpdate) -> tuple[float, ...]:
        """The moves, the cut if it ranks first, and the objective. The lower, the better."""
        assert update.schedule is not None and update.objective is not None
        cut = 0
        if self._case.cut_first:
            tasks = self._case.task_by_name
            cut = sum(tasks[outage.task].cut(outage.work) for outage in update.schedule)
        sign = -1 if self._case.maximise else 1
        return self._moves(update), cut, sign * update.objective

    def _moves(self, update: ProgressUpdate) -> int:
        if self._moves_from is None or update.schedule is None:
            return 0
        old = self._moves_from.by_task
        return sum(outage.periods != old[outage.task].periods for outage in update.schedule)
