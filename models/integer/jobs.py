"""A task in whole numbers: the placements that it may take, and what it uses at each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, TypeVar

MW_ROW = 0  # the system's reserve; what is used of this row is the MW out

_Value = TypeVar("_Value")


class Placement(NamedTuple):
    """A task's duration, and the period in which it starts."""

    duration: int
    start: int

    @property
    def end(self) -> int:
        """The first period after the outage."""
        return self.start + self.duration


DEFERRED = Placement(0, 0)


def stretches(values: Iterable[_Value]) -> Iterator[tuple[int, int, _Value]]:
    """The offset, length and value of each run of equal values."""
    offset = 0
    for value, run in groupby(values):
        length = len(list(run))
        yield offset, length, value
        offset += length


@dataclass(frozen=True)
class JobMode:
    """One way to carry out a job.

    Attributes:
        duration: Its length in periods.
        starts: Where it may start, ascending; a range if there is no hole.
        usage: Each row that it uses, with its amount in each of its periods.
    """

    duration: int
    starts: Sequence[int]
    usage: tuple[tuple[int, tuple[int, ...]], ...]

    @property
    def out(self) -> tuple[int, ...]:
        """The steps of MW that it takes out in each of its periods."""
        if self.usage and self.usage[0][0] == MW_ROW:
            return self.usage[0][1]
        return (0,) * self.duration


@dataclass(frozen=True)
class Job:
    """One task, or several identical ones.

    Attributes:
        tasks: Their positions in the case.
        size: The most MW that each takes out in a period, in steps of the reserve's row.
        duration: The normal duration.
        modes: The longest first. Modes of one duration have no start in common.
        can_defer: Whether it may be left out.
        planned: Where a replan had it. Any other placement counts as a move.
        by_start: Whether its mode follows from its start, so that a shorter one is no lost work.
    """

    tasks: tuple[int, ...]
    size: int
    duration: int
    modes: tuple[JobMode, ...]
    can_defer: bool
    planned: Placement | None = None
    by_start: bool = False

    @property
    def count(self) -> int:
        """The number of its tasks."""
        return len(self.tasks)

    @property
    def least_size(self) -> int:
        """The least MW that it takes out in a period in which it runs."""
        return min((min(mode.out) for mode in self.modes), default=self.size)

    def energies(self) -> list[int]:
        """What each mode takes out, summed over its periods, and 0 for deferral."""
        return [sum(mode.out) for mode in self.modes] + [0] * self.can_defer

    def placements(self) -> Iterator[Placement]:
        """Every placement that it may take, mode by mode, with deferral last."""
        for mode in self.modes:
            for start in mode.starts:
                yield Placement(mode.duration, start)
        if self.can_defer:
            yield DEFERRED

    def durations(self) -> list[int]:
        """The durations that it may take, the longest first, with 0 for deferral."""
        durations = list(dict.fromkeys(mode.duration for mode in self.modes))
        if self.can_defer:
            durations.append(0)
        return durations

    def lost_work(self, duration: int) -> int:
        """The periods of work that one of its tasks loses at this duration."""
        if self.by_start and duration:
            return 0
        return self.duration - duration

    def reach(self) -> range:
        """From the first period in which the job can be out to the last."""
        first = min((mode.starts[0] for mode in self.modes), default=0)
        stop = max((mode.starts[-1] + mode.duration for mode in self.modes), default=0)
        return range(first, stop)

    def compulsory_part(self) -> range:
        """The periods in which it is out wherever it starts."""
        if self.can_defer or not self.modes:
            return range(0)
        latest_start = max(mode.starts[-1] for mode in self.modes)
        earliest_end = min(mode.starts[0] + mode.duration for mode in self.modes)
        return range(latest_start, earliest_end)

    def peak_usage(self) -> dict[int, int]:
        """For each row that it can use, the most that one of its tasks needs in a period."""
        peaks: dict[int, int] = {}
        for mode in self.modes:
            for row, profile in mode.usage:
                peaks[row] = max(peaks.get(row, 0), *profile)
        return peaks

    def mode_at(self, placement: Placement) -> JobMode | None:
        """The mode of a placement; None if it is deferral or is not allowed."""
        duration, start = placement
        for mode in self.modes:
            if mode.duration == duration and start in mode.starts:
                return mode
        return None

    def allows(self, placement: Placement) -> bool:
        """Whether it may take this placement."""
        duration, _ = placement
        if not duration:
            return self.can_defer
        return self.mode_at(placement) is not None

    def moves(self, placement: Placement) -> bool:
        """Whether this placement counts as a move in a replan."""
        return self.planned is not None and placement != self.planned

    def only(self, placements: Iterable[Placement]) -> "Job":
        """The job with none of its placements but these."""
        kept = set(placements)
        modes = []
        for mode in self.modes:
            starts = tuple(start for start in mode.starts if (mode.duration, start) in kept)
            if starts:
                modes.append(replace(mode, starts=starts))
        return replace(self, modes=tuple(modes), can_defer=self.can_defer and DEFERRED in kept)
