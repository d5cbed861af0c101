"""The messages between the parent and a worker process.

The parent sends `Prepare`, and the worker answers `Ready`. The parent then sends `Begin`, and may
follow it with `Offer` and `Stop`. The worker sends any number of `Report`s and log records, and
ends with one `Done`.
"""

import pickle
from dataclasses import dataclass
from typing import Any, Self

from ...models import Schedule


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
