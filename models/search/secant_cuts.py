"""Chords under a square. The one from n to n + 1 is exact at both and below the square at every other whole number."""

from ..bounds.shape import LevelShape
from ..errors import DeclinedError

CHORDS_A_PERIOD = 200  # where the MW out can take no more values than this, all are drawn at once
MOST_CHORDS = 1_000_000
MOST_STEPS = 1_000_000


def reachable(shape: LevelShape, period: int) -> list[int] | None:
    """Every MW out that some set of jobs gives in a period, or None if the steps are too fine to list."""
    if shape.ceiling[period] > MOST_STEPS:
        return None
    sums, mask = 1, (2 << shape.ceiling[period]) - 1
    for job in shape.problem.jobs:
        for _ in range(job.count if period in job.reach() else 0):
            sums |= (sums << min(job.size, MOST_STEPS + 1)) & mask
    return [
        out
        for out, bit in enumerate(reversed(bin(sums)[2:]))
        if bit == "1" and out >= shape.floor[period]
    ]


def spanning(values: list[int]) -> set[int]:
    """The fewest secant_cuts that are exact at all of these ascending values."""
    secant_cuts: set[int] = set()
    for value in values:
        if value - 1 not in secant_cuts:
            secant_cuts.add(value)
    return secant_cuts


def opening_secant_cuts(shape: LevelShape, out: list[int] | None) -> list[set[int]]:
    """All the secant_cuts that matter if they are few; else a set that is densest near `out`, or near the knee."""
    secant_cuts = []
    for period, (low, high) in enumerate(zip(shape.floor, shape.ceiling, strict=True)):
        values = (
            reachable(shape, period)
            if shape.problem.periods <= 100 or high - low < CHORDS_A_PERIOD
            else None
        )
        if values and len(values) <= CHORDS_A_PERIOD:
            secant_cuts.append(spanning(values))
            continue
        middle = min(max(round(shape.knees[period]), low), high) if out is None else out[period]
        offsets = {
            sign * round((high - low) / 1.5**power) for power in range(16) for sign in (-1, 0, 1)
        }
        secant_cuts.append({min(max(middle + offset, low), high) for offset in offsets})
    return secant_cuts


def all_secant_cuts(shape: LevelShape) -> list[list[int]]:
    """Chords that make the squares exact for every plan."""
    secant_cuts: list[list[int]] = []
    for period in range(shape.problem.periods):
        values = reachable(shape, period)
        secant_cuts.append(sorted(spanning(values or [])))
        if values is None or sum(map(len, secant_cuts)) > MOST_CHORDS:
            raise DeclinedError(
                f"exact squares would take over {MOST_CHORDS:,} rows; give the MW fewer digits"
            )
    return secant_cuts
