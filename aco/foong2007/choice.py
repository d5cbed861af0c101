"""Eq. 7: drawing one option by its trail and its heuristic value."""

from ..jit import inline, routine
from ..rng import Stream, uniform
from .graph import Floats

NOTHING = -1


@routine
def draw(
    stream: Stream, trails: Floats, appeals: Floats, weights: Floats, alpha: float, beta: float
) -> int:
    """Draw from the options in `trails`, of which those with no appeal are barred. Both other arrays are spoiled."""
    count = len(trails)
    top_appeal = top_trail = 0.0
    favourite = NOTHING
    for option in range(count):
        weights[option] = trails[option] if appeals[option] > 0 else 0.0
        top_trail = max(top_trail, weights[option])
        if appeals[option] > top_appeal:
            top_appeal, favourite = appeals[option], option
    if favourite == NOTHING:
        return NOTHING
    # Both factors are taken relative to their greatest, so that no power can overflow.
    if alpha != 1:
        for option in range(count):
            weights[option] = (weights[option] / top_trail) ** alpha if appeals[option] > 0 else 0.0
    _multiply_by_power(weights, appeals, 1 / top_appeal, beta, count)
    total = 0.0
    for option in range(count):
        total += weights[option]
        weights[option] = total
    mark = uniform(stream) * total
    for option in range(count):
        if weights[option] > mark:
            return option
    return favourite  # every weight has underflowed


@inline
def _multiply_by_power(
    weights: Floats, bases: Floats, scale: float, power: float, count: int
) -> None:
    whole = int(power)
    for option in range(count):
        bases[option] *= scale
    if power > whole:
        for option in range(count):
            weights[option] *= bases[option] ** (power - whole)
    # Repeated squaring of the whole array is several times faster than a `pow` for each option.
    while whole:
        if whole & 1:
            for option in range(count):
                weights[option] *= bases[option]
        whole >>= 1
        if whole:
            for option in range(count):
                bases[option] *= bases[option]
