"""The protocol between a solver, ours or a user's, and whatever runs it."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, Protocol

from .case import Case
from .schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to run. `parameters` holds only what the user set, already parsed."""

    seed: int = 1
    time_limit: float | None = None
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    start: Schedule | None = None  # a feasible schedule to improve on
    use_all_time: bool = False  # the user chose the time limit, so do not give up before it


@dataclass(frozen=True)
class Answer:
    """A solver's claims, which the evaluator then checks. `objective` may be left to the evaluator."""

    schedule: Schedule | None = None
    _: KW_ONLY
    objective: float | Fraction | None = None
    bound: float | Fraction | None = None  # of the true objective
    proven: bool = False  # the schedule is optimal or, without one, none exists
    settled: bool = False  # the moves and cut that rank before the objective are proven least
    message: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)  # as used, defaults included
    statistics: Mapping[str, float] = field(default_factory=dict)


class Monitor:
    """A running solver's clock, and its line to the outside."""

    def __init__(self, time_limit: float | None = None, listener: Callable[[Answer], None] | None = None) -> None:
        self._began = time.monotonic()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._listener = listener
        self._stopped = threading.Event()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._stopped.is_set() else max(0.0, self._time_limit - self.seconds)

    def should_stop(self) -> bool:
        return self.seconds_left <= 0

    def stop(self) -> None:
        self._stopped.set()

    def report(self, answer: Answer) -> None:
        """Pass on a better feasible schedule or bound, so that it survives a crash or Ctrl-C."""
        if self._listener:
            self._listener(answer)


class Solver(Protocol):
    """Anything with this method is a solver. It may raise DeclinedError, and may also have:

    - `parameters`: a mapping from the names that `--set` accepts to a `Parameter`;
    - `exact = True`, to run once beside `mip` and `cp`, not once for each seed;
    - `check_parameters(given)`, to refuse with InputError what a `Parameter` cannot;
    - `prepare(case)`, for importing and compiling before the clock starts.
    """

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer: ...
