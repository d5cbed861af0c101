"""Eq. 7, the random proportional rule of ant colony optimisation.

An option is drawn with a probability proportional to τ^alpha η^beta, where τ is its pheromone trail
and η its heuristic value.
"""

from typing import NamedTuple

from ...models.native.jit import inline, routine
from ...models.native.structs import Floats
from ..rng import Stream, uniform

NO_OPTION = -1


class Exponents(NamedTuple):
    """The weights of the trail and of the heuristic in Eq. 7."""

    alpha: float
    beta: float


@routine
def draw(
    rng: Stream, trails: Floats, heuristic: Floats, weights: Floats, exponents: Exponents
) -> int:
    """Draw one option by roulette wheel.

    Args:
        rng: The random numbers.
        trails: τ for each option.
        heuristic: η for each option, where 0 bars the option. It is overwritten.
        weights: Working space.
        exponents: The powers of τ and η.

    Returns:
        The option's position in `trails`, or NO_OPTION if all are barred.
    """
    count = len(trails)
    greatest_trail = 0.0
    greatest_heuristic = 0.0
    greedy_option = NO_OPTION
    for option in range(count):
        weights[option] = trails[option] if heuristic[option] > 0 else 0.0
        greatest_trail = max(greatest_trail, weights[option])
        if heuristic[option] > greatest_heuristic:
            greatest_heuristic = heuristic[option]
            greedy_option = option
    if greedy_option == NO_OPTION:
        return NO_OPTION

    # Both factors are taken relative to their greatest, so that no power can overflow.
    if exponents.alpha != 1:
        for option in range(count):
            if heuristic[option] > 0:
                weights[option] = (weights[option] / greatest_trail) ** exponents.alpha
    scale = 1 / greatest_heuristic
    for option in range(count):
        heuristic[option] *= scale
    _multiply_by_power(weights, heuristic, exponents.beta, count)

    total = 0.0
    for option in range(count):
        total += weights[option]
        weights[option] = total
    threshold = uniform(rng) * total
    for option in range(count):
        if weights[option] > threshold:
            return option
    return greedy_option  # every weight has underflowed


@inline
def _multiply_by_power(weights: Floats, bases: Floats, power: float, count: int) -> None:
    """Multiply the first `count` weights by their bases to a power. The bases are overwritten."""
    whole = int(power)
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
