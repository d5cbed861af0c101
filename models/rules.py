"""The rules that tie tasks together. Every series has one value for each period."""

from dataclasses import dataclass
from fractions import Fraction

from .fleet import freeze
from .schedule import Schedule


@dataclass(frozen=True)
class Resource:
    name: str
    limits: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        freeze(self, series="limits")


@dataclass(frozen=True)
class Precedence:
    """Task `after` follows task `before`. The gap counts the free periods between them."""

    before: str
    after: str
    min_gap: int = 0
    max_gap: int | None = None


@dataclass(frozen=True)
class Group:
    """Units of which only so many, or so many MW, may be out at once."""

    name: str
    units: tuple[str, ...]
    max_out: int | None = None
    max_out_mw: Fraction | None = None

    def __post_init__(self) -> None:
        freeze(self, numbers="max_out_mw", sequences="units")


@dataclass(frozen=True)
class Blackout:
    """Periods `first` to `last`, in which one unit, or with None every unit, must not be out."""

    first: int
    last: int
    unit: str | None = None


@dataclass(frozen=True)
class Area:
    """The area's own units, less what is out, less its load, must leave `min_reserve_mw`."""

    name: str
    load_mw: tuple[Fraction, ...]
    min_reserve_mw: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        freeze(self, series="load_mw min_reserve_mw")


@dataclass(frozen=True)
class Replan:
    """An earlier schedule to stay close to. What it started before period `now` is kept."""

    previous: Schedule
    now: int
