"""The one pool of worker processes, behind `run`, `solve`, studies and the benchmark."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, ParamSpec, Self, TypeVar

from ...models import Case, Request, Result
from .inline import InlineExecution
from .messages import Parcel, Report
from .process_tree import MemoryGuard
from .runs import Analysis, Completion, SolverRun, Supervisor
from .verifier import Verifier
from .worker import Worker, WorkOrder

logger = logging.getLogger(__name__)

Finding = TypeVar("Finding")
Returned = TypeVar("Returned")
Arguments = ParamSpec("Arguments")


class _IdleWorker(NamedTuple):
    """A worker that waits for its next run."""

    worker: Worker
    family: str
    since: float


class _PackedCase(NamedTuple):
    """A case with its pickle."""

    case: Case
    parcel: Parcel


class WorkerPool:
    """Runs solvers in processes that are started on demand and reused. Use it in a `with`.

    `run` and `stream` block, and any thread may call them. `submit` gives them threads to run on.
    Leaving the `with` interrupts every run and ends every process.

    Args:
        size: How many submitted functions run at a time.
        reuses_processes: Whether a process may do more than one run.
    """

    def __init__(self, size: int = 1, *, reuses_processes: bool = True) -> None:
        self._reuses_processes = reuses_processes
        self._threads = ThreadPoolExecutor(size)
        self._guard = MemoryGuard()
        self._lock = threading.Lock()
        self._idle: list[_IdleWorker] = []
        self._supervisors: list[Supervisor] = []
        self._closed = False
        self._packing = threading.Lock()
        self._packed: _PackedCase | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for supervisor in self._supervisors:
                supervisor.stop("interrupted")
        try:
            self._threads.shutdown(cancel_futures=True)
        finally:
            self.retire(idle_seconds=0)

    def submit(
        self,
        function: Callable[Arguments, Returned],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Future[Returned]:
        """Call a function that uses this pool, on one of the pool's threads."""
        return self._threads.submit(function, *args, **kwargs)

    def run(
        self,
        run: SolverRun,
        supervisor: Supervisor | None = None,
        verifier: Verifier | None = None,
    ) -> Result:
        """Run a solver and rescore what it claims. Its faults give a result of status "error".

        Args:
            run: The solver, the case and the request.
            supervisor: Steers the run.
            verifier: A verifier of this run, for a caller that follows its progress.
        """
        supervisor = supervisor or Supervisor()
        verifier = verifier or Verifier(run)
        order = WorkOrder(run.solver, run.case, run.request, supervisor, verifier.enter)
        return verifier.close(self._perform(order))

    def stream(
        self,
        analysis: Analysis[Finding],
        case: Case,
        request: Request,
        supervisor: Supervisor | None = None,
    ) -> list[Finding]:
        """Run an analysis, and return what it has found by the time that it ends or is ended.

        Args:
            analysis: The work to do.
            case: The case to do it on.
            request: Its time limit and threads.
            supervisor: Steers the run.
        """
        reports: list[Report] = []
        order = WorkOrder(analysis, case, request, supervisor or Supervisor(), reports.extend)
        completion = self._perform(order)
        if completion.error:
            logger.warning("%s: %s", order.label, completion.traceback or completion.error)
        return [report.content for report in reports]

    def retire(self, idle_seconds: float) -> None:
        """End the workers that have been idle for this long."""
        with self._lock:
            latest = time.monotonic() - idle_seconds
            retired = [idle for idle in self._idle if idle.since <= latest]
            self._idle = [idle for idle in self._idle if idle.since > latest]
            self._packed = None
        for idle in retired:
            idle.worker.close()

    def _perform(self, order: WorkOrder) -> Completion:
        """Do a run where it can be done, and see that closing the pool interrupts it."""
        with self._lock:
            if self._closed:
                order.supervisor.stop("interrupted")
            if order.supervisor.ending:
                return Completion(order.supervisor.ending)
            self._supervisors.append(order.supervisor)
        try:
            if callable(order.case.objective):
                return InlineExecution(order).perform()
            return self._perform_in_worker(order)
        finally:
            with self._lock:
                self._supervisors.remove(order.supervisor)

    def _perform_in_worker(self, order: WorkOrder) -> Completion:
        """Do a run in a borrowed worker."""
        worker = self._borrow(order.family)
        try:
            return worker.perform(order)
        finally:
            if not self._reuses_processes:
                worker.close()
            with self._lock:
                self._idle.append(_IdleWorker(worker, order.family, time.monotonic()))

    def _borrow(self, family: str) -> Worker:
        """An idle worker, the longest-lived first as it has imported the most; or a new one."""
        with self._lock:
            fitting = [idle for idle in self._idle if idle.family == family]
            if not fitting:
                return Worker(self._guard, self._pack_case)
            chosen = min(fitting, key=lambda idle: idle.worker.started)
            self._idle.remove(chosen)
            return chosen.worker

    def _pack_case(self, case: Case) -> Parcel:
        """Pickle a case once for all the workers that ask for it in a row."""
        with self._packing:
            packed = self._packed
            if packed is None or packed.case is not case:
                packed = self._packed = _PackedCase(case, Parcel.of(case))
            return packed.parcel
