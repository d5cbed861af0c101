"""How strongly the trails draw a search to each placement."""

import numpy as np

from ....models.native.structs import Floats, column
from ..protocol import Trails
from .tables import PackedProblem

TRAIL_CONTRAST = 10  # the strongest trail makes a placement 1 + this times as likely
NEARBY_SHARE = 0.65  # of a start's appeal goes to the starts around it
FADING = 2.5  # what that loses over the mean duration


def trail_odds(trails: Trails) -> Floats:
    """How many times as likely each placement is for its trail."""
    odds: Floats = 1 + TRAIL_CONTRAST * trails.placements / trails.placements.max()
    return odds


def own_appeal(trails: Trails) -> Floats:
    """The same in temperatures, which is how an annealing takes it off a placement's cost."""
    return np.log(trail_odds(trails))


def spread_appeal(packed: PackedProblem, trails: Trails) -> Floats:
    """The same, but a start also appeals for being near one with a trail.

    Good schedules often agree on about when a long outage is, and not on the period.
    """
    own = own_appeal(trails)
    modes = packed.tables.modes
    start_counts = column(modes, "latest") - column(modes, "earliest") + 1
    # Appeal fades by the distance on this axis, so none is left from one mode to the next.
    axis = np.arange(len(own)) * FADING / max(packed.durations.mean(), 1)
    axis += np.repeat(np.arange(len(modes)), start_counts) * own.max()
    shared = NEARBY_SHARE * own
    from_earlier = np.maximum.accumulate(shared + axis) - axis
    from_later = np.maximum.accumulate((shared - axis)[::-1])[::-1] + axis
    appeal: Floats = np.maximum(own, np.maximum(from_earlier, from_later))
    return appeal
