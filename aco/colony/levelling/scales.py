"""Temperatures, penalties and prices in the problem's own units, so that no case needs tuning."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....models.integer.problem import Problem
from ....models.native.structs import Floats, column
from .tables import DEVIATION, SQUARES, PackedProblem

# Temperatures, as shares of the stake of a large job (hot) or a small one (cold).
HOT = 0.7
COLD_FOR_DEVIATIONS = 0.08
COLD_FOR_SQUARES = 0.5
LARGE, SMALL = 0.9, 0.1  # the quantiles that stand for those jobs
SHORT_DURATION = 6  # periods; longer jobs freeze at a higher temperature
MANY_JOBS = 100  # with more, the time is better spent on the large ones than on the last degrees
PENALTY = 1.2  # for one job's use of a row in one period, as a share of the median stake

# A smoothed annealing can cool further, and the longer the jobs, the hotter it must begin.
SMOOTHING = 0.48
JUMP_SHARE = 0.028  # times the mean duration
SMOOTHED_HOT = 0.17  # times the plain one and the mean duration
SMOOTHED_COLD = 0.24  # times the plain one


class GuidedCooling(NamedTuple):
    """How an ant anneals under guidance.

    Attributes:
        hot: The first temperature.
        cold: The last.
        smoothing: The power of the temperature with which the stiffness grows; 0 for none.
        jump_share: The weight of the squared jumps, as a share of the stiffness.
    """

    hot: float
    cold: float
    smoothing: float = 0.0
    jump_share: float = 0.0


@dataclass(frozen=True)
class Scales:
    """The magnitudes that the search works with.

    Attributes:
        hot: A temperature at which a large job moves freely.
        cold: A temperature at which the smallest job is frozen.
        guided: The temperatures of an annealing that is guided.
        penalty_floors: The least weight of each row's excess, and last the precedences'.
        greed: For each job, how much a unit of cost deters an ant from a start.
        cut_price: What a period of cut costs, where the cut ranks first.
        move_price: What moving a job costs, in a replan.
    """

    hot: float
    cold: float
    guided: GuidedCooling
    penalty_floors: Floats
    greed: Floats
    cut_price: float
    move_price: float


def mean_duration(problem: Problem) -> float:
    """The periods that a job takes on average."""
    return sum(job.duration for job in problem.jobs) / max(len(problem.jobs), 1)


def measure_scales(packed: PackedProblem) -> Scales:
    """Derive the scales from the jobs' sizes and durations."""
    tables = packed.tables
    sizes = column(tables.jobs, "size")
    smallest_size = sizes[sizes > 0].min(initial=max(sizes[0], 1))
    sizes = np.maximum(sizes, smallest_size)
    durations = column(tables.modes, "duration")[column(tables.jobs, "first_mode")]
    durations = np.maximum(durations, 1)
    periods = len(packed.full_reserve)
    spread = float(np.abs(packed.full_reserve - packed.centre).max()) + sizes[0]

    # A job's stake is what it costs to stack it on its like for one period.
    if tables.cost_kind == DEVIATION:
        stakes = sizes
        hot = HOT * float(np.quantile(stakes, LARGE))
        cold = COLD_FOR_DEVIATIONS * float(np.quantile(stakes, SMALL))
        highest_level = periods * spread
        cut_price = 10 * float((durations * sizes).max())
    else:
        stakes = sizes**2
        hot = HOT * float(np.quantile(stakes * np.sqrt(durations), LARGE))
        cold = COLD_FOR_SQUARES * float(np.quantile(stakes, SMALL))
        cold *= max(1.0, mean_duration(packed.problem) / SHORT_DURATION)
        cold *= max(1.0, len(sizes) / MANY_JOBS) ** 0.3
        highest_level = periods * (spread + abs(packed.centre)) ** 2
        cut_price = 10 * float((durations * (sizes * spread)).max())

    # A move must outweigh all that ranks after it.
    least_cut, most_cut = packed.problem.cut_range
    if not packed.problem.is_replan:
        move_price = 0.0
    elif least_cut == most_cut:
        move_price = cut_price
    elif tables.cut_first:
        move_price = cut_price * (durations.max() + 1)
    else:
        move_price = highest_level * (durations.max() + 1)

    guided = GuidedCooling(hot, cold)
    if tables.cost_kind == SQUARES and least_cut == most_cut and not packed.problem.is_replan:
        smoothed_cold = SMOOTHED_COLD * cold
        smoothed_hot = max(SMOOTHED_HOT * hot * float(durations.mean()), smoothed_cold)
        jump_share = JUMP_SHARE * float(durations.mean())
        guided = GuidedCooling(smoothed_hot, smoothed_cold, SMOOTHING, jump_share)

    penalty_floors = PENALTY * float(np.median(stakes)) / _mean_amounts(packed)
    greed = 1 / (stakes * np.sqrt(durations))
    return Scales(hot, cold, guided, penalty_floors, greed, cut_price, move_price)


def _mean_amounts(packed: PackedProblem) -> Floats:
    """What a job uses of each row in a typical period. The last, for precedences, is 1."""
    segments = packed.tables.segments
    rows = column(segments, "row")
    lengths = column(segments, "length")
    count = len(packed.limits) + 1
    total_use = np.bincount(rows, column(segments, "amount") * lengths, count)
    periods_in_use = np.bincount(rows, lengths, count)
    return (total_use + 1.0) / (periods_in_use + 1.0)
