"""How many more MW one period could lose before its risk passes a limit.

The MW are taken from capacity that never fails. That is the worst case: whichever unit really gives
them up, at least as much is left in every state of the others.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from .fleet import Rating, Unit
from .objectives.built_in import LossOfLoad
from .reliability.convolution import Convolution, expected_losses
from .reliability.linked import is_sampled
from .reliability.outage_table import OutageTable
from .schedule import Schedule
from .system import System

SAMPLED_HALVINGS = 6  # of a period's reserve margin, as each takes a sample of the whole horizon
STANDARD_ERRORS = 2  # by which a sampled risk must stay under its limit
_FLOAT_NOISE = 1e-9  # MW


def headroom_mw(
    system: System,
    schedule: Schedule,
    measure: LossOfLoad,
    allowed: Sequence[float],
    most: Sequence[int],
    area: str | None = None,
) -> list[int]:
    """For each period, the most whole MW whose loss keeps its risk within what it is allowed.

    Args:
        system: The case.
        schedule: What is out already.
        measure: The risk.
        allowed: The most that each period's share of it may be.
        most: The MW beyond which there is no need to look.
        area: With links, where the MW are lost.
    """
    if system.links:
        return _by_bisection(system, schedule, measure, allowed, most, area)
    return _in_tables(system, schedule, measure, allowed, most)


def _in_tables(
    system: System,
    schedule: Schedule,
    measure: LossOfLoad,
    allowed: Sequence[float],
    most: Sequence[int],
) -> list[int]:
    """Bisect in each period's outage table, so that the units are convolved only once."""
    convolution, finest = Convolution(system, schedule, [measure.basis]), system.mw_step
    # A rounded table may count a unit's outage as up to a step more than it is.
    rounding = convolution.resolution.step if convolution.resolution.rounded else Fraction(0)

    def risk(period: int, table: OutageTable, lost_mw: int) -> float:
        demand = convolution.demands[0][period]
        slack = demand.needed.astype(float) * float(finest) - demand.megawatts
        steps, rest = divmod(lost_mw + rounding, finest)
        raised = demand._replace(
            megawatts=demand.megawatts + float(lost_mw + rounding),
            needed=demand.needed + steps + (float(rest) > slack + _FLOAT_NOISE),
        )
        return float(convolution.shares(period, table, raised)[int(measure.energy)].sum())

    return [
        bisect_right(range(1, most[period] + 1), allowed[period], key=partial(risk, period, table))
        for period, table in convolution.tables()
    ]


def _by_bisection(
    system: System,
    schedule: Schedule,
    measure: LossOfLoad,
    allowed: Sequence[float],
    most: Sequence[int],
    area: str | None,
) -> list[int]:
    """Bisect all periods at once. Only an amount that has been tried and found safe is returned."""
    safe, unsafe = np.zeros(system.periods, int), np.add(most, 1)
    trial = np.array(most)
    halvings = SAMPLED_HALVINGS if is_sampled(system) else math.inf
    while (unsafe - safe > 1).any() and halvings >= 0:
        (losses,) = expected_losses(_with_less(system, area, trial), schedule, [measure.basis])
        risk = np.array(losses.shortfall if measure.energy else losses.probability)
        if errors := losses.error:
            risk += STANDARD_ERRORS * np.array(
                errors.shortfall if measure.energy else errors.probability
            )
        holds = (risk <= allowed) | (trial == safe)
        safe, unsafe = np.where(holds, trial, safe), np.where(holds, unsafe, trial)
        trial = (safe + unsafe) // 2
        halvings -= 1
    return list(map(int, safe))


def _with_less(system: System, area: str | None, lost_mw: Sequence[int] | np.ndarray) -> System:
    """The case with a unit in this area that never fails, and whose ratings are below zero."""
    name = ""  # which no real unit has
    ratings = [Rating(name, at, at, Fraction(-int(mw))) for at, mw in enumerate(lost_mw, 1)]
    units = (*system.units, Unit(name, Fraction(0), area=area))
    return replace(system, units=units, ratings=(*system.ratings, *ratings))
