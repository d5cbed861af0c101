"""What a worker can be asked to do, how its caller steers it, and the messages that carry both.

The parent sends `Prepare`, and the worker answers `Ready`. The parent then sends `Begin`, and may
follow it with `Offer` and `Stop`. The worker sends any number of `Report`s and log records, and
ends with one `Done`.
"""

import math
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self, TypeVar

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


@dataclass(frozen=True)
class Parcel:
    """A pickled object. Its NumPy arrays are kept beside the pickle, so that none is copied."""

    pickled: bytes
    buffers: list[pickle.PickleBuffer]

    @classmethod
    def of(cls, content: object) -> Self:
        """Pack anything, even a class that was defined in a script or a notebook."""
        import cloudpickle

        buffers: list[pickle.PickleBuffer] = []
        return cls(cloudpickle.dumps(content, protocol=5, buffer_callback=buffers.append), buffers)

    def open(self) -> Any:
        """Unpack the object."""
        return pickle.loads(self.pickled, buffers=self.buffers)


@dataclass(frozen=True)
class Prepare:
    """Prepare a solver or an analysis. Without a case, the worker uses the one that it has."""

    work: Parcel
    case: Parcel | None
    folder: str
    import_path: list[str]
    log_level: int


@dataclass(frozen=True)
class Begin:
    """Start the clock and solve."""

    request: Parcel


@dataclass(frozen=True)
class Offer:
    """Another solver has found this schedule."""

    schedule: Schedule


@dataclass(frozen=True)
class Stop:
    """Hand in the best so far."""


@dataclass(frozen=True)
class Ready:
    """Importing and compiling are over, and took this long."""

    seconds: float


@dataclass(frozen=True)
class Report:
    """A solver's answer or an analysis's finding, and when it was made."""

    content: Any
    seconds: float


@dataclass(frozen=True)
class Done:
    """The run is over. `reusable` is false if it failed or left a thread running."""

    seconds: float
    declined: str | None = None
    error: str = ""
    traceback: str = ""
    reusable: bool = True


@dataclass(frozen=True)
class Died:
    """Stands for the end of the worker's pipe."""


Command = Prepare | Begin | Offer | Stop
Reply = Ready | Report | Done | Died
