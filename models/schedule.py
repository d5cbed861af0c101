"""A schedule: when each task starts and how long it takes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outage:
    """A deferred task has no start and a duration of 0. `task` defaults to the unit's name."""

    unit: str
    start: int | None
    duration: int
    task: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "task", self.task or self.unit)
        if not self.duration:
            object.__setattr__(self, "start", None)

    @property
    def periods(self) -> range:
        return range(0) if self.start is None else range(self.start, self.start + self.duration)


@dataclass(frozen=True, init=False)
class Schedule:
    outages: tuple[Outage, ...]

    def __init__(self, outages: Iterable[Outage]) -> None:
        object.__setattr__(self, "outages", tuple(outages))

    def __iter__(self) -> Iterator[Outage]:
        return iter(self.outages)

    def __len__(self) -> int:
        return len(self.outages)

    @cached_property
    def by_task(self) -> Mapping[str, Outage]:
        return {outage.task: outage for outage in self.outages}

    def to_records(self) -> list[dict[str, Any]]:
        """Rows of unit, start and duration, with a task column if any task has a name of its own."""
        named = any(outage.task != outage.unit for outage in self)
        return [
            {"unit": outage.unit, "start": outage.start, "duration": outage.duration}
            | ({"task": outage.task} if named else {})
            for outage in self
        ]

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]]) -> "Schedule":
        return cls(
            Outage(str(row["unit"]), row["start"], row["duration"], row.get("task", ""))
            for row in records
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(self.to_records() or {"unit": [], "start": [], "duration": []})
        return frame.astype({"start": "Int64"})
