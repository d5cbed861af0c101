"""Running one job in this process, as a stream of events."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ...models import Answer, DeclinedError, InputError, Monitor, Schedule
from ..registry import load_solver
from .verifier import Job


class Event(NamedTuple):
    kind: str  # started, progress, or one of FINAL
    seconds: float  # of set-up for `started`, of solving for the rest
    payload: Any = None


FINAL = ("answer", "declined", "error")


def execute(job: Job, emit: Callable[[Event], None], on_monitor: Callable[[Monitor], None]) -> None:
    """Emit `started`, any `progress`, and exactly one final event."""
    began = time.monotonic()
    monitor = Monitor()
    try:
        solver = load_solver(job.solver.source)
        if prepare := getattr(solver, "prepare", None):
            prepare(job.case)
        setup, limit = time.monotonic() - began, job.request.time_limit
        if limit and job.setup_counts:
            limit = max(limit - setup, limit / 2)
        emit(Event("started", setup))
        monitor = Monitor(
            limit, lambda answer: emit(Event("progress", monitor.seconds, _checked(answer)))
        )
        on_monitor(monitor)
        answer = _checked(solver.solve(job.case, job.request, monitor))
        emit(Event("answer", monitor.seconds, answer))
    except DeclinedError as reason:
        emit(Event("declined", monitor.seconds, str(reason)))
    except InputError as error:
        emit(Event("error", monitor.seconds, str(error)))
    except MemoryError:
        emit(Event("error", monitor.seconds, "ran out of memory"))
    except Exception as error:
        emit(Event("error", monitor.seconds, f"{type(error).__name__}: {error}"))


def _checked(answer: object) -> Answer:
    if isinstance(answer, Schedule):
        return Answer(answer)
    if not isinstance(answer, Answer) or not isinstance(answer.schedule, Schedule | None):
        raise TypeError(
            f"a solver must give an Answer that holds a Schedule, not {type(answer).__name__}"
        )
    return answer
