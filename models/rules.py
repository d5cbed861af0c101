"""The rules that tie tasks together. Every series has one value for each period."""

from dataclasses import KW_ONLY, dataclass
from fractions import Fraction

from .lattice import freeze_numbers, freeze_sequences, freeze_series
from .schedule import Schedule


@dataclass(frozen=True)
class Resource:
    """Something that outages need and that is limited in each period, such as crews.

    Args:
        name: The name by which a `Mode` refers to it.
        limits: The most that may be used in each period.
        minimums: The least that must be used in each period, or nothing for no minimum.
        tolerance: By how much a limit or a minimum may be missed.
    """

    name: str
    limits: tuple[Fraction, ...]
    _: KW_ONLY
    minimums: tuple[Fraction, ...] = ()
    tolerance: Fraction = Fraction(0)

    def __post_init__(self) -> None:
        freeze_series(self, "limits", "minimums")
        freeze_numbers(self, "tolerance")
        if not any(self.minimums):
            object.__setattr__(self, "minimums", ())


@dataclass(frozen=True)
class Precedence:
    """One task must follow another. The rule lapses if either is deferred.

    Args:
        before: The name of the task that comes first.
        after: The name of the task that starts once the first has ended.
        min_gap: The fewest free periods between them.
        max_gap: The most free periods between them, or None for any number.
    """

    before: str
    after: str
    min_gap: int = 0
    max_gap: int | None = None


@dataclass(frozen=True)
class Group:
    """Units of which only so many, or so many MW, may be out at once.

    Args:
        name: A name that no other group has.
        units: The names of its units.
        max_out: The most units that may be out. A partial outage counts as one.
        max_out_mw: The most MW that may be out.
        season: The periods in which the limits hold. None is every period.
    """

    name: str
    units: tuple[str, ...]
    max_out: int | None = None
    max_out_mw: Fraction | None = None
    _: KW_ONLY
    season: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        freeze_numbers(self, "max_out_mw")
        freeze_sequences(self, "units", "season")


@dataclass(frozen=True)
class Blackout:
    """Periods in which a unit must not be out, even in part.

    Args:
        first: The first of the periods.
        last: The last of them.
        unit: The name of the unit. None is every unit.
    """

    first: int
    last: int
    unit: str | None = None


@dataclass(frozen=True)
class Area:
    """A part of the system whose own units, and its links if the case has any, cover its own load.

    Args:
        name: The `area` of its units.
        load_mw: Its peak load in each period.
        min_reserve_mw: The least reserve that its units must leave in each period.
    """

    name: str
    load_mw: tuple[Fraction, ...]
    min_reserve_mw: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        freeze_series(self, "load_mw", "min_reserve_mw")


@dataclass(frozen=True)
class Replan:
    """An earlier schedule to stay close to. What lies in the past is taken as fact.

    Args:
        previous: The earlier schedule.
        now: The first period that is still open to change.
    """

    previous: Schedule
    now: int
