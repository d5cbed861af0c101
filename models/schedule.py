"""A schedule: when each task starts and how long it takes."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outage:
    """When one task is carried out.

    Args:
        unit: The name of the unit.
        start: The first period, counted from 1. A deferred task has none.
        duration: The number of periods that it occupies. A deferred task has 0.
        task: The name of the task. It defaults to the unit's.
        spills: Whether it begins in mid-period, and so occupies one period more than its mode
            takes.
    """

    unit: str
    start: int | None
    duration: int
    task: str = ""
    _: KW_ONLY
    spills: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "task", self.task or self.unit)
        if not self.duration:
            object.__setattr__(self, "start", None)

    @property
    def periods(self) -> range:
        """The periods that it occupies."""
        if self.start is None:
            return range(0)
        return range(self.start, self.start + self.duration)

    @property
    def work(self) -> int:
        """The periods of work done, which is the duration of its mode."""
        if self.spills and self.duration:
            return self.duration - 1
        return self.duration


@dataclass(frozen=True, init=False)
class Schedule:
    """An outage for each task. Iterating over it gives the outages.

    Args:
        outages: The outages, in any order.
    """

    outages: tuple[Outage, ...]

    def __init__(self, outages: Iterable[Outage]) -> None:
        object.__setattr__(self, "outages", tuple(outages))

    def __iter__(self) -> Iterator[Outage]:
        return iter(self.outages)

    def __len__(self) -> int:
        return len(self.outages)

    @cached_property
    def by_task(self) -> Mapping[str, Outage]:
        """Each outage by the name of its task."""
        return {outage.task: outage for outage in self.outages}

    def to_records(self) -> list[dict[str, Any]]:
        """Rows of unit, start and duration, with the task too if any has a name of its own."""
        named = any(outage.task != outage.unit for outage in self)
        spilling = any(outage.spills for outage in self)
        records = []
        for outage in self:
            record = {"unit": outage.unit, "start": outage.start, "duration": outage.duration}
            if named:
                record["task"] = outage.task
            if spilling:
                record["spills"] = outage.spills
            records.append(record)
        return records

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]]) -> "Schedule":
        """The schedule that `to_records` wrote.

        Args:
            records: Rows with the keys unit, start and duration, and perhaps task.
        """
        return cls(
            Outage(
                str(record["unit"]),
                record["start"],
                record["duration"],
                record.get("task", ""),
                spills=record.get("spills", False),
            )
            for record in records
        )

    def to_frame(self) -> "pd.DataFrame":
        """The records as a pandas frame."""
        import pandas as pd

        frame = pd.DataFrame(self.to_records() or {"unit": [], "start": [], "duration": []})
        return frame.astype({"start": "Int64"})
