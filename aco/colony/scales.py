"""Temperatures, penalties and prices in the problem's own units, so that no case needs tuning."""

from dataclasses import dataclass

import numpy as np

from . import columns as c
from .tables import Floats, Packed


@dataclass(frozen=True)
class Scales:
    hot: float  # a large job moves freely at this temperature
    cold: float  # and the smallest is frozen at this one
    weight_floors: Floats
    greed: Floats
    cut_price: float
    move_price: float


def measure(packed: Packed) -> Scales:
    tables = packed.tables
    sizes = np.maximum(
        tables.sizes, tables.sizes[tables.sizes > 0].min(initial=max(tables.sizes[0], 1))
    )
    # What it costs to stack a job on its like for one period.
    stakes = sizes if tables.kind == c.DEVIATION else sizes**2
    durations = np.maximum(tables.modes[tables.jobs[:, c.WAY_FROM], c.DURATION], 1)
    typical, smallest = float(np.median(stakes)), float(np.quantile(stakes, 0.1))
    if tables.kind == c.DEVIATION:
        hot, cold = 0.6 * typical, 0.1 * smallest
    else:
        hot, cold = 0.7 * float(np.quantile(stakes * np.sqrt(durations), 0.9)), 0.5 * smallest

    rows, lengths = tables.segments[:, c.ROW], tables.segments[:, c.LENGTH]
    count = len(packed.limits) + 1
    amounts = (np.bincount(rows, tables.amounts * lengths, count) + 1) / (
        np.bincount(rows, lengths, count) + 1
    )

    spread = float(np.abs(packed.full_reserve - packed.centre).max()) + sizes[0]
    level = len(packed.full_reserve) * (
        spread if tables.kind == c.DEVIATION else (spread + abs(packed.centre)) ** 2
    )
    cut_price = 10 * float(
        (durations * (sizes if tables.kind == c.DEVIATION else sizes * spread)).max()
    )
    least, most = packed.problem.cut_range
    move_price = (
        cut_price
        if least == most
        else (cut_price if tables.cut_first else level) * (durations.max() + 1)
    )
    return Scales(
        hot,
        cold,
        typical / amounts,
        1 / (stakes * np.sqrt(durations)),
        cut_price,
        move_price if packed.problem.is_replan else 0.0,
    )
