"""Running one solver or analysis in this process, and reporting on it in messages."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

from ...models import Answer, Case, DeclinedError, InputError, Monitor, Request, Schedule
from ..registry import Entry, load_solver, solver_traceback
from .messages import Done, Report
from .runs import Analysis

logger = logging.getLogger(__name__)


class Execution(ABC):
    """One run, on the side where the work is done. A subclass connects it to the caller."""

    def __init__(self) -> None:
        self._monitor = Monitor()
        self._lock = threading.Lock()  # so that no stop or offer is lost as the clock starts

    @abstractmethod
    def await_request(self, prepare_seconds: float) -> Request:
        """Say that the work is prepared, and get the request to run it with."""

    @abstractmethod
    def report(self, report: Report) -> None:
        """Pass on an answer or a finding."""

    def stop(self) -> None:
        """Ask the work to hand in its best. Any thread may call this."""
        with self._lock:
            self._monitor.stop()

    def offer(self, schedule: Schedule) -> None:
        """Show the solver another solver's schedule. Any thread may call this."""
        with self._lock:
            self._monitor.incumbent = schedule

    def execute(self, work: Entry | Analysis[Any], case: Case) -> Done:
        """Prepare and run the work. Whatever it raises comes back as a description."""
        try:
            if isinstance(work, Entry):
                self._solve(work, case)
            else:
                self._analyse(work, case)
        except DeclinedError as reason:
            return Done(self._monitor.seconds, declined=str(reason))
        except (Exception, SystemExit) as error:
            return self._failure(error)
        return Done(self._monitor.seconds)

    def _solve(self, entry: Entry, case: Case) -> None:
        solver = load_solver(entry.source)
        request = self._prepare(solver, case)
        self._report_answer(solver.solve(case, request, self._monitor))

    def _analyse(self, analysis: Analysis[Any], case: Case) -> None:
        request = self._prepare(analysis, case)
        for finding in analysis.findings(case, request, self._monitor):
            self.report(Report(finding, self._monitor.seconds))

    def _prepare(self, work: object, case: Case) -> Request:
        """Let the work import and compile, then start its clock."""
        began = time.monotonic()
        prepare = getattr(work, "prepare", None)
        if prepare:
            prepare(case)
        seconds = time.monotonic() - began
        logger.debug("prepared in %.2f s", seconds)
        request = self.await_request(seconds)
        with self._lock:
            monitor = Monitor(request.time_limit, self._report_answer)
            monitor.incumbent = self._monitor.incumbent
            if self._monitor.should_stop():
                monitor.stop()
            self._monitor = monitor
        return request

    def _report_answer(self, answer: object) -> None:
        """Pass on an answer. A bare schedule stands for one."""
        if isinstance(answer, Schedule):
            answer = Answer(answer)
        if not isinstance(answer, Answer) or not isinstance(answer.schedule, Schedule | None):
            raise TypeError(
                f"a solver must give an Answer that holds a Schedule, not {type(answer).__name__}"
            )
        self.report(Report(answer, self._monitor.seconds))

    def _failure(self, error: BaseException) -> Done:
        """Describe an exception in one line, with its traceback."""
        summary = f"{type(error).__name__}: {error}"
        traceback = solver_traceback(error)
        if isinstance(error, MemoryError):
            summary = "ran out of memory"
        elif isinstance(error, InputError):
            # Bad input needs no traceback, unless a solver's module raised as it was imported.
            traceback = ""
            if error.__cause__:
                traceback = solver_traceback(error.__cause__)
            summary = str(error).removesuffix(traceback.rstrip()).rstrip()
        return Done(self._monitor.seconds, error=summary, traceback=traceback, reusable=False)
