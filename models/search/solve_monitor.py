"""An engine's line to the search while it solves one model."""

import threading
from fractions import Fraction

from ..solver import Monitor
from .subproblem import Assignment
from .tightening import BoundTightening


class SolveMonitor:
    """The `EngineMonitor` of one solve.

    Args:
        tightening: The subproblem, which is given the engine's plans and bounds.
        monitor: The search's clock.
        deadline: When the solve must end, on that clock.
        limit: Where the model ends, if that is not at the cutoff.

    Attributes:
        limit: The model holds every unexamined plan below this. If it is None, it holds them all.
        outdated: Whether another solver's plan has halved the gap since the model was built, so
            that a smaller model is worth starting afresh.
    """

    def __init__(
        self,
        tightening: BoundTightening,
        monitor: Monitor,
        deadline: float,
        limit: Fraction | None = None,
    ) -> None:
        self.limit = tightening.cutoff if limit is None else limit
        self.outdated = False
        self._tightening = tightening
        self._monitor = monitor
        self._deadline = deadline
        self._lock = threading.RLock()  # CP-SAT calls from several threads
        self._model_cutoff = tightening.cutoff
        self._known_plan = tightening.best

    @property
    def seconds_left(self) -> float:
        return max(0.0, min(self._monitor.seconds_left, self._deadline - self._monitor.seconds))

    @property
    def assisted(self) -> bool:
        return self._monitor.incumbent is not None or self._tightening.beam_searched

    def should_stop(self) -> bool:
        with self._lock:
            tightening = self._tightening
            cutoff = tightening.cutoff
            stopped = self._monitor.should_stop()
            if tightening.cutoff != cutoff and self._gap_has_halved():
                self.outdated = True
            return stopped or self.outdated or tightening.closed or self.seconds_left <= 0

    def found(self, assignment: Assignment) -> None:
        with self._lock:
            best = self._tightening.best
            self._tightening.offer(assignment)
            if self._tightening.best is not best:
                self._known_plan = self._tightening.best

    def bounded(self, bound: Fraction) -> None:
        if self.limit is not None:
            bound = min(bound, self.limit)
        with self._lock:
            self._tightening.raise_bound(bound)

    def better_plan(self) -> Assignment | None:
        with self._lock:
            if self._tightening.best is self._known_plan:
                return None
            self._known_plan = self._tightening.best
            return self._known_plan

    def _gap_has_halved(self) -> bool:
        cutoff, bound = self._tightening.cutoff, self._tightening.bound
        if self._model_cutoff is None or cutoff is None:
            return True
        return 2 * (cutoff - bound) <= self._model_cutoff - bound
