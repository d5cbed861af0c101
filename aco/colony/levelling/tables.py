"""A problem as the levelling search sees it: flat tables, and the scales of its costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....models.forms import LeastReserve, ReserveDeviation, SquaredReserve
from ....models.integer.problem import DEFERRED, Placement, Plan, Problem
from ....models.native.bundle import Bundle
from ....models.native.structs import Flags, Floats, Ints, Table, column
from ..construction import JobEntry, Layout, Link, ModeEntry, Segment

# What a period costs, by its surplus: the square, the absolute value, or the square if negative.
SQUARES, DEVIATION, SHORTFALL = range(3)
_COST_KINDS: dict[type, int] = {
    SquaredReserve: SQUARES,
    ReserveDeviation: DEVIATION,
    LeastReserve: SHORTFALL,
}

VARIATES = 1024


@dataclass(frozen=True)
class Tables(Bundle):
    """All that the threads share. Jobs are sorted by falling size, so neighbours are alike."""

    cost_kind: int
    lost_work_first: bool
    mean_varies: bool  # whether the mean reserve changes with the lost work
    jobs: Table[JobEntry]
    modes: Table[ModeEntry]
    segments: Table[Segment]
    links: Table[Link]
    allowed: Flags  # for each placement
    variates: Floats  # exponential ones, so many that a scan can take a run of them


def water_level(reserve: Floats, energy: float) -> float:
    """The level to which the highest reserves fall when so much is taken from them."""
    # The highest k periods fall to one level, for the k that makes it highest.
    highest = np.sort(reserve)[::-1].cumsum()
    return float(((highest - energy) / np.arange(1, len(reserve) + 1)).max())


class PackedProblem(Layout):
    """The tables of a problem, and the translation of plans to and from their numbering.

    Attributes:
        tables: The layout for compiled code.
        sizes: The size of each job.
        durations: The duration of each mode.
        offsets: For each mode, what turns a start into the number of the placement.
        limits: The limit of each row in each period.
        full_reserve: Each period's reserve with nothing out.
        centre: About the final reserve. Costs are measured from it, which keeps them precise.
        level_reserve: Each period's reserve if the outages could be spread freely.
    """

    def __init__(self, problem: Problem) -> None:
        jobs = problem.jobs
        order = sorted(range(len(jobs)), key=lambda at: (-jobs[at].size, -jobs[at].duration))
        super().__init__(problem, order, first_placement=0, fills_windows=True)
        self.tables = self._tables()
        self.sizes = column(self.tables.jobs, "size")
        self.durations = column(self.tables.modes, "duration")
        self.offsets = column(self.tables.modes, "offset")
        self.limits = np.array([row.limits for row in problem.rows], dtype=float)
        self.full_reserve = np.array(problem.full_reserve, dtype=float)
        mean = problem.mean
        if mean is None:
            _, most_energy = problem.energy_range
            mean = problem.mean_with(most_energy)
        self.centre = float(mean)
        energy = float((self.full_reserve - self.centre).sum())
        self.level_reserve = np.minimum(self.full_reserve, water_level(self.full_reserve, energy))

    def modes_and_starts(self, plan: Plan) -> tuple[Ints, Ints]:
        """The mode and the start that a plan gives each job of the tables."""
        modes = column(self.tables.jobs, "first_mode").copy()
        starts = np.zeros_like(modes)
        for job, position in enumerate(self.order):
            placement = plan[position]
            modes[job] += self.problem.jobs[position].durations().index(placement.duration)
            starts[job] = placement.start
        return modes, starts

    def starts(self, modes: Ints, placements: Ints) -> Ints:
        """The starts of these placements."""
        starts: Ints = placements - self.offsets[modes]
        return starts

    def to_plan(self, modes: Ints, placements: Ints) -> Plan:
        """The plan that has these placements, in the order of the problem's jobs."""
        durations = self.durations[modes].tolist()
        starts = self.starts(modes, placements).tolist()
        plan = [DEFERRED] * len(self.order)
        for position, duration, start in zip(self.order, durations, starts, strict=True):
            plan[position] = Placement(duration, start)
        return plan

    def _tables(self) -> Tables:
        allowed = np.ones(self.placement_count, dtype=np.bool_)
        for variant in self.variants:
            mode, starts = self.modes[variant.mode], variant.source.starts
            if len(starts) <= starts[-1] - starts[0]:
                allowed[mode.first_placement : mode.stop_placement] = False
                allowed[mode.offset + np.array(starts)] = True
        cost_kind = _COST_KINDS.get(type(self.problem.form), SQUARES)
        return Tables(
            cost_kind=cost_kind,
            lost_work_first=self.problem.lost_work_first,
            mean_varies=cost_kind == DEVIATION and self.problem.mean is None,
            jobs=self.jobs,
            modes=self.modes,
            segments=self.segments,
            links=self.links,
            allowed=allowed,
            variates=-np.log((np.random.default_rng(0).permutation(VARIATES) + 0.5) / VARIATES),
        )


# Temperatures, penalties and prices in the problem's own units, so that no case needs tuning.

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
        lost_work_price: What a period of lost work costs, where the lost work ranks first.
        move_price: What moving a job costs, in a replan.
    """

    hot: float
    cold: float
    guided: GuidedCooling
    penalty_floors: Floats
    greed: Floats
    lost_work_price: float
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
        highest_base = periods * spread
        lost_work_price = 10 * float((durations * sizes).max())
    else:
        stakes = sizes**2
        hot = HOT * float(np.quantile(stakes * np.sqrt(durations), LARGE))
        cold = COLD_FOR_SQUARES * float(np.quantile(stakes, SMALL))
        cold *= max(1.0, mean_duration(packed.problem) / SHORT_DURATION)
        cold *= max(1.0, len(sizes) / MANY_JOBS) ** 0.3
        highest_base = periods * (spread + abs(packed.centre)) ** 2
        lost_work_price = 10 * float((durations * (sizes * spread)).max())

    # A move must outweigh all that ranks after it.
    least_lost_work, most_lost_work = packed.problem.lost_range
    if not packed.problem.is_replan:
        move_price = 0.0
    elif least_lost_work == most_lost_work:
        move_price = lost_work_price
    elif tables.lost_work_first:
        move_price = lost_work_price * (durations.max() + 1)
    else:
        move_price = highest_base * (durations.max() + 1)

    guided = GuidedCooling(hot, cold)
    if (
        tables.cost_kind == SQUARES
        and least_lost_work == most_lost_work
        and not packed.problem.is_replan
    ):
        smoothed_cold = SMOOTHED_COLD * cold
        smoothed_hot = max(SMOOTHED_HOT * hot * float(durations.mean()), smoothed_cold)
        jump_share = JUMP_SHARE * float(durations.mean())
        guided = GuidedCooling(smoothed_hot, smoothed_cold, SMOOTHING, jump_share)

    penalty_floors = PENALTY * float(np.median(stakes)) / _mean_amounts(packed)
    greed = 1 / (stakes * np.sqrt(durations))
    return Scales(hot, cold, guided, penalty_floors, greed, lost_work_price, move_price)


def _mean_amounts(packed: PackedProblem) -> Floats:
    """What a job uses of each row in a typical period. The last, for precedences, is 1."""
    segments = packed.tables.segments
    rows = column(segments, "row")
    lengths = column(segments, "length")
    count = len(packed.limits) + 1
    total_use = np.bincount(rows, column(segments, "amount") * lengths, count)
    periods_in_use = np.bincount(rows, lengths, count)
    return (total_use + 1.0) / (periods_in_use + 1.0)
