"""The parent's handle on a worker process: its pipes, its output, its memory and its end.

Its descendants count too, because a solver may start an engine as a program, and because on Windows
the python.exe of a virtual environment only launches the real interpreter.
"""

import contextlib
import logging
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO

import psutil

from ...models.machine import memory_limit
from ...models.text import printable
from .runs import Command, Died, Reply

logger = logging.getLogger(__name__)


KILLED = "was killed, most likely by the system for lack of memory"
LONGEST_LINE = 65_536  # bytes; a longer line of a solver's output is shown in pieces
DRAIN_SECONDS = 0.3  # to pass on what a process printed before it ended
# Runs go side by side, so the thread pools of NumPy's libraries would only fight them for cores.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

MEMORY_SHARE = 0.8  # of the limit; past it a solver is ended, before the system swaps or kills
RECOUNT_SECONDS = 0.5  # between two searches for descendants, each of which reads every process


class WorkerProcess:
    """Threads serve its pipes, so that a stuck process can block neither a send nor a receive.

    Args:
        shows_prints: Whether its output goes to standard error, as a user's solver's should. If
            not, it is logged.

    Attributes:
        label: What its log records are prefixed with.
    """

    def __init__(self, *, shows_prints: bool) -> None:
        self.label = "worker"
        self._shows_prints = shows_prints
        self._last_line = ""
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._commands: queue.SimpleQueue[Command | None] = queue.SimpleQueue()
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", f"from {__package__}.child import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**ONE_THREAD, **os.environ, "PYTHONIOENCODING": "utf-8:backslashreplace"},
            # Either keeps a Ctrl-C at the terminal from reaching the worker.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.tree = ProcessTree(self._popen.pid)
        _serve(self._write_commands, self._popen.stdin)
        _serve(self._read_replies, self._popen.stdout)
        self._printer = _serve(self._read_prints, self._popen.stderr)

    @property
    def is_alive(self) -> bool:
        """Whether the process has not exited."""
        return self._popen.poll() is None

    def send(self, command: Command) -> None:
        """Queue a command for the process."""
        self._commands.put(command)

    def receive(self, seconds: float) -> list[Reply]:
        """All the replies that have come, after waiting this long at most for the first."""
        try:
            first = self._replies.get(timeout=seconds)
        except queue.Empty:
            return []
        return [first, *(self._replies.get() for _ in range(self._replies.qsize()))]

    def cause_of_death(self) -> str:
        """Why the process ended by itself, with the last line that it printed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(1)
        self._printer.join(DRAIN_SECONDS)
        code = self._popen.returncode or 0
        if code == -9:
            return KILLED
        cause = f"crashed (exit code {code})"
        if code < 0:
            cause = f"crashed ({signal.strsignal(-code)})"
        if self._last_line:
            return f"{cause}: {self._last_line[-300:]}"
        return cause

    def kill(self) -> None:
        """End the process and all that it has started."""
        if self._popen.returncode is None:
            kill_descendants(self._popen.pid)
        if hasattr(os, "killpg"):  # reaches what a crashed process has left behind
            with contextlib.suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.kill()
        self._popen.wait()
        self._commands.put(None)
        self._printer.join(DRAIN_SECONDS)

    def _write_commands(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            for command in iter(self._commands.get, None):
                pickle.dump(command, pipe, protocol=5)
                pipe.flush()

    def _read_replies(self, pipe: IO[bytes]) -> None:
        """Queue the replies, and give the log records to this process's loggers."""
        # Unpickling what a user's solver put into an answer can raise anything.
        with contextlib.suppress(Exception), pipe:
            while True:
                message = pickle.load(pipe)
                if isinstance(message, logging.LogRecord):
                    message.msg = f"{self.label}: {message.msg}"
                    logging.getLogger(message.name).handle(message)
                else:
                    self._replies.put(message)
        self._replies.put(Died())

    def _read_prints(self, pipe: IO[bytes]) -> None:
        """Show or log each line of output, with control characters spelt out."""
        with pipe:
            for raw in iter(lambda: pipe.readline(LONGEST_LINE), b""):
                line = printable(raw.decode("utf-8", "replace").rstrip("\r\n"))
                self._last_line = line.strip() or self._last_line
                if not self._shows_prints:
                    logger.debug("%s: %s", self.label, line)
                    continue
                # With standard error closed, go on reading, or the solver would block.
                with contextlib.suppress(OSError, ValueError, AttributeError):
                    sys.stderr.write(f"{line}\n")


def _serve(function: Callable[[IO[bytes]], None], pipe: IO[bytes] | None) -> threading.Thread:
    """Call a function on a pipe, in a thread of its own."""
    thread = threading.Thread(target=function, args=(pipe,), daemon=True)
    thread.start()
    return thread


def _descendants(pid: int) -> list[psutil.Process]:
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def kill_descendants(pid: int) -> None:
    """Kill every process that this one has started, directly or not."""
    for process in _descendants(pid):
        with contextlib.suppress(psutil.Error):
            process.kill()


class ProcessTree:
    """Measures a process and its descendants."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._members: list[psutil.Process] = []
        self._counted = -math.inf

    def resident_bytes(self) -> int:
        """The memory that they hold now."""
        if time.monotonic() - self._counted > RECOUNT_SECONDS:
            self._counted = time.monotonic()
            with contextlib.suppress(psutil.Error):
                self._members = [psutil.Process(self._pid), *_descendants(self._pid)]
        total = 0
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                total += member.memory_info().rss
        return total


class MemoryGuard:
    """Watches the memory that the workers of one pool hold between them."""

    def __init__(self) -> None:
        self._allowed = MEMORY_SHARE * memory_limit()
        self._held: dict[ProcessTree, int] = {}
        self._lock = threading.Lock()

    def must_end(self, tree: ProcessTree, resident: int) -> bool:
        """Note the bytes that a worker holds. True if all hold too much, and it holds the most."""
        with self._lock:
            self._held[tree] = resident
            total = sum(self._held.values())
            return total > self._allowed and resident == max(self._held.values())

    def forget(self, tree: ProcessTree) -> None:
        """Stop counting a worker that has ended."""
        with self._lock:
            self._held.pop(tree, None)
