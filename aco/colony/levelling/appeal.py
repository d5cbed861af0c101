"""How strongly the trails draw an annealing to each placement."""

import numpy as np

from ...structs import Floats, column
from ..protocol import Trails
from .tables import PackedProblem

TRAIL_CONTRAST = 10  # the strongest trail makes a placement 1 + this times as likely
NEARBY_SHARE = 0.65  # of a start's appeal goes to the starts beside it
FADING = 1.9  # of that, over the mean duration


def trail_appeal(packed: PackedProblem, trails: Trails) -> Floats:
    """The logarithm of how much likelier each placement is for its trail and those beside it."""
    shares = trails.placements / trails.placements.max()
    own = np.log1p(TRAIL_CONTRAST * shares)
    if not NEARBY_SHARE:
        return own
    modes = packed.tables.modes
    start_counts = column(modes, "latest") - column(modes, "earliest") + 1
    # On this axis, appeal fades by the distance, and none is left from one mode to the next.
    axis = np.arange(len(own)) * FADING / max(packed.durations.mean(), 1)
    axis += np.repeat(np.arange(len(modes)), start_counts) * own.max()
    nearby = NEARBY_SHARE * own
    from_before = np.maximum.accumulate(nearby + axis) - axis
    from_after = np.maximum.accumulate((nearby - axis)[::-1])[::-1] + axis
    appeal: Floats = np.maximum(own, np.maximum(from_before, from_after))
    return appeal
