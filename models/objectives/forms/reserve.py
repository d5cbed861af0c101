"""The forms that depend on the periods' reserves alone. They count exactly, in steps of MW."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from .form import Form


@dataclass(frozen=True)
class ReserveForm(Form, ABC):
    """A function of the reserves, whose value in steps is called the level."""

    @abstractmethod
    def level(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The level of these reserves, given the mean reserve of the whole horizon."""

    @abstractmethod
    def scale(self, step: Fraction, periods: int) -> Fraction:
        """What turns a level, in steps of this many MW, into the objective."""

    def signature(self, task: int) -> Hashable:
        """Nothing but a task's MW matters."""
        return None


class SquaredReserve(ReserveForm):
    """The sum of the squared reserves."""

    description = "a sum of squared reserves"

    def level(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The sum of the squares."""
        return sum((reserve * reserve for reserve in reserves), Fraction(0))

    def scale(self, step: Fraction, periods: int) -> Fraction:
        """The square of a step."""
        return step * step


class ReserveDeviation(ReserveForm):
    """The sum of the reserves' distances from their mean."""

    description = "a deviation from the mean reserve"

    def level(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The sum of the distances."""
        return sum((abs(reserve - mean) for reserve in reserves), Fraction(0))

    def scale(self, step: Fraction, periods: int) -> Fraction:
        """A step, averaged over the periods."""
        return step / periods


class LeastReserve(ReserveForm):
    """The smallest reserve, negated so that it too is minimised."""

    description = "the smallest reserve of any period"

    def level(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The negative of the smallest."""
        return -min(reserves)

    def scale(self, step: Fraction, periods: int) -> Fraction:
        """A step, with the sign turned back."""
        return -step
