"""A process together with its descendants.

They count because a solver may start an engine as a program, and because on Windows the python.exe
of a virtual environment only launches the real interpreter.
"""

import contextlib
import math
import threading
import time

import psutil

from ...models.machine import memory_limit

MEMORY_SHARE = 0.8  # of the limit; past it a solver is ended, before the system swaps or kills
RECOUNT_SECONDS = 0.5  # between two searches for descendants, each of which reads every process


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
