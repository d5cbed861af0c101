"""Live progress on standard error: a panel on a terminal, and a line now and then elsewhere."""

import threading
import time
from collections.abc import Callable
from typing import Self

from rich.text import Text

from ...models import Result
from ...models.text import printable
from ..infeasibility.follow_up import BEST_EFFORT
from ..registry import BUILT_IN, ENGINES
from ..results.figures import figure
from ..runner.portfolio import ProgressUpdate
from .console import console, note

LINE_SECONDS = 5.0  # between two lines about solvers that are still running
SLOW_START_SECONDS = 3.5
MOST_LINES = 12
COMPILING = (
    "Still starting. The first run compiles the solvers, which is not counted as their time."
)


class LiveProgress:
    """The `progress` function of the commands. It shows its panel inside a `with`.

    Args:
        announce: Prints the verdict that comes before the engines confirm it.
    """

    def __init__(self, announce: Callable[[str], None] = note) -> None:
        self._announce = announce
        self._began = time.monotonic()
        self._last_line = self._began
        self._descriptions: dict[str, str] = {}
        self._starting_since: dict[str, float] = {}
        self._shown_tracebacks: set[str] = set()
        self._slow_start = threading.Timer(SLOW_START_SECONDS, self._explain_wait)
        self._panel = None
        terminal = console(stderr=True)
        if terminal.is_terminal:
            from rich.live import Live

            self._panel = Live(
                console=terminal, transient=True, get_renderable=self._render, redirect_stdout=False
            )

    def __enter__(self) -> Self:
        self._slow_start.start()
        if self._panel:
            self._panel.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._slow_start.cancel()
        if self._panel:
            self._panel.stop()

    def __call__(self, update: ProgressUpdate) -> None:
        """Show a change in one solver's run."""
        name = f"{update.solver} seed {update.seed}"
        self._descriptions[name] = _describe(update)
        self._starting_since.pop(name, None)
        if update.state == "starting" and update.solver in (*BUILT_IN, BEST_EFFORT):
            self._starting_since[name] = time.monotonic()
        if update.result:
            self._show_traceback(name, update.result)
        has_figures = update.objective is not None or update.bound is not None
        is_due = has_figures and time.monotonic() - self._last_line >= LINE_SECONDS
        if not self._panel and (update.result or is_due):
            self._last_line = time.monotonic()
            note(f"{name}: {self._descriptions[name]}")
        if update.verdict:
            self._show_verdict(update.verdict)

    def _show_verdict(self, verdict: str) -> None:
        """Print it above the panel, which would otherwise draw over standard output."""
        if self._panel:
            self._panel.stop()
        self._announce(verdict)
        if self._panel:
            self._panel.start()

    def _show_traceback(self, name: str, result: Result) -> None:
        """Print a traceback, unless another seed has already given the same one."""
        if result.traceback and result.traceback not in self._shown_tracebacks:
            self._shown_tracebacks.add(result.traceback)
            note(f"{name} failed.\n{result.traceback.rstrip()}")

    def _explain_wait(self) -> None:
        """Say why nothing has happened, if a solver is still starting."""
        now = time.monotonic()
        if any(now - since > SLOW_START_SECONDS - 1 for since in [*self._starting_since.values()]):
            note(COMPILING)

    def _render(self) -> Text:
        latest = list(self._descriptions.items())[-MOST_LINES:]
        lines = [f"{name:<20} {description}" for name, description in latest]
        seconds = time.monotonic() - self._began
        lines.append(f"{seconds:.0f} s; Ctrl-C stops and shows the best so far")
        return Text(printable("\n".join(lines)))


def _describe(update: ProgressUpdate) -> str:
    """A run's state in a few words."""
    result = update.result
    if update.state == "starting":
        return "starting"
    if result is None and update.objective is None and update.bound is None:
        return "searching"
    if result is None and update.solver in ("dp", *ENGINES):  # their best may have been handed over
        return f"bound {figure(update.bound)}, against a best of {figure(update.objective)}"
    if result is None:
        return f"best {figure(update.objective)}, bound {figure(update.bound)}"
    if update.solver == BEST_EFFORT and result.status == "unknown":
        return f"finished, {result.seconds:.1f} s"  # the status speaks only of valid schedules
    parts: list[str] = [result.status if result.ending == "finished" else result.ending]
    if result.objective is not None and not result.inherited:
        parts.append(figure(result.objective))
    return ", ".join([*parts, f"{result.seconds:.1f} s"])
