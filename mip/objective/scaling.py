"""Scaling into the range in which a floating-point engine can be trusted.

An engine takes a number within its tolerance of a whole one as whole, and a row that is missed by
its tolerance as kept. So its figures can be off by about that tolerance times the goal's
sensitivity: the most that one variable can change it. Every bound is lowered, and every cutoff
raised, by a margin of several times that. Where two values of the goal can be closer than the
margin, the engine's word does not close the gap, and the search checks the near ties exactly.
"""

from fractions import Fraction

USUAL_TOLERANCE = Fraction(1, 10**6)
FINEST_TOLERANCE = Fraction(1, 10**8)
SAFETY = 4  # the margin, in tolerances × the sensitivity

LARGEST_COST = 2**17  # the sensitivity, as the engine sees it
LARGEST_COEFFICIENT = 2**10  # in a row of the goal
ABSOLUTE_ERROR = Fraction(1, 10**4)  # in the engine's own units, from its other tolerances


def tolerance_for(resolution: Fraction, sensitivity: Fraction) -> Fraction:
    """The loosest tolerance at which the margin is half the resolution, or else the finest."""
    wanted = resolution / (2 * SAFETY * sensitivity)
    return min(max(wanted, FINEST_TOLERANCE), USUAL_TOLERANCE)


def divisor(largest: int, allowed: int) -> int:
    """The least power of two that brings `largest` down to `allowed`. Dividing by it is exact."""
    return 1 << (max(largest - 1, 0) // allowed).bit_length()
