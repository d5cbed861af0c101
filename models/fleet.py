"""The units and the work that is due on them. Periods count from 1."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from .frozen import freeze_numbers, freeze_sequences
from .lattice import exact


@dataclass(frozen=True)
class Unit:
    """A generating unit.

    Args:
        name: A name that no other unit has.
        capacity_mw: What it can produce when it is in service.
        forced_outage_rate: The chance that it has failed. Without one it never fails.
        area: The name of the area that it is in.
        marginal_cost: Money for each MWh that it produces.
    """

    name: str
    capacity_mw: Fraction
    forced_outage_rate: Fraction | None = None
    area: str | None = None
    _: KW_ONLY
    marginal_cost: Fraction | None = None

    def __post_init__(self) -> None:
        freeze_numbers(self, "capacity_mw", "forced_outage_rate", "marginal_cost")


@dataclass(frozen=True)
class Mode:
    """One way to carry out a task: a duration, and what it needs in each of its periods.

    Args:
        duration: The length of the outage, in periods.
        usage: For each resource's name, the amount needed in each period. It may be given as a
            mapping, and a single amount stands for every period.
    """

    duration: int
    usage: tuple[tuple[str, tuple[Fraction, ...]], ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.usage
        if isinstance(given, Mapping):
            given = given.items()
        profiles = []
        for resource, amounts in given:
            if not isinstance(amounts, list | tuple):
                amounts = [amounts]
            profile = tuple(map(exact, amounts))
            if len(profile) == 1 and any(profile):
                profile *= self.duration
            if any(profile):
                profiles.append((resource, profile))
        object.__setattr__(self, "usage", tuple(sorted(profiles)))

    def spilled(self) -> "Mode":
        """The same work begun in mid-period, so that it touches one period more.

        Each period then holds parts of two periods of work, and needs the greater of their amounts.
        """
        usage = []
        for resource, profile in self.usage:
            inner = map(max, profile, profile[1:])
            usage.append((resource, (profile[0], *inner, profile[-1])))
        return Mode(self.duration + 1, tuple(usage))


@dataclass(frozen=True)
class Task:
    """Maintenance that is due on one unit.

    Args:
        name: A name that no other task has. A unit's main task usually has the unit's name.
        unit: The name of the unit.
        modes: The normal duration first, and then any shortened ones.
        earliest: The first period that the outage may occupy.
        latest: The last period that it may occupy. None is the end of the horizon.
        can_defer: Whether the task may be left out of the schedule.
        outage_mw: The MW that a partial outage takes. None takes the whole unit.
        fixed_start: Makes this a known outage, which starts here and takes its normal duration.
        requested_start: The start that its owner asked for.
        request_weight: The cost of each period between its start and the requested one.
        by_start: For a task whose duration or needs depend on when it starts, each start that it
            may take and its mode there. It may be given as a mapping. `modes` then holds one mode,
            whose duration is the cut if the task is deferred.
    """

    name: str
    unit: str
    modes: tuple[Mode, ...]
    earliest: int = 1
    latest: int | None = None
    can_defer: bool = False
    _: KW_ONLY
    outage_mw: Fraction | None = None
    fixed_start: int | None = None
    requested_start: int | None = None
    request_weight: Fraction = Fraction(1)
    by_start: tuple[tuple[int, Mode], ...] = ()

    def __post_init__(self) -> None:
        freeze_numbers(self, "outage_mw", "request_weight")
        freeze_sequences(self, "modes")
        starts = dict(self.by_start)
        object.__setattr__(self, "by_start", tuple(sorted(starts.items())))

    @property
    def duration(self) -> int:
        """The normal duration."""
        return self.modes[0].duration

    @property
    def label(self) -> str:
        """How a message names the task, such as "unit A" or "task mill (unit A)"."""
        if self.name == self.unit:
            return f"unit {self.unit}"
        return f"task {self.name} (unit {self.unit})"

    @property
    def durations(self) -> list[int]:
        """Every duration that the task can take at some start, the longest first."""
        modes = [mode for _, mode in self.by_start] or self.modes
        return sorted({mode.duration for mode in modes}, reverse=True)

    def mode(self, duration: int) -> Mode | None:
        """The one of `modes` that has this duration, if any has."""
        return next((mode for mode in self.modes if mode.duration == duration), None)

    def modes_at(self, start: int) -> tuple[Mode, ...]:
        """The modes that the task can take from this start, the normal one first."""
        if not self.by_start:
            return self.modes
        if start in self._mode_by_start:
            return (self._mode_by_start[start],)
        return ()

    def mode_at(self, start: int, duration: int) -> Mode | None:
        """The mode of an outage with this start and duration, if the task can take it."""
        return next((mode for mode in self.modes_at(start) if mode.duration == duration), None)

    def normal_duration(self, start: int) -> int:
        """The duration from this start when the task is not shortened."""
        return (self.modes_at(start) or self.modes)[0].duration

    def cut(self, duration: int) -> int:
        """The periods of work lost at this duration. One that follows from the start loses none."""
        if self.by_start and duration:
            return 0
        return self.duration - duration

    @cached_property
    def _mode_by_start(self) -> Mapping[int, Mode]:
        return dict(self.by_start)
