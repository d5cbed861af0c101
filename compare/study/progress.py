"""How far a study has come: a bar on a terminal, and a line now and then in a log."""

import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ...models.text import counted

FIRST_LINE_SECONDS = 2.0  # the time between two lines of a log doubles from this
LONGEST_LINE_SECONDS = 60.0


class StudyProgress:
    """Shows the count of finished runs and the time left, on standard error.

    Args:
        total: The runs of the study.
        stored: Those of them that were finished before it started.
        shown: Whether to show anything.
    """

    def __init__(self, total: int, stored: int, *, shown: bool) -> None:
        self._total = total
        self._stored = stored
        self._began = time.monotonic()
        self._line_seconds = FIRST_LINE_SECONDS
        self._next_line = FIRST_LINE_SECONDS
        self._console = Console(stderr=True, highlight=False, soft_wrap=True, quiet=not shown)
        self._has_bar = shown and self._console.is_terminal
        columns = (BarColumn(), TextColumn("{task.description}"))
        self._bar = Progress(*columns, console=self._console, transient=True)
        self._task = self._bar.add_task(self._sentence(stored), total=total, completed=stored)

    def start(self) -> None:
        """Say what there is to do."""
        to_do = self._total - self._stored
        runs = counted(self._total, "run")
        self._console.print(f"{runs}: {self._stored:,} stored, {to_do:,} to do.")
        if self._has_bar:
            self._bar.start()

    def show(self, done: int) -> None:
        """Bring the count up to date."""
        if self._has_bar:
            self._bar.update(self._task, completed=done, description=self._sentence(done))
        elif time.monotonic() - self._began >= self._next_line:
            self._console.print(self._sentence(done))
            self._line_seconds = min(2 * self._line_seconds, LONGEST_LINE_SECONDS)
            self._next_line += self._line_seconds

    def stop(self, done: int) -> None:
        """Take the bar away, and say how to go on if runs are missing."""
        if self._has_bar:
            self._bar.stop()
        if done < self._total:
            self._console.print(f"{self._count(done)} are stored; the same command resumes.")

    def _count(self, done: int) -> str:
        return f"{done:,} of {counted(self._total, 'run')}"

    def _sentence(self, done: int) -> str:
        """The count and the time left, judged by the runs made since this start."""
        if done == self._stored:
            return self._count(done)
        seconds_a_run = (time.monotonic() - self._began) / (done - self._stored)
        left = timedelta(seconds=round(seconds_a_run * (self._total - done)))
        return f"{self._count(done)}, about {left} left"
