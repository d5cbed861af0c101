"""Where to draw the secants (cutting planes) under the square of a period's MW out.

The secant from n to n + 1 is exact at both, and below the square at every other whole number.
"""

from collections import defaultdict
from functools import reduce
from operator import or_

from ...errors import DeclinedError
from ..subproblem import Subproblem
from .convex import Amount

SECANTS_A_PERIOD = 200  # where the MW out can take no more values than this, all are drawn at once
LONGEST_LISTED_HORIZON = 100  # past this, the values are listed only where their range is small
MOST_STEPS = 1_000_000  # in the MW out, for its values to be listed
MOST_EXACT_SECANTS = 1_000_000

GRID_RATIO = 1.5  # otherwise, the distances from the likeliest MW out shrink by this factor
GRID_SIZE = 16


def secant_points(subproblem: Subproblem, out: Amount, likeliest: int) -> list[int]:
    """The MW out from which to draw secants: all that matter if they are few, or else a grid.

    Raises:
        DeclinedError: If the model must be exact, and that would take too many.
    """
    periods = subproblem.problem.periods
    if subproblem.exact:
        values = _reachable(subproblem, out)
        if values is None or len(values) * periods > 2 * MOST_EXACT_SECANTS:
            raise DeclinedError(
                f"exact squares would take over {MOST_EXACT_SECANTS:,} secants; "
                "give the MW fewer digits"
            )
        return _spanning(values)

    width = out.high - out.low
    if periods <= LONGEST_LISTED_HORIZON or width < SECANTS_A_PERIOD:
        values = _reachable(subproblem, out)
        if values is not None and len(values) <= SECANTS_A_PERIOD:
            return _spanning(values)
    distances = [round(width / GRID_RATIO**power) for power in range(GRID_SIZE)]
    return [likeliest + sign * distance for distance in distances for sign in (-1, 1)]


def _reachable(subproblem: Subproblem, out: Amount) -> list[int] | None:
    """Every MW out that some set of jobs gives in its period, or None if too many to list."""
    if out.high > MOST_STEPS:
        return None
    # Bit n is set if some jobs add up to n.
    sums = 1
    possible = (2 << out.high) - 1
    sizes_of: dict[int, set[int]] = defaultdict(set)
    for size, placed in out.terms:
        if size <= out.high:
            sizes_of[placed.job].add(size)
    for job, sizes in sizes_of.items():
        for _ in range(subproblem.problem.jobs[job].count):
            sums = reduce(or_, (sums << size for size in sizes), sums) & possible
    bits = f"{sums:b}"[::-1]
    return [value for value in range(out.low, len(bits)) if bits[value] == "1"]


def _spanning(values: list[int]) -> list[int]:
    """The fewest starts of secants that are exact at all of these ascending values."""
    starts: list[int] = []
    for value in values:
        if not starts or starts[-1] != value - 1:
            starts.append(value)
    return starts
