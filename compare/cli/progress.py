"""Live progress on standard error: a redrawn panel on a terminal, and occasional lines elsewhere."""

import threading
import time
from typing import Self

from rich.live import Live
from rich.text import Text

from ...models import Result
from ...models.text import printable
from ..results.verdict import figure
from ..runner.verifier import Job, Ledger
from .console import console, note

LINE_SECONDS = 5.0
SLOW_START_SECONDS = 3.0
MOST_LINES = 12


class LiveProgress:
    def __init__(self) -> None:
        self._began = self._last_line = time.monotonic()
        self._states: dict[str, str] = {}
        self._compiling = threading.Timer(SLOW_START_SECONDS, self._explain_wait)
        terminal = console(stderr=True)
        self._live = None
        if terminal.is_terminal:
            self._live = Live(
                console=terminal, transient=True, get_renderable=self._panel, redirect_stdout=False
            )

    def __enter__(self) -> Self:
        self._compiling.start()
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._compiling.cancel()
        if self._live:
            self._live.stop()

    def _explain_wait(self) -> None:
        if any(
            state == "starting" and name.startswith(("aco", "greedy", "anneal"))
            for name, state in list(self._states.items())
        ):
            note(
                "Still starting. The first run compiles the colony, which takes about 15 s and is not timed."
            )

    def _panel(self) -> Text:
        lines = [f"{name:<20} {state}" for name, state in list(self._states.items())[-MOST_LINES:]]
        return Text(
            printable(
                "\n".join(
                    [
                        *lines,
                        f"{time.monotonic() - self._began:.0f} s; Ctrl-C stops and shows the best so far",
                    ]
                )
            )
        )

    def waiting(self, job: Job) -> None:
        self._states[f"{job.solver.name} seed {job.request.seed}"] = "starting"

    def running(self, ledger: Ledger) -> None:
        state = f"best {figure(ledger.objective)}, bound {figure(ledger.bound)}"
        known = ledger.objective is not None or ledger.bound is not None
        due = known and time.monotonic() - self._last_line >= LINE_SECONDS
        self._show(f"{ledger.job.solver.name} seed {ledger.job.request.seed}", state, announce=due)

    def finished(self, result: Result) -> None:
        status = result.status if result.ending == "finished" else result.ending
        best = "" if result.objective is None else f", {figure(result.objective)}"
        self._show(
            f"{result.solver} seed {result.seed}",
            f"{status}{best}, {result.seconds:.1f} s",
            announce=True,
        )

    def _show(self, name: str, state: str, *, announce: bool) -> None:
        self._states[name] = state
        if announce and not self._live:
            self._last_line = time.monotonic()
            note(f"{name}: {state}")
