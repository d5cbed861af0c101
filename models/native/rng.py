"""Random numbers for compiled code, by SplitMix64.

Each stream is an array of its own, so threads share nothing.
"""

import numpy as np
from numpy.typing import NDArray

from .jit import inline, macro

Stream = NDArray[np.uint64]


def new_stream(*keys: int) -> Stream:
    """The stream that these numbers name, such as a seed and an ant's number."""
    seeds = np.random.SeedSequence([key % 2**64 for key in keys])
    # Eight words fill a cache line, which keeps two threads' streams apart.
    return seeds.generate_state(8, np.uint64).astype(np.uint64)


@inline
def uniform(stream: Stream) -> float:
    """A number from 0 up to, but never, 1."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return float(np.int64(bits >> np.uint64(11))) / 2.0**53


@macro
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 up to, but never, `count`."""
    return int(uniform(stream) * count)
