"""Exact decimals: turning what a caller passed into them, and them into whole numbers."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any


def exact(value: Any) -> Fraction:
    """The decimal that a person wrote: 0.1 is one tenth, not the float nearest to it."""
    if isinstance(value, Fraction):
        return value
    return Fraction(str(value))


def common_step(values: Iterable[Fraction | int]) -> Fraction:
    """The largest number of which every value is a whole multiple; 1 if all are zero."""
    numerators = set()
    denominators = set()
    for value in values:
        numerators.add(value.numerator)
        denominators.add(value.denominator)
    return Fraction(math.gcd(*numerators) or 1, math.lcm(*denominators))


def in_steps(values: Iterable[Fraction | int], step: Fraction) -> list[int]:
    """Each value as a number of steps, rounded down. Dividing Fractions is far slower."""
    over, under = step.as_integer_ratio()
    return [value.numerator * under // (value.denominator * over) for value in values]


def freeze_numbers(record: object, *names: str) -> None:
    """Turn each named field into an exact decimal, unless it is None."""
    for name in names:
        value = getattr(record, name)
        if value is not None:
            object.__setattr__(record, name, exact(value))


def freeze_series(record: object, *names: str) -> None:
    """Turn each named field into a tuple of exact decimals."""
    for name in names:
        object.__setattr__(record, name, tuple(map(exact, getattr(record, name))))


def freeze_sequences(record: object, *names: str) -> None:
    """Turn each named field into a tuple, unless it is None."""
    for name in names:
        items = getattr(record, name)
        if items is not None:
            object.__setattr__(record, name, tuple(items))
