"""The dynamic programme as a step of the exact search."""

from fractions import Fraction

from ..search.tightening import BoundTightening
from ..solver import Monitor
from .programme import sweep

NEAR_STAKES = 8  # a plan within this many typical jobs' stakes of the bound is swept for at once
ROOM_GROWTH = Fraction(7, 5)
RETREATS = 3  # smaller rooms to try after one has proved too large


def _past(monitor: Monitor, deadline: float) -> bool:
    return monitor.should_stop() or monitor.seconds > deadline


class DpReducer:
    name = "dp"

    def reduce(self, tightening: BoundTightening, monitor: Monitor, deadline: float) -> None:
        """Sweep for levels ever further above the bound, as the cost of a sweep grows steeply with its room."""
        relaxation, shape = tightening.relaxation, tightening.subproblem.shape
        if tightening.subproblem.formulation != "auto" or not relaxation or not relaxation.patterns:
            return
        base, stake = relaxation.bound, Fraction(relaxation.stake)
        near = tightening.cutoff is not None and tightening.cutoff - base <= NEAR_STAKES * stake
        room, too_much, retreats = stake * (NEAR_STAKES if near else Fraction(1, 2)), None, 0
        while not tightening.closed and retreats <= RETREATS and not _past(monitor, deadline):
            most = (
                shape.offset + shape.magnitude
                if tightening.cutoff is None
                else tightening.lattice.below(tightening.cutoff)
            )
            level = min(most, tightening.lattice.up(max(tightening.bound, base + room)))
            cutoff = tightening.cutoff if level == most else level + tightening.lattice.granularity
            swept = sweep(tightening.merged, relaxation, level, lambda: _past(monitor, deadline))
            if swept.best is not None:
                tightening.offer(swept.best)
            if swept.bound is not None:
                tightening.raise_bound(swept.bound)
            elif swept.complete:
                tightening.exhaust(cutoff)
            if level == most or (
                tightening.cutoff is not None
                and tightening.lattice.below(tightening.cutoff) <= level
            ):
                tightening.survivors = swept.choices
                if swept.complete:
                    return
            too_much = too_much if swept.complete else level - base
            retreats += too_much is not None
            room = (
                (level - base) * ROOM_GROWTH
                if too_much is None
                else (tightening.bound - base + too_much) / 2
            )
