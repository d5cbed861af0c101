"""The side on which a run is done: one solver or analysis at work, and a worker process's program.

Commands arrive on standard input and replies leave on standard output. Whatever a solver prints
goes to standard error, which the parent reads too.
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, BinaryIO

from ...models import Answer, Case, DeclinedError, InputError, Monitor, Request, Schedule
from ..registry import Entry, load_solver, solver_traceback
from .process import kill_descendants
from .runs import Analysis, Begin, Done, Offer, Parcel, Prepare, Ready, Reply, Report, Stop

logger = logging.getLogger(__name__)


# New objects between two passes of the garbage collector. At Python's own 700, those passes take a
# tenth of the time of importing and compiling.
COLLECTOR_THRESHOLD = 50_000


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


class _Outbox(logging.Handler):
    """The pipe to the parent, for replies and log records from any thread."""

    def __init__(self, pipe: BinaryIO) -> None:
        super().__init__()
        self._pipe = pipe
        self._sending = threading.Lock()

    def send(self, message: Reply | logging.LogRecord) -> None:
        """Write one message, whole."""
        pickled = pickle.dumps(message)
        with self._sending:
            self._pipe.write(pickled)
            self._pipe.flush()

    def emit(self, record: logging.LogRecord) -> None:
        # A record's arguments and exception may not survive pickling, but its text does.
        plain = {"msg": self.format(record), "args": None, "exc_info": None, "exc_text": None}
        self.send(logging.makeLogRecord(record.__dict__ | plain))


class _PipedExecution(Execution):
    """A run whose caller is the parent process."""

    def __init__(self, outbox: _Outbox) -> None:
        super().__init__()
        self.requests: queue.SimpleQueue[Parcel] = queue.SimpleQueue()
        self._outbox = outbox

    def await_request(self, prepare_seconds: float) -> Request:
        self._outbox.send(Ready(prepare_seconds))
        request: Request = self.requests.get().open()
        return request

    def report(self, report: Report) -> None:
        self._outbox.send(report)


class _Server:
    """Runs the work on the main thread, while another thread listens to the parent."""

    def __init__(self, inbox: BinaryIO, outbox: _Outbox) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self._loaded: queue.SimpleQueue[tuple[Prepare, _PipedExecution]] = queue.SimpleQueue()
        self._case: Case

    def serve(self) -> None:
        """Do one run after another, for ever."""
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            self._outbox.send(self._execute(*self._loaded.get()))

    def _execute(self, command: Prepare, execution: Execution) -> Done:
        """Take on the parent's surroundings, unpack a run, and do it."""
        try:
            os.chdir(command.folder)
            sys.path[:] = command.import_path
            logging.getLogger("ppmso").setLevel(command.log_level)
            if command.case:
                self._case = command.case.open()
            work = command.work.open()
        except Exception as error:
            problem = f"cannot be loaded in a worker process: {type(error).__name__}: {error}"
            return Done(0.0, error=problem, reusable=False)
        threads = threading.active_count()
        done = execution.execute(work, self._case)
        if threading.active_count() > threads:  # an engine that was cut short is still running
            return replace(done, reusable=False)
        return done

    def _listen(self) -> None:
        """Deliver each command to the latest run, and exit when the parent has gone."""
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                match pickle.load(self._inbox):
                    case Prepare() as command:
                        execution = _PipedExecution(self._outbox)
                        self._loaded.put((command, execution))
                    case Begin(request):
                        execution.requests.put(request)
                    case Offer(schedule):
                        execution.offer(schedule)
                    case Stop():
                        execution.stop()
        # The parent has gone, perhaps by kill -9, and nothing may outlive it.
        kill_descendants(os.getpid())
        os._exit(0)


def main() -> None:
    """Serve the parent until it closes the pipe or ends this process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    gc.set_threshold(COLLECTOR_THRESHOLD)
    inbox = os.fdopen(os.dup(0), "rb")
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    # Whatever a solver prints or reads must stay out of those two pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    package_logger = logging.getLogger("ppmso")
    package_logger.addHandler(outbox)
    package_logger.propagate = False
    _Server(inbox, outbox).serve()
