"""An ant builds a schedule and anneals it, with penalties that adapt to the broken rules.

The compiled loops come first, and then the `Workspace` through which Python calls them.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....models.integer.problem import Plan
from ....models.native.jit import inline, kernel, macro, routine
from ....models.native.rng import below, new_stream, uniform
from ....models.native.structs import Floats, Ints, column
from ..construction import draw, draw_placement
from ..protocol import ROUNDING, Outcome, Rank, SearchContext, Trails
from .beam import Beam
from .moves import (
    BEST_START,
    Outage,
    Proposal,
    any_mode,
    apply_move,
    chain,
    move_potential,
    reset_potential,
    scan_shifts,
    scan_swaps,
    write_change,
)
from .schedule import (
    LIFTED,
    Ant,
    Totals,
    mark_changed,
    new_ant,
    own_penalty,
    period_cost,
    place,
    price_starts,
    recentre,
    refresh_guidance,
)
from .tables import SHORTFALL, SQUARES, PackedProblem, Scales, Tables

# Construction: for each job a mode, then a start, by pheromone and by cost


@macro
def _choose(tables: Tables, ant: Ant, job: int, trails: Trails, greed: float) -> tuple[int, int]:
    """Draw a mode by its trail, then a start by its trail × exp(−greed × its cost)."""
    first_mode = tables.jobs[job].first_mode
    mode_count = tables.jobs[job].stop_mode - first_mode
    for index in range(mode_count):
        ant.start_costs[index] = trails.modes[first_mode + index]
    mode = first_mode + draw(ant.rng, ant.start_costs, mode_count)

    count = price_starts(tables, ant, job, mode)
    first = tables.modes[mode].first_placement
    placement = draw_placement(ant.rng, ant.start_costs, first, count, trails.placements, greed)
    return mode, placement - tables.modes[mode].offset


@kernel
def construct(tables: Tables, ant: Ant, order: Ints, trails: Trails, greed: Floats) -> None:
    """Make the schedule that of `ant.kept`, then place some of the jobs that are lifted there.

    Args:
        tables: The problem.
        ant: Any schedule, whole or not.
        order: The lifted jobs to place, in turn.
        trails: The pheromone.
        greed: For each job, how much a unit of cost deters it from a start.
    """
    jobs = len(tables.jobs)
    lifted = 0
    for job in range(jobs):
        old, new = ant.plan[job], ant.kept[job]
        lifted += new.mode == LIFTED
        if old.mode == new.mode and old.start == new.start:
            continue
        if old.mode != LIFTED:
            place(tables, ant, job, old.mode, old.start, -1.0)
        if new.mode != LIFTED:
            place(tables, ant, job, new.mode, new.start, 1.0)
        mark_changed(ant, job)

    for turn in range(len(order)):
        job = order[turn]
        mode, start = _choose(tables, ant, job, trails, greed[job])
        place(tables, ant, job, mode, start, 1.0)
        mark_changed(ant, job)

    mean_surplus = 0.0
    if tables.mean_varies and lifted == len(order):
        for period in range(len(ant.surplus)):
            mean_surplus += ant.surplus[period]
        mean_surplus /= len(ant.surplus)
    recentre(tables, ant, mean_surplus)


# Simulated annealing

# The neighbourhoods: every move; no ejection chains; or each job in turn to its best start.
ALL_MOVES, SIMPLE_MOVES, BEST_STARTS = range(3)

EPOCH = 2  # steps for each job between two changes of the temperature and the penalties
PENALTY_RISE = 1.2
PENALTY_FALL = 0.9
REPAIR_RISE = 1.5  # after only one step for each job, while repairing
HIGHEST_PENALTY = 1e9  # times its floor
JITTERING = 5  # a job no longer matters at so many times its cost in one period
ANY_JOB_EVERY = 6  # steps; the others go to the jobs that are large enough to matter
BEST_START_SHARE = 0.15  # of the chains have only their first job


@inline
def _true_base(tables: Tables, ant: Ant, totals: Totals) -> float:
    """The base objective, whose squares are of the reserve and not of the surplus."""
    if tables.cost_kind == SQUARES:
        return totals.base + ant.terms.base_offset - 2 * ant.totals.centre * totals.energy
    return totals.base


@inline
def _worsening(tables: Tables, ant: Ant) -> float:
    """How much worse the running totals are than the saved ones."""
    new, old, terms = ant.totals, ant.saved, ant.terms
    change = new.base - old.base
    if tables.cost_kind == SQUARES:
        change -= 2 * new.centre * (new.energy - old.energy)
    new_lost_work = max(new.lost_work, terms.free_lost_work)
    old_lost_work = max(old.lost_work, terms.free_lost_work)
    if tables.lost_work_first:
        change += terms.lost_work_price * (new_lost_work - old_lost_work)
    elif new_lost_work != old_lost_work:
        new_cost = _true_base(tables, ant, new) * (new_lost_work + 1)
        old_cost = _true_base(tables, ant, old) * (old_lost_work + 1)
        change = (new_cost - old_cost) / (min(new_lost_work, old_lost_work) + 1)
    more_moves = max(new.moves, terms.free_moves) - max(old.moves, terms.free_moves)
    change += terms.move_price * more_moves
    return change + (new.penalty - old.penalty) + (new.guidance - old.guidance)


@routine
def _keep_if_best(tables: Tables, ant: Ant, step: int) -> None:
    """Make the schedule the ant's best, if it is feasible and better."""
    totals, best = ant.totals, ant.best
    if totals.excess > 0:
        return
    lost_work = totals.lost_work
    cost = _true_base(tables, ant, totals)
    if not tables.lost_work_first:
        cost *= lost_work + 1
        lost_work = 0.0
    if tables.cost_kind == SHORTFALL:
        cost = -math.inf
        for period in range(len(ant.surplus)):
            cost = max(cost, -ant.surplus[period] - totals.centre)
    rank = (totals.moves, lost_work, cost + ROUNDING * abs(cost))
    if rank >= (best.moves, best.lost_work, best.cost):
        return
    best.moves = totals.moves
    best.lost_work = lost_work
    best.cost = cost
    best.step = step
    for index in range(best.changed_count):
        job = ant.changed[index]
        ant.best_plan[job].mode = ant.plan[job].mode
        ant.best_plan[job].start = ant.plan[job].start
        ant.is_changed[job] = False
    best.changed_count = 0


@macro
def _adapt_penalties(tables: Tables, ant: Ant, floors: Floats, rise: float) -> None:
    """Raise the weight of each broken row, or lower them all if none is broken."""
    rows, periods = len(ant.slack), len(ant.surplus)
    unexplained = ant.totals.excess
    fall = PENALTY_FALL
    if unexplained > 0:  # else, with many rows, some would always be broken
        fall = 1.0
    penalty = 0.0
    for row in range(rows + 1):
        excess = 0.0
        if row == rows:  # what no row explains is the precedences'
            excess = unexplained
        elif unexplained > 0:
            for period in range(periods):
                if ant.slack[row][period] < 0:
                    excess -= ant.slack[row][period]
        unexplained -= excess
        weight = ant.weights[row] * (rise if excess > 0 else fall)
        ant.weights[row] = min(max(weight, floors[row]), HIGHEST_PENALTY * floors[row])
        penalty += ant.weights[row] * excess
    ant.totals.penalty = penalty
    ant.totals.guidance = 0.0
    recentre(tables, ant, 0.0)  # sheds the rounding of many small changes


@macro
def _worth_moving(tables: Tables, ant: Ant, temperature: float) -> int:
    """How many active jobs, from the largest, get most of the moves. Far smaller ones jitter."""
    count = 1 + ant.terms.active_count // 7
    while count < ant.terms.active_count:
        size = tables.jobs[ant.active[count]].size
        if JITTERING * period_cost(tables.cost_kind, -size) <= temperature:
            break
        count += 1
    return count


@macro
def _propose(
    tables: Tables,
    ant: Ant,
    neighbourhood: int,
    rank: int,
    repairing: bool,
    temperature: float,
) -> Proposal:
    """Write a move of the active job of this rank, if a promising one is found."""
    job = ant.active[rank]
    mode = ant.plan[job].mode
    chance = uniform(ant.rng)
    chain_share = ant.terms.chain_share
    penalty = 0.0
    if ant.totals.excess > 0:
        penalty = own_penalty(tables, ant, job)
    if repairing and penalty > 0:
        chain_share = 1.0
    if neighbourhood != BEST_STARTS and chance >= chain_share:
        # At best, a move also mends the job's broken rules and puts two jobs back as planned.
        most_gain = penalty + min(2.0, ant.totals.moves) * ant.terms.move_price
        if chance > 1 - ant.terms.shift_share:
            return scan_shifts(tables, ant, job, temperature, most_gain)
        return scan_swaps(tables, ant, rank, temperature, most_gain)

    if neighbourhood == ALL_MOVES and chance >= BEST_START_SHARE * chain_share:
        count = chain(tables, ant, rank)
    else:
        if neighbourhood != ALL_MOVES:
            mode = any_mode(tables, ant, job)
        count = write_change(ant, 0, job, mode, BEST_START)
    return Proposal(count, -temperature * math.log(1 - uniform(ant.rng)))


@inline
def _copy_totals(source: Totals, target: Totals) -> None:
    target.base = source.base
    target.penalty = source.penalty
    target.guidance = source.guidance
    target.excess = source.excess
    target.lost_work = source.lost_work
    target.moves = source.moves
    target.energy = source.energy
    target.centre = source.centre


@macro
def _attempt(tables: Tables, ant: Ant, count: int, tolerance: float) -> bool:
    """Make the move, and take it back unless it is within the tolerance."""
    totals = ant.totals
    _copy_totals(totals, ant.saved)
    for turn in range(2):  # forwards and back in one loop, so that the move is compiled once
        forwards = turn == 0
        energy = totals.energy
        apply_move(tables, ant, count, forwards)
        if tables.mean_varies and totals.energy != energy:
            recentre(tables, ant, (energy - totals.energy) / len(ant.surplus))
        if forwards and _worsening(tables, ant) <= tolerance:
            return True
    _copy_totals(ant.saved, totals)
    return False


@macro
def _accept(tables: Tables, ant: Ant, count: int) -> None:
    """Bring up to date what an attempt leaves alone."""
    for slot in range(count):
        change = ant.move[slot]
        mark_changed(ant, change.job)
        if tables.cost_kind == SQUARES:
            size = tables.jobs[change.job].size
            old_stop = change.old_start + tables.modes[change.old_mode].duration
            new_stop = change.new_start + tables.modes[change.new_mode].duration
            old = Outage(size, change.old_start, old_stop)
            move_potential(ant, old, Outage(size, change.new_start, new_stop))


@kernel
def anneal(
    tables: Tables,
    ant: Ant,
    floors: Floats,
    neighbourhood: int,
    steps: int,
    hot: float,
    cold: float,
    halt: Ints,
) -> int:
    """Try `steps` moves, or fewer if `halt` is set, and return how many were tried.

    Args:
        tables: The problem.
        ant: A whole schedule, which may break rules.
        floors: The least penalty weight of each row.
        neighbourhood: Which moves to make.
        steps: The moves to try.
        hot: The first temperature.
        cold: The last temperature.
        halt: One number, which another thread may set.
    """
    jobs = ant.terms.active_count
    temperature = hot
    left_in_epoch = 0
    repairing = False
    favoured = jobs
    for step in range(steps + 1):
        if left_in_epoch == 0:
            temperature = hot * (cold / hot) ** (step / max(steps, 1))
            repairing = step >= ant.terms.repair_from and ant.best.cost == math.inf
            left_in_epoch, rise, favoured = jobs * EPOCH, PENALTY_RISE, jobs
            if repairing:
                left_in_epoch, rise = jobs, REPAIR_RISE
            elif neighbourhood == ALL_MOVES:
                favoured = _worth_moving(tables, ant, temperature)
            _adapt_penalties(tables, ant, floors, rise)
            refresh_guidance(ant, temperature)
            if tables.cost_kind == SQUARES:
                reset_potential(ant)
            _keep_if_best(tables, ant, step)
        left_in_epoch -= 1
        if step == steps or halt[0]:
            return step

        if neighbourhood == BEST_STARTS:
            rank = step % jobs
        elif step % ANY_JOB_EVERY == 0:
            rank = below(ant.rng, jobs)
        else:
            rank = below(ant.rng, favoured)
        move = _propose(tables, ant, neighbourhood, rank, repairing, temperature)
        if move.jobs and _attempt(tables, ant, move.jobs, move.tolerance):
            _accept(tables, ant, move.jobs)
            _keep_if_best(tables, ant, step + 1)
    return steps


# One thread's schedule, and the compiled operations on it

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
