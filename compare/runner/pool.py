"""The one pool of workers, behind `run`, `solve`, studies and the benchmark.

A worker is a process that does one run after another, and is replaced when one goes wrong.
"""

import logging
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, ParamSpec, Self, TypeVar

from ...models import Case, Request, Result, Schedule
from ..registry import Entry
from .child import Execution
from .process import MemoryGuard, WorkerProcess
from .runs import (
    Analysis,
    Begin,
    Completion,
    Died,
    Done,
    Offer,
    Parcel,
    Prepare,
    Ready,
    Report,
    SolverRun,
    Stop,
    Supervisor,
)
from .verifier import Verifier

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.02
SETUP_SECONDS = 300.0  # to start, import and compile
STOP_SECONDS = 0.7  # to hand in its best after being asked to stop
OVERRUN_SECONDS = 2.0  # past its time limit, a solver is taken to hang
GRID_OVERRUN_SECONDS = 10.0  # one evaluation of a grid can take seconds, and cannot be interrupted
OVERRUN_SECONDS_PER_TASK = 0.0005  # more, for a large fleet to be set up and handed in


Finding = TypeVar("Finding")
Returned = TypeVar("Returned")
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class WorkOrder:
    """A solver or an analysis to run on a case, and where its reports go."""

    work: Entry | Analysis[Any]
    case: Case
    request: Request
    supervisor: Supervisor
    receive: Callable[[list[Report]], None]

    @property
    def label(self) -> str:
        """Its name in the log."""
        if isinstance(self.work, Entry):
            return f"{self.work.name} seed {self.request.seed}"
        return type(self.work).__name__

    @property
    def is_ours(self) -> bool:
        """Whether the code that runs is the project's own, and not a user's."""
        return not isinstance(self.work, Entry) or self.work.built_in is not None

    @property
    def family(self) -> str:
        """Runs share a process only within a family.

        A user's solver is kept from ours. So is `mip` from the rest, as Pyomo takes several times
        as long to import once SciPy has been, which numba sees to.
        """
        if not self.is_ours:
            return "user"
        if isinstance(self.work, Entry) and self.work.built_in == "mip":
            return "mip"
        return "built-in"

    def completion(self, done: Done, setup_seconds: float) -> Completion:
        """How the run ended, given the last message from the side that did the work."""
        if done.declined is not None:
            return Completion("declined", 0.0, setup_seconds, message=done.declined)
        ending = self.supervisor.ending or "finished"
        return Completion(
            ending, done.seconds, setup_seconds, error=done.error, traceback=done.traceback
        )


class Worker:
    """For one thread at a time. Its process starts with the first run, and keeps the last case.

    Args:
        guard: Watches the memory of all the pool's workers.
        pack_case: Pickles a case.

    Attributes:
        started: When its process started, on the monotonic clock. Infinite while it has none.
    """

    def __init__(self, guard: MemoryGuard, pack_case: Callable[[Case], Parcel]) -> None:
        self.started = math.inf
        self._guard = guard
        self._pack_case = pack_case
        self._process: WorkerProcess | None = None
        self._case: Case | None = None

    def perform(self, order: WorkOrder) -> Completion:
        """Do one run. A crash, a hang or a lack of memory comes back as an error."""
        if self._process and not self._process.is_alive:
            self.close()
        if self._process is None:  # it starts up while the case is being pickled
            self._process = WorkerProcess(shows_prints=not order.is_ours)
            self.started = time.monotonic()
        process = self._process
        process.label = order.label
        try:
            process.send(self._prepare_command(order))
        except Exception as error:
            return Completion(error=f"cannot be sent to a worker process: {error}")
        self._case = order.case
        conversation = _Conversation(process, order, self._guard)
        try:
            return conversation.hold()
        finally:
            if not conversation.process_is_reusable:
                self.close()

    def close(self) -> None:
        """End the process. The next run starts another."""
        if self._process:
            self._process.kill()
            self._guard.forget(self._process.tree)
        self.started = math.inf
        self._process = None
        self._case = None

    def _prepare_command(self, order: WorkOrder) -> Prepare:
        """The command that starts a run. It holds the case only if the process lacks it."""
        case = None
        if order.case is not self._case:
            case = self._pack_case(order.case)
        log_level = logging.getLogger("ppmso").getEffectiveLevel()
        return Prepare(Parcel.of(order.work), case, os.getcwd(), list(sys.path), max(1, log_level))


class _Conversation:
    """The parent's side of one run, from the `Prepare` that has been sent until the run is over."""

    def __init__(self, process: WorkerProcess, order: WorkOrder, guard: MemoryGuard) -> None:
        self.process_is_reusable = False
        self._process = process
        self._order = order
        self._supervisor = order.supervisor
        self._guard = guard
        self._loaded = time.monotonic()
        self._began: float | None = None
        self._hang_time = self._loaded + SETUP_SECONDS
        self._stop_time = math.inf
        self._offered: Schedule | None = None

    def hold(self) -> Completion:
        """Exchange messages with the process until the run is over, one way or another."""
        while True:
            self._relay_supervisor()
            # Read before the replies are rescored, as that time is not the solver's fault.
            now = time.monotonic()
            completion = self._handle_replies() or self._enforce_limits(now)
            if completion:
                return completion

    def _relay_supervisor(self) -> None:
        """Send the process any new incumbent, and any request to stop."""
        self._supervisor.poll()
        incumbent = self._supervisor.incumbent
        if incumbent is not None and incumbent is not self._offered:
            self._offered = incumbent
            self._process.send(Offer(incumbent))
        if self._supervisor.ending and self._stop_time == math.inf:
            self._stop_time = time.monotonic()
            if self._began is not None:
                self._stop_time += STOP_SECONDS
                self._process.send(Stop())

    def _handle_replies(self) -> Completion | None:
        """Act on what the process has sent. Return how the run ended, if it has."""
        replies = self._process.receive(POLL_SECONDS)
        # Also with none, as a verifier may be holding earlier ones back.
        self._order.receive([reply for reply in replies if isinstance(reply, Report)])
        for reply in replies:
            match reply:
                case Ready(seconds) if not self._supervisor.ending:
                    self._begin(seconds)
                case Done():
                    self.process_is_reusable = reply.reusable
                    return self._order.completion(reply, self._setup_seconds())
                case Died():
                    return self._cut_short(error=self._process.cause_of_death())
        return None

    def _begin(self, prepare_seconds: float) -> None:
        """Start the clock of a process that is ready."""
        request = self._supervisor.begin(self._order.request, prepare_seconds)
        self._process.send(Begin(Parcel.of(request)))
        self._began = time.monotonic()
        overrun = OVERRUN_SECONDS + OVERRUN_SECONDS_PER_TASK * len(self._order.case.tasks)
        if not self._order.case.is_copper_plate:
            overrun += GRID_OVERRUN_SECONDS
        self._hang_time = self._began + (request.time_limit or math.inf) + overrun

    def _enforce_limits(self, now: float) -> Completion | None:
        """End a run that has passed its memory or its time."""
        resident = self._process.tree.resident_bytes()
        self._supervisor.peak_bytes = max(self._supervisor.peak_bytes, resident)
        if self._guard.must_end(self._process.tree, resident):
            return self._cut_short(error="ran out of memory")
        if now < min(self._stop_time, self._hang_time, self._supervisor.kill_time):
            return None
        if self._supervisor.ending:
            return self._cut_short()
        if now < self._hang_time and self._order.is_ours:
            # An engine cannot always be interrupted, and what it has reported stands.
            return self._cut_short(message="was ended at the time limit")
        seconds = now - (self._began or self._loaded)
        return self._cut_short(error=f"hung, and was ended after {seconds:.1f} s")

    def _cut_short(self, *, message: str = "", error: str = "") -> Completion:
        """The completion of a run that will send no `Done`."""
        seconds = 0.0
        if self._began is not None:
            seconds = time.monotonic() - self._began
        ending = self._supervisor.ending or "finished"
        return Completion(ending, seconds, self._setup_seconds(), message, error)

    def _setup_seconds(self) -> float:
        return (self._began or time.monotonic()) - self._loaded


class InlineExecution(Execution):
    """A run on the calling thread, for an objective that is a function and may not be picklable.

    It can be asked to stop, but nothing can end it by force.
    """

    def __init__(self, order: WorkOrder) -> None:
        super().__init__()
        self._order = order
        self._setup_seconds = 0.0
        self._over = threading.Event()

    def perform(self) -> Completion:
        """Do the run."""
        threading.Thread(target=self._relay_supervisor, daemon=True).start()
        try:
            done = self.execute(self._order.work, self._order.case)
        finally:
            self._over.set()
        return self._order.completion(done, self._setup_seconds)

    def await_request(self, prepare_seconds: float) -> Request:
        """Get the request from the supervisor."""
        self._setup_seconds = prepare_seconds
        return self._order.supervisor.begin(self._order.request, prepare_seconds)

    def report(self, report: Report) -> None:
        """Have the report rescored on this thread, so that the function never runs on two."""
        self._order.receive([report])

    def _relay_supervisor(self) -> None:
        """Pass on stop requests and schedules until the run is over."""
        supervisor = self._order.supervisor
        while not self._over.wait(POLL_SECONDS):
            supervisor.poll()
            if supervisor.incumbent is not None:
                self.offer(supervisor.incumbent)
            if supervisor.ending:
                self.stop()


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
