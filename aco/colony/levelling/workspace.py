"""One thread's schedule, and the compiled operations on it as Python calls them."""

import math
from dataclasses import dataclass

import numpy as np

from ....models.integer.problem import Plan
from ....models.native.rng import new_stream
from ....models.native.structs import Floats, Ints, column
from ..protocol import Outcome, Rank, SearchContext, Trails
from .annealing import ALL_MOVES, anneal, construct
from .beam import Beam
from .schedule import LIFTED, new_ant
from .tables import PackedProblem, Scales

# Shares of the annealing's steps. The rest are swaps.
SHIFT_SHARE = 0.55
CHAIN_SHARE = 0.3
RARE_CHAIN_SHARE = 0.003  # where shifts and swaps can do the work, in far less time
FEW_JOBS = 24

GUIDED_ABOVE = 1.5  # times the last temperature

_NO_JOBS = np.zeros(0, dtype=np.int64)
_NO_TRAILS = Trails(np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Tactics:
    """The random choices that make one ant's search differ from another's.

    Attributes:
        order: The jobs, in the order in which they are placed.
        hot: The first temperature.
        centre: The reserve that the ant levels towards.
        free_lost_work: The lost work that it is not charged for.
        free_moves: The moves from a plan that it is not charged for.
        penalties: Its first penalty weights.
    """

    order: Ints
    hot: float
    centre: float
    free_lost_work: float
    free_moves: float
    penalties: Floats


class Workspace:
    """The memory that one ant after another works in.

    Attributes:
        packed: The problem.
        scales: Its temperatures, penalties and prices.
        ant: The compiled search's memory.
        beam: The beam search's memory, once an ant has needed it.
    """

    def __init__(self, packed: PackedProblem, scales: Scales, context: SearchContext) -> None:
        self.packed = packed
        self.scales = scales
        self.ant = new_ant(packed)
        self.beam: Beam | None = None
        self._context = context
        self._kept_modes = column(self.ant.kept, "mode")
        self._kept_starts = column(self.ant.kept, "start")
        self._excess_when_empty = -np.minimum(packed.limits, 0).sum()

    def begin(self, number: int, tactics: Tactics) -> None:
        """Empty the schedule, and take on the tactics and the random stream of an ant."""
        ant, packed = self.ant, self.packed
        column(ant.plan, "mode")[:] = LIFTED
        np.subtract(packed.full_reserve, tactics.centre, out=ant.surplus)
        ant.slack[:] = packed.limits
        ant.weights[:] = tactics.penalties
        ant.rng[:] = new_stream(*self._context.keys, number)
        ant.is_changed[:] = False
        ant.best.changed_count = 0
        self.forget_best()
        self.activate(np.arange(len(packed.order)))

        totals = ant.totals
        totals.base = totals.penalty = totals.lost_work = totals.moves = totals.energy = 0.0
        totals.excess = self._excess_when_empty
        totals.centre = tactics.centre

        terms = ant.terms
        terms.free_lost_work = tactics.free_lost_work
        terms.free_moves = tactics.free_moves
        terms.lost_work_price = self.scales.lost_work_price
        terms.move_price = self.scales.move_price
        terms.repair_from = math.inf
        self.end_guidance()
        terms.shift_share = SHIFT_SHARE
        terms.chain_share = RARE_CHAIN_SHARE
        problem = packed.problem
        # Only a chain changes a mode or returns to a plan, and a small fleet has few good swaps.
        if len(problem.jobs) <= FEW_JOBS or problem.is_replan or problem.mean is None:
            terms.chain_share = CHAIN_SHARE

    def construct(self, order: Ints, trails: Trails, greed: Floats) -> None:
        """Build a whole schedule, job by job in this order."""
        self._kept_modes[:] = LIFTED
        construct(self.packed.tables, self.ant, order, trails, greed)

    def guide(self, bias: Floats, expected_surplus: Floats) -> None:
        """Let the trails and the smoothing guide the annealing while it is hot.

        Args:
            bias: For each placement, how many temperatures its trail takes off its cost.
            expected_surplus: Where each period's running mean begins.
        """
        ant, cooling = self.ant, self.scales.guided
        ant.bias[:] = bias
        ant.mean_surplus[:] = expected_surplus
        ant.terms.guided_above = GUIDED_ABOVE * cooling.cold
        ant.terms.smoothing = cooling.smoothing
        ant.terms.jump_share = cooling.jump_share

    def end_guidance(self) -> None:
        """Let the annealing see the true cost alone, at any temperature."""
        terms = self.ant.terms
        terms.guided_above = math.inf
        terms.trail_weight = terms.jump_weight = 0.0
        self.ant.price_sums[:] = 0

    def arrange(self, modes: Ints, starts: Ints) -> None:
        """Put every job in this place. A job whose mode is `LIFTED` is left out."""
        self._kept_modes[:] = modes
        self._kept_starts[:] = starts
        construct(self.packed.tables, self.ant, _NO_JOBS, _NO_TRAILS, self.scales.greed)

    def load(self, plan: Plan) -> None:
        """Put every job where a plan of allowed placements has it."""
        self.arrange(*self.packed.modes_and_starts(plan))

    def activate(self, jobs: Ints) -> None:
        """Let annealing move only these jobs, which must be in ascending order."""
        self.ant.active[: len(jobs)] = jobs
        self.ant.terms.active_count = len(jobs)

    def anneal(self, steps: int, hot: float, cold: float, neighbourhood: int = ALL_MOVES) -> int:
        """Try moves under a falling temperature, and return how many were tried."""
        floors, halt = self.scales.penalty_floors, self._context.halt
        return anneal(self.packed.tables, self.ant, floors, neighbourhood, steps, hot, cold, halt)

    def forget_best(self) -> None:
        """Let the next feasible schedule count as the best so far."""
        best = self.ant.best
        best.moves = best.lost_work = best.cost = math.inf
        best.step = 0

    def outcome(self, evaluations: int) -> Outcome:
        """The best feasible schedule that annealing has met or, failing that, the present one."""
        ant = self.ant
        best, totals = ant.best, ant.totals
        if math.isfinite(best.cost):
            plan = ant.best_plan
            rank = Rank(0.0, best.moves, best.lost_work, best.cost)
        else:
            plan = ant.plan
            rank = Rank(totals.excess, totals.moves, totals.lost_work, totals.base)
        modes = column(plan, "mode").copy()
        return Outcome(
            rank=Rank(*map(float, rank)),
            modes=modes,
            placements=self.packed.offsets[modes] + column(plan, "start"),
            evaluations=evaluations,
            evaluations_to_best=1 + int(best.step),
            penalties=ant.weights.copy(),
        )


# How strongly the trails draw a search to each placement.

TRAIL_CONTRAST = 10  # the strongest trail makes a placement 1 + this times as likely


def trail_odds(trails: Trails) -> Floats:
    """How many times as likely each placement is for its trail."""
    odds: Floats = 1 + TRAIL_CONTRAST * trails.placements / trails.placements.max()
    return odds


def own_bias(trails: Trails) -> Floats:
    """The same in temperatures, which is how an annealing takes it off a placement's cost."""
    return np.log(trail_odds(trails))
