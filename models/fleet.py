"""The units and the work that is due on them. Periods count from 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any


def exact(value: Any) -> Fraction:
    """The decimal a person wrote: 0.1 is one tenth, not the float nearest to it."""
    return value if isinstance(value, Fraction) else Fraction(str(value))


def freeze(record: object, *, numbers: str = "", series: str = "", sequences: str = "") -> None:
    """Make the named fields of a frozen dataclass exact and immutable, whatever the caller passed."""
    for name in numbers.split():
        if getattr(record, name) is not None:
            object.__setattr__(record, name, exact(getattr(record, name)))
    for name in series.split():
        object.__setattr__(record, name, tuple(map(exact, getattr(record, name))))
    for name in sequences.split():
        object.__setattr__(record, name, tuple(getattr(record, name)))


@dataclass(frozen=True)
class Unit:
    name: str
    capacity_mw: Fraction
    forced_outage_rate: Fraction | None = None
    area: str | None = None

    def __post_init__(self) -> None:
        freeze(self, numbers="capacity_mw forced_outage_rate")


@dataclass(frozen=True)
class Mode:
    """One duration of a task, with what it needs of each resource in each of its periods.

    `usage` may be given as a mapping, and a single amount stands for every period.
    """

    duration: int
    usage: tuple[tuple[str, tuple[Fraction, ...]], ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.usage
        profiles = []
        for resource, amounts in given.items() if isinstance(given, Mapping) else given:
            profile = tuple(map(exact, amounts if isinstance(amounts, list | tuple) else [amounts]))
            if any(profile):
                profiles.append(
                    (resource, profile * self.duration if len(profile) == 1 else profile)
                )
        object.__setattr__(self, "usage", tuple(sorted(profiles)))


@dataclass(frozen=True)
class Task:
    """Work on one unit. The first mode is the normal duration; any others are shortened."""

    name: str
    unit: str
    modes: tuple[Mode, ...]
    earliest: int = 1
    latest: int | None = None  # the last period it may occupy; None is the end of the horizon
    can_defer: bool = False
    outage_mw: Fraction | None = field(default=None, kw_only=True)  # None takes the whole unit
    fixed_start: int | None = field(default=None, kw_only=True)  # also fixes the normal duration

    def __post_init__(self) -> None:
        freeze(self, numbers="outage_mw", sequences="modes")

    @property
    def duration(self) -> int:
        return self.modes[0].duration

    @property
    def label(self) -> str:
        return (
            f"unit {self.unit}"
            if self.name == self.unit
            else f"task {self.name} (unit {self.unit})"
        )

    def mode(self, duration: int) -> Mode | None:
        return next((mode for mode in self.modes if mode.duration == duration), None)
