"""Turning exact decimals into whole numbers."""

import math
from collections.abc import Iterable
from fractions import Fraction


def common_step(values: Iterable[Fraction | int]) -> Fraction:
    """The largest number of which every value is a whole multiple; 1 if all are zero."""
    distinct = set(values)
    numerator = math.gcd(*(value.numerator for value in distinct))
    return Fraction(numerator or 1, math.lcm(*(value.denominator for value in distinct)))
