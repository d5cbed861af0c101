"""One ant's search of one subproblem, as Python drives it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event, Thread
from typing import NamedTuple

import numpy as np

from ....models import Monitor
from ....models.native.bundle import handle_of
from ....models.native.rng import Stream, new_stream
from ....models.native.structs import Floats, Ints
from .annealing import Stretch, anneal, construct
from .caps import with_cap_terms
from .schedule import list_broken_cells, load
from .space import FIRST_TIER, LOST_WORK, SearchSpace, Subproblem, new_ant
from .tables import HARD
from .terms import Terms

# A search looks at the clock after each slice. Unless time is short, the clock changes nothing.
SLICE_STEPS = 2000
FEWEST_SLICES = 100
USABLE_TIME = 0.98

# The weights of the penalties adapt in rounds. Early on, some breaches are tolerated.
FEWEST_ROUNDS = 1000
RISE = 1.07
DECAY = 0.99
FOCUS = 0.1
TOLERATED = 0.05  # broken cells for each job, at first
STRICT_FROM = 0.45  # of the way
STUCK_SHARE = 0.05  # of the steps without a feasible schedule, after which the search repairs
REPAIR_RISE = 1.2
REPAIR_FOCUS = 0.5

LEAST_SLACK = 1e-6  # of a cap's limit, as the scale of its weight

FADED_AT = 0.6  # of the way
FADING_STEPS = 40


@dataclass(frozen=True)
class Cooling:
    """How a search is to anneal.

    Attributes:
        steps: The most moves that it tries.
        hot: The first temperature.
        cold: The last.
        repair_from: The share of the way after which a feasible schedule matters most.
        lagrangian_costs: What each placement pays at first on top of its cost, if anything.
    """

    steps: int
    hot: float
    cold: float
    repair_from: float
    lagrangian_costs: Floats | None = None


class LocalSearch:
    """A schedule under search. It begins empty.

    Args:
        space: The problem.
        subproblem: What the search is after.
        weight: The first weight of every penalty.
        rng: The ant's random stream, which the search draws on.
        halt: One number. The search ends once it is not 0.
    """

    def __init__(
        self, space: SearchSpace, subproblem: Subproblem, weight: float, rng: Stream, halt: Ints
    ) -> None:
        self.space = space
        self.ant = new_ant(space, subproblem, weight, rng, halt)
        self._tables = space.packed.tables
        changes = self.ant.changes
        terms = space.model.new_terms(changes) if subproblem.counts_cost else Terms(changes)
        self._terms = with_cap_terms(terms, space.caps, changes)
        self._handle = handle_of(self._terms)
        self._lagrangian_share = 0.0
        list_broken_cells(self.ant)
        self.load(self.ant.chosen)
        for index in range(len(space.caps)):
            cap = self.ant.caps[index]
            cap.slack = max(abs(cap.limit - cap.value), LEAST_SLACK * abs(cap.limit))
            cap.slack = cap.slack if space.caps[index].cap.limit or cap.value else 1.0
            cap.weight = weight * len(self.ant.chosen) / cap.slack

    @property
    def has_feasible(self) -> bool:
        """Whether it has met a schedule that keeps every rule and cap."""
        return self.ant.totals.best_cost < math.inf

    @property
    def result(self) -> Ints:
        """The placements of its best schedule or, if none was feasible, of its last."""
        return (self.ant.best if self.has_feasible else self.ant.chosen).copy()

    def load(self, placements: Ints) -> None:
        """Go to the schedule of these placements."""
        load(self._tables, self.ant, self._handle, placements)

    def construct(self, order: Ints, trails: Floats, greed: float) -> None:
        """Place these jobs anew, by each placement's trail × exp(−greed × its cost)."""
        construct(self._tables, self.ant, self._handle, order, trails, greed)

    def run(self, stretch: Stretch) -> bool:
        """Anneal for a stretch, and return whether the subproblem is over."""
        return anneal(self._tables, self.ant, self._handle, stretch)

    def cool(self, cooling: Cooling, clock: Monitor, time_share: float = 1.0) -> None:
        """Anneal over the steps or, if that is shorter, over a share of the time that is left."""
        ends_at = clock.seconds + USABLE_TIME * time_share * clock.seconds_left
        began = clock.seconds
        totals, jobs = self.ant.totals, len(self.ant.chosen)
        ratio = cooling.cold / cooling.hot
        done = 0
        cooled = 0.0  # the share of the way that is behind
        steps_in_all = float(cooling.steps)
        while cooled < 1:
            steps = min(math.ceil(steps_in_all / FEWEST_SLICES), SLICE_STEPS, cooling.steps - done)
            cooled_after = cooled + (1 - cooled) * steps / max(steps_in_all - done, steps, 1)
            infeasible_for = totals.steps - totals.last_feasible_step
            is_stuck = cooled >= STRICT_FROM and infeasible_for > STUCK_SHARE * steps_in_all
            if is_stuck and done < cooling.repair_from * steps_in_all:
                cooled_after = cooled  # it is harder to mend a schedule once it has frozen
            is_repairing = is_stuck or cooled >= cooling.repair_from
            if cooling.lagrangian_costs is not None:
                self.charge_lagrangian_costs(cooling.lagrangian_costs, 1 - cooled / FADED_AT)
            stretch = Stretch(
                steps=steps,
                hot=cooling.hot * ratio**cooled,
                cold=cooling.hot * ratio**cooled_after,
                round_steps=int(min(jobs, 1 + steps_in_all / FEWEST_ROUNDS)),
                rise=REPAIR_RISE if is_repairing else RISE,
                decay=1.0 if is_repairing else DECAY,
                tolerated=int(TOLERATED * jobs * max(1 - cooled / STRICT_FROM, 0.0)),
                focus=REPAIR_FOCUS if is_repairing else FOCUS,
            )
            done += steps
            cooled = cooled_after
            if self.run(stretch) or done >= cooling.steps:
                return
            now = clock.seconds
            if now >= ends_at or clock.should_stop():
                return
            steps_in_time = done * (ends_at - began) / max(now - began, 1e-9)
            steps_in_all = min(cooling.steps, steps_in_time)

    def charge_lagrangian_costs(self, lagrangian_costs: Floats, share: float) -> None:
        """Let a share of the Lagrangian costs count from now on. Less than none is none."""
        share = max(round(share * FADING_STEPS) / FADING_STEPS, 0.0)
        if share != self._lagrangian_share:
            self._lagrangian_share = share
            self.ant.lagrangian_costs[:] = share * lagrangian_costs
            costs = self.space.model.costs + self.ant.lagrangian_costs
            self.ant.cheapest[:] = self.space.packed.least_by_job(costs)

    def measure(self, index: int) -> float:
        """The value of a measure in the present schedule."""
        return float(self.ant.measures[index].value)

    def base(self) -> float:
        """The objective of the present schedule, without the factor of lost work."""
        return float(self._terms.true_base(self.ant.totals.base) + self.ant.offset)

    def excess(self) -> float:
        """By how much the present schedule breaks the hard rules, in typical jobs' worth."""
        cells = np.asarray(self.ant.cells)[self.ant.broken[: self.ant.totals.broken]]
        cells = cells[cells["measure"] == HARD]
        over = np.maximum(cells["used"] - cells["limit"], 0)
        under = np.maximum(cells["minimum"] - cells["used"], 0)
        return float((over + under) @ cells["scale"])

    def cap_excess(self, is_exact: bool) -> float:
        """By how much the present schedule passes the caps, as a share of their slack.

        Args:
            is_exact: Whether to ask the caps themselves, and correct the working limits by them.
        """
        plan = self.space.packed.to_plan(self.ant.chosen) if is_exact and self.space.caps else []
        excess = 0.0
        for index, model in enumerate(self.space.caps):
            total = self.ant.caps[index]
            over = total.value - total.limit
            if is_exact:
                over = float(model.cap.total(plan) - model.cap.limit) / model.unit
                total.limit = model.corrected(total.limit, total.value, over, total.slack)
            excess += max(over, 0.0) / total.slack
        return float(excess)


# Temperatures and penalties, taken from the problem itself so that nothing needs tuning.

WATCH_SECONDS = 0.02
RIGID = 1e200  # a greed that takes the cheapest placement
SAMPLED_JOBS = 150
EASY_STEPS = 5  # for each job
HOT = 0.3  # the first temperature, as a share of a large regret
COLD = 0.03  # the last, as a share of a small one
COLDEST = 1e-6  # and its least, as a share of a large one


class Scales(NamedTuple):
    """The sizes of things in one subproblem, in the units of what it minimises."""

    hot: float  # the temperature at which even the jobs that matter most still move
    cold: float  # that at which those that matter least have settled
    weight: float  # the first weight of a penalty


# For the moves, the lost work, or the rules alone.
COUNTING_SCALES = Scales(hot=0.2, cold=0.05, weight=1.0)


def measure_scales(space: SearchSpace, measure: int | None) -> Scales:
    """The scales of a subproblem that leaves the cost aside."""
    if measure is None or measure < FIRST_TIER:
        return COUNTING_SCALES
    typical = space.tier_scales(measure)
    least, usual, most = np.quantile(typical, [0, 0.5, 1]).tolist()
    return Scales(hot=0.3 * usual, cold=0.005 * least, weight=2 * most)


def cost_scales(space: SearchSpace, halt: Ints) -> Scales:
    """The scales of the objective, from what the jobs' placements cost in a greedy schedule."""
    packed = space.packed
    uncut = Subproblem({LOST_WORK: space.least[LOST_WORK]}, counts_cost=True)
    search = LocalSearch(space, uncut, 0.0, new_stream(0), halt)
    trails = np.ones(len(packed.tables.placements))
    search.construct(space.by_size, trails, RIGID)
    sample = space.by_size[:: 1 + len(space.by_size) // SAMPLED_JOBS].copy()
    search.construct(sample, trails, RIGID)

    # A job's regret: how much dearer than its best placement a good one is.
    regrets = []
    for job in sample:
        costs = search.ant.estimates[packed.placements_of(job)]
        costs = costs[costs < np.inf]
        dearer = costs[~np.isclose(costs, costs.min(), rtol=1e-9, atol=0.0)]
        if len(dearer):
            regrets.append(np.quantile(dearer, 0.25) - costs.min())
    if not regrets:
        size = abs(search.base()) / len(space.by_size) or 1.0
        return Scales(0.1 * size, 1e-4 * size, size)
    small, large = np.quantile(regrets, [0.15, 0.85]).tolist()
    return Scales(HOT * large, max(COLD * small, COLDEST * large), large)


@contextmanager
def halting(clock: Monitor, share: float) -> Iterator[Ints]:
    """A flag for searches, which is raised once a share of the time that is left has passed."""
    halt, is_done = np.zeros(1, np.int64), Event()
    ends_at = clock.seconds + share * clock.seconds_left

    def watch() -> None:
        while clock.seconds < ends_at and not clock.should_stop():
            if is_done.wait(WATCH_SECONDS):
                return
        halt[0] = 1

    Thread(target=watch, daemon=True).start()
    try:
        yield halt
    finally:
        is_done.set()


def is_jammed(space: SearchSpace, halt: Ints) -> bool:
    """Whether it takes more than a few moves to find any schedule that keeps the rules."""
    hot, cold, weight = COUNTING_SCALES
    search = LocalSearch(space, Subproblem(), weight, new_stream(0), halt)
    search.construct(space.by_size, np.ones(len(space.charges)), RIGID)
    search.cool(Cooling(EASY_STEPS * len(space.by_size), hot, cold, repair_from=0.0), Monitor())
    return not search.has_feasible


# Iterated local search, for the jobs that annealing settles too soon.
#
# The largest jobs freeze while the rest are still moving, so where they end up is close to chance,
# and a longer search does not change that. A kick forces one or two of them elsewhere and holds
# them there while the others make way in a short, mild annealing. Then they are let go.

KICK_STEPS = 60  # for each job
HELD_SHARE = 0.5  # of those steps
KICK_HEAT = (0.35, 0.75)  # on a log scale from 0 (cold) to 1 (hot)
TOLERANCE = 0.15  # how much worse a kick's end may be on average, as a share of the hot temperature
SIZE_BIAS = 4  # the higher this power, the more often a kick takes one of the very largest jobs
BESIDE_SHARE = 0.6  # of the kicks; they aim near another large job, where the good periods are


def iterated_local_search(
    search: LocalSearch, steps: int, scales: Scales, rng: np.random.Generator
) -> None:
    """Kick and anneal in turn for so many steps, and leave the best schedule as the result."""
    ant, totals = search.ant, search.ant.totals
    search.run(Stretch(0, scales.cold, scales.cold))  # records the schedule, if feasible
    current, current_cost = search.result, totals.best_cost
    best, best_cost, best_step = current, current_cost, 0
    while totals.steps < steps and not ant.halt[0]:
        totals.best_cost = math.inf
        _kick(search, current, min(KICK_STEPS * len(current), steps - totals.steps), scales, rng)
        if totals.best_cost < current_cost + TOLERANCE * scales.hot * rng.exponential():
            current, current_cost = search.result, totals.best_cost
        if current_cost < best_cost:
            best, best_cost, best_step = current, current_cost, totals.best_step
    search.load(best)
    ant.best[:] = best
    totals.best_cost, totals.best_step = best_cost, best_step


def _kick(
    search: LocalSearch, placements: Ints, steps: int, scales: Scales, rng: np.random.Generator
) -> None:
    packed, estimates = search.space.packed, search.ant.estimates
    placements = placements.copy()
    held = {_large_job(search, rng) for _ in range(rng.integers(1, 3))}
    kept_estimates = {job: estimates[packed.placements_of(job)].copy() for job in held}
    for job in held:
        placements[job] = _target(search, placements, job, rng)
        estimate = estimates[placements[job]]
        estimates[packed.placements_of(job)] = math.inf
        estimates[placements[job]] = estimate
    search.load(placements)

    hot = scales.cold * (scales.hot / scales.cold) ** rng.uniform(*KICK_HEAT)
    warm = hot * (scales.cold / hot) ** HELD_SHARE
    held_steps = int(HELD_SHARE * steps)
    rounds = len(placements)
    search.run(Stretch(held_steps, hot, warm, rounds, RISE, DECAY))
    for job in held:
        estimates[packed.placements_of(job)] = kept_estimates[job]
    release = Stretch(steps - held_steps, warm, scales.cold, rounds, REPAIR_RISE, DECAY)
    search.run(release._replace(focus=REPAIR_FOCUS))


def _large_job(search: LocalSearch, rng: np.random.Generator) -> int:
    by_size = search.space.by_size
    return int(by_size[int(len(by_size) * rng.random() ** SIZE_BIAS)])


def _target(search: LocalSearch, placements: Ints, job: int, rng: np.random.Generator) -> int:
    """A placement that is not barred: near another large job, or anywhere."""
    packed = search.space.packed
    own = packed.placements_of(job)
    allowed = own.start + np.flatnonzero(search.ant.estimates[own] < math.inf)
    starts, ends = packed.of_placements("start"), packed.of_placements("end")
    if rng.random() >= BESIDE_SHARE:
        return int(rng.choice(allowed))
    other = placements[_large_job(search, rng)]
    duration = ends[placements[job]] - starts[placements[job]]
    wanted = rng.uniform(starts[other] - duration, ends[other])
    return int(allowed[np.argmin(np.abs(starts[allowed] - wanted))])
