"""A child process that runs jobs one after another, and is killed and replaced if one goes wrong."""

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import IO, Self

import cloudpickle
import psutil

from ...models import Result
from ...models.result import Ending
from .child import STOP, kill_descendants
from .execution import Event
from .verifier import Job, Ledger

OVERRUN_SECONDS = 2.0  # past its time limit, a solver is taken to hang
OVERRUN_A_TASK = 0.0005  # more, for a large fleet to be set up and handed in
SLOW_SCORE_SECONDS = (
    0.2  # if rescoring takes this long, only the latest of the waiting reports is rescored
)
STOP_SECONDS = 0.7  # to hand in its best after being asked to stop
SETUP_SECONDS = 300.0  # to start, import and compile
MEMORY_SHARE = 0.8  # of the machine's memory, past which a solver is ended before the system swaps
POLL_SECONDS = 0.05
_MACHINE_BYTES = psutil.virtual_memory().total
PROVEN = ("optimal", "infeasible")


class StopSignal:
    """Asks the runs that share it to hand in their best and end. Safe to raise from a signal handler."""

    def __init__(self) -> None:
        self.ending: Ending | None = None

    def raise_(self, ending: Ending) -> None:
        self.ending = self.ending or ending


class Worker:
    """Use as a context manager, from one thread at a time. The process starts with the first job, and is reused."""

    def __init__(self) -> None:
        self._process: _Process | None = None
        self.peak_bytes = 0  # the most resident memory seen in any of its processes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None

    def run(
        self,
        job: Job,
        stop: StopSignal | None = None,
        watch: Callable[[Ledger], None] | None = None,
    ) -> Result:
        """Run the job and rescore it. A crash, a hang or a lack of memory gives an `error` result."""
        ledger = Ledger(job)
        if stop and stop.ending:
            return ledger.close(0.0, stop.ending)
        try:
            packed = pickle.dumps((os.getcwd(), sys.path, cloudpickle.dumps(job)))
        except Exception as error:
            return ledger.close(0.0, error=f"cannot be sent to a worker process: {error}")
        if self._process is None or self._process.popen.poll() is not None:
            self.close()
            self._process = _Process()
        self._process.send(packed)
        try:
            return self._follow(
                self._process, ledger, stop or StopSignal(), watch or (lambda _: None)
            )
        except BaseException:
            self.close()
            raise

    def _follow(
        self, process: "_Process", ledger: Ledger, stop: StopSignal, watch: Callable[[Ledger], None]
    ) -> Result:
        limit = (ledger.job.request.time_limit or math.inf) + OVERRUN_A_TASK * len(
            ledger.job.case.tasks
        )
        slow = False
        sent = time.monotonic()
        started: float | None = None
        deadline = sent + SETUP_SECONDS
        ending: Ending = "finished"
        while True:
            if stop.ending and ending == "finished":
                ending, deadline = stop.ending, time.monotonic() + (STOP_SECONDS if started else 0)
                process.send(STOP)
            event = (
                process.receive(latest=slow)
                if time.monotonic() < deadline + OVERRUN_SECONDS / 4
                else None
            )
            now = time.monotonic()
            seconds = now - started if started else 0.0
            resident = process.resident_bytes()
            self.peak_bytes = max(self.peak_bytes, resident)
            if event is None:
                if resident > MEMORY_SHARE * _MACHINE_BYTES:
                    error = "ran out of memory"
                elif now < deadline:
                    continue
                elif ending == "finished":
                    error = f"hung, and was ended after {now - (started or sent):.1f} s"
                else:
                    error = ""
            elif event.kind == "exit":
                error = process.cause_of_death()
            else:
                if event.kind == "started":
                    started, ledger.setup_seconds = now, now - sent
                    deadline = now + limit + OVERRUN_SECONDS if ending == "finished" else deadline
                if result := book(event, ledger, ending):
                    # A fault may have left the process unsound, and an engine that was cut short may still be running.
                    if result.status == "error" or (
                        ledger.job.solver.exact and result.status not in PROVEN
                    ):
                        self.close()
                    return result
                spent = time.monotonic() - now
                slow = spent > SLOW_SCORE_SECONDS
                deadline += spent if slow else 0
                watch(ledger)
                continue
            self.close()
            return ledger.close(seconds, ending, error)


def book(event: Event, ledger: Ledger, ending: Ending) -> Result | None:
    """Enter an event in the ledger; a final one gives the result."""
    if event.kind in ("progress", "answer"):
        try:
            ledger.enter(event.payload, event.seconds)
        except Exception as error:  # a user's solver can put anything into a schedule
            return ledger.close(
                event.seconds, ending, f"gave an answer that cannot be scored: {error!r}"
            )
    if event.kind == "answer":
        return ledger.close(event.seconds, ending)
    if event.kind == "declined":
        return ledger.close(event.seconds, "declined", message=event.payload)
    return ledger.close(event.seconds, ending, event.payload) if event.kind == "error" else None


class _Process:
    """The pipes are served by threads, so that a stuck child can block neither a send nor a receive."""

    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - closed by kill()
        # Jobs run side by side, so NumPy's own thread pools would only fight them for cores.
        environment = {
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
            "MKL_NUM_THREADS": "1",
            **os.environ,
        }
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__package__}.child import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
            start_new_session=True,
        )
        self._events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(self.popen.stdout,), daemon=True).start()
        threading.Thread(target=self._write, args=(self.popen.stdin,), daemon=True).start()

    def _read(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(Exception), pipe:
            while True:
                self._events.put(pickle.load(pipe))
        self._events.put(Event("exit", 0.0))

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (message := self._messages.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()

    def send(self, message: bytes) -> None:
        self._messages.put(message)

    def receive(self, *, latest: bool) -> Event | None:
        try:
            event = self._events.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None
        while latest and event.kind == "progress" and not self._events.empty():
            event = self._events.get()
        return event

    def resident_bytes(self) -> int:
        with contextlib.suppress(psutil.Error):
            return psutil.Process(self.popen.pid).memory_info().rss
        return 0

    def cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.popen.wait(1)
        code = self.popen.returncode or 0
        if code == -9:
            return "was killed, most likely by the system for lack of memory"
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 300))
        last_words = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join(
            [
                f"crashed ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})",
                *last_words,
            ]
        )

    def kill(self) -> None:
        if self.popen.returncode is None:
            kill_descendants(self.popen.pid)
        if hasattr(os, "killpg"):  # reaches what a crashed child left behind
            with contextlib.suppress(OSError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.kill()
        self.popen.wait()
        self._messages.put(None)
        self._log.close()
