"""A worker process. Jobs and stop requests arrive on standard input; events leave on standard output."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

import psutil

from ...models import Monitor
from .execution import Event, execute

STOP = b""


def kill_descendants(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                process.kill()


class _Child:
    def __init__(self, inbox: BinaryIO, outbox: BinaryIO) -> None:
        self._inbox, self._outbox = inbox, outbox
        self._jobs: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
        self._sending = threading.Lock()
        self._stop_asked = threading.Event()
        self._monitor = Monitor()

    def serve(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while True:
            packed, self._stop_asked = self._jobs.get()
            try:
                folder, sys.path[:], body = pickle.loads(packed)
                os.chdir(folder)
                job = pickle.loads(body)
            except Exception as error:
                self._emit(
                    Event("error", 0.0, f"cannot load the job: {type(error).__name__}: {error}")
                )
            else:
                execute(job, self._emit, self._watch)

    def _watch(self, monitor: Monitor) -> None:
        self._monitor = monitor
        if self._stop_asked.is_set():
            monitor.stop()

    def _listen(self) -> None:
        stop_asked = threading.Event()
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                if (message := pickle.load(self._inbox)) == STOP:
                    stop_asked.set()
                    self._monitor.stop()
                else:
                    stop_asked = threading.Event()
                    self._jobs.put((message, stop_asked))
        # The parent has gone, perhaps by kill -9; nothing may outlive it.
        kill_descendants(os.getpid())
        os._exit(0)

    def _emit(self, event: Event) -> None:
        packed = pickle.dumps(event)
        with self._sending:
            self._outbox.write(packed)
            self._outbox.flush()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a solver prints or reads must stay out of the two channels.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    _Child(inbox, outbox).serve()
