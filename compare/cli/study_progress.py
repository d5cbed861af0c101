"""How far a study has come and the time left: a bar on a terminal, and a line now and then in a log."""

import time
from datetime import timedelta

from rich import progress

from ...models.text import counted
from .console import console, note

LOG_SECONDS = (2.0, 60.0)  # between the first two lines of a log, doubling up to the second figure


class Progress:
    def __init__(self, total: int, stored: int, *, shown: bool) -> None:
        self._total, self._stored, self._shown = total, stored, shown
        self._began = time.monotonic()
        self._log_every = self._next_log = LOG_SECONDS[0]
        terminal = console(stderr=True)
        self._on_terminal = shown and terminal.is_terminal
        columns = (progress.BarColumn(), progress.TextColumn("{task.description}"))
        self._bar = progress.Progress(*columns, console=terminal, transient=True)
        self._task = self._bar.add_task(self._sentence(stored), total=total, completed=stored)

    def start(self) -> None:
        if self._shown:
            note(
                f"{counted(self._total, 'run')}: {self._stored:,} stored, {self._total - self._stored:,} to do."
            )
        if self._on_terminal:
            self._bar.start()

    def show(self, done: int) -> None:
        if self._on_terminal:
            self._bar.update(self._task, completed=done, description=self._sentence(done))
        elif self._shown and time.monotonic() - self._began >= self._next_log:
            note(self._sentence(done))
            self._log_every = min(2 * self._log_every, LOG_SECONDS[1])
            self._next_log += self._log_every

    def stop(self, done: int) -> None:
        if self._on_terminal:
            self._bar.stop()
        if self._shown and done < self._total:
            note(f"{done:,} of {counted(self._total, 'run')} are stored; the same command resumes.")

    def _sentence(self, done: int) -> str:
        count = f"{done:,} of {counted(self._total, 'run')}"
        if done == self._stored:
            return count
        seconds = (time.monotonic() - self._began) * (self._total - done) / (done - self._stored)
        return f"{count}, about {timedelta(seconds=round(seconds))} left"
