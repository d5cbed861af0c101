"""What a worker can be asked to do, and how its caller steers it meanwhile."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from ...models import Case, Monitor, Request, Schedule
from ...models.result import Ending
from ..registry import Entry

Finding_co = TypeVar("Finding_co", covariant=True)


@dataclass(frozen=True)
class SolverRun:
    """One run of one solver on one case."""

    case: Case
    solver: Entry
    request: Request


class Analysis(Protocol[Finding_co]):
    """Work on a case, other than solving it, that needs a time limit and a process of its own."""

    def prepare(self, case: Case) -> None:
        """Import what the work needs."""

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator[Finding_co]:
        """Yield each finding as it is made, so that it survives an early end."""


class Completion(NamedTuple):
    """How a worker's run ended. `error` is empty unless it went wrong."""

    ending: Ending = "finished"
    seconds: float = 0.0
    setup_seconds: float = 0.0
    message: str = ""
    error: str = ""
    traceback: str = ""


class Supervisor:
    """Steers one run from outside. Any thread may stop the run or set the attributes.

    Attributes:
        ending: Why the run must hand in its best and end, or None while it may go on.
        incumbent: The best schedule that other solvers have found, to be passed to the solver.
        kill_time: When, on the monotonic clock, to end the process if the run is not over.
        peak_bytes: The most memory that the run has been seen to hold.
    """

    def __init__(self) -> None:
        self.ending: Ending | None = None
        self.incumbent: Schedule | None = None
        self.kill_time = math.inf
        self.peak_bytes = 0

    def stop(self, ending: Ending) -> None:
        """Ask the run to end. The first reason given is the one that its result shows."""
        self.ending = self.ending or ending

    def poll(self) -> None:
        """Called many times a second during the run, for a subclass that has something to watch."""

    def begin(self, request: Request, prepare_seconds: float) -> Request:
        """Called once the solver has imported and compiled, to settle its request.

        Args:
            request: The request as it was submitted.
            prepare_seconds: How long importing and compiling took.
        """
        return request
