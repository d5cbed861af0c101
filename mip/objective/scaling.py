"""Scaling into the range in which a floating-point engine can be trusted.

Call the most that one variable can change the goal its sensitivity. An engine errs in two ways:

- It takes a number within its feasibility tolerance of a whole one as whole, and a row that is
  missed by that tolerance as kept. That admits more, and so understates a plan's goal by about the
  tolerance times the sensitivity. The search sees this when it checks the plan.
- It takes a reduced cost within its dual tolerance as zero, which can overstate a bound.

Every bound is lowered, and every cutoff raised, by a margin for both. Where two values of the goal
can be closer than the margin, the engine's word does not close the gap, and the search checks the
near ties exactly.

Real costs have too many ties for that, and so have models of period patterns, whose rows hold no
MW. If no two of their values are nearly as close as the dual tolerance, their margin is at most
half the least difference.
"""

from fractions import Fraction

USUAL_TOLERANCE = Fraction(1, 10**6)
FINEST_TOLERANCE = Fraction(1, 10**8)
SAFETY = 4  # the doubt about a plan, in tolerances × the sensitivity
SURCHARGE = 2  # in margins: one to reach the raised cutoff, and one for the engine's own error

LARGEST_COST = 2**17  # the sensitivity, as the engine sees it
LARGEST_COEFFICIENT = 2**10  # in a row of the goal
DUAL_ERROR = Fraction(1, 10**5)  # in the engine's own units: 100 times its dual tolerance


def tolerance_for(resolution: Fraction, sensitivity: Fraction) -> Fraction:
    """The loosest tolerance at which the doubt is half the resolution, or else the finest."""
    wanted = resolution / (2 * SAFETY * sensitivity)
    return min(max(wanted, FINEST_TOLERANCE), USUAL_TOLERANCE)


def divisor(largest: int, allowed: int) -> int:
    """The least power of two that brings `largest` down to `allowed`. Dividing by it is exact."""
    return 1 << (max(largest - 1, 0) // allowed).bit_length()
