"""A problem made ready for search, its subproblems, and an ant's memory in one of them.

What ranks before the objective is settled first: one subproblem for each measure, which minimises
it and leaves the cost aside. Each later subproblem holds the earlier measures to a cap, as it does
any rule. The problem's own `caps` hold in every subproblem.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from ....models.integer.problem import Problem
from ....models.native.bundle import Bundle
from ....models.native.rng import Stream
from ....models.native.structs import Flags, Floats, Ints, Table, blank_table, column, padded_zeros
from .caps import cap_models, working_limits
from .cost_models import cost_model
from .tables import LIFTED, Cell, PackedProblem
from .terms import Change, CostModel

# What an ant keeps up to date as it changes its schedule.

LONGEST_MOVE = 7  # in jobs

# The first two measures. In a search for the least breach, the tiers of rules follow.
LOST_WORK = 0
MOVES = 1

# In place of a cap: a term may add to the objective or, in a year that is past, to nothing.
OBJECTIVE = -1
NO_TOTAL = -2


@dataclass
class Measure:
    """A total that ranks before the objective: the lost work, the moves, or a tier's breach."""

    value: float
    price: float  # of each unit, in the subproblem that minimises it
    cap: float  # more than this is a broken rule
    weight: float  # of the penalty for passing the cap
    scale: float  # turns its value into typical jobs' worth
    tolerance: float  # a smaller difference is rounding
    best: float  # its value in the best schedule


@dataclass
class CapTotal:
    """How an ant's schedule stands against one of the problem's caps."""

    value: float
    kept: float  # from before the move
    limit: float  # the working limit
    slack: float  # between that and the value without maintenance
    weight: float  # the slope of its penalty, well past the limit
    can_fall: bool  # whether placing a job may lower it


@dataclass
class Charge:
    """What a placement adds to the objective, or to a cap's total."""

    cost: float
    mark: int  # random, and the same for all placements of one kind
    first_term: int
    stop_term: int


@dataclass
class Term:
    """One term. Its key is the sum of its own mark and those of its placements."""

    cap: int  # whose total it adds to, or OBJECTIVE
    key: int
    cost: float
    priced_key: int  # the key of which `cost` is the cost
    kept_cost: float  # from before the move
    is_touched: bool  # by the move


@dataclass
class Memo:
    """An entry of the hash table of the terms' costs."""

    key: int
    cost: float


@dataclass
class LogEntry:
    """A job that the move has changed."""

    job: int
    old_placement: int


@dataclass
class Totals:
    """The schedule's sums, and the lengths of the ant's lists."""

    base: float  # the placements' costs and the terms
    kept_base: float  # from before the move
    penalty: float  # what the move has added so far to the penalties and the prices
    lagrangian_cost: float  # and to the Lagrangian costs
    broken: int  # cells
    hard_broken: int
    logged: int
    touched: int
    waiting: int
    decay: float  # every weight counts as this much of itself
    least_weight: float
    best_cost: float  # infinite until a schedule has kept every rule
    best_step: int
    steps: int
    last_feasible_step: int
    next_round: int  # the step at which the weights next adapt


@dataclass(frozen=True)
class Ant(Bundle):
    """A schedule under search, in one subproblem."""

    counts_cost: bool  # else only the rules and the measures matter
    counts_measures: bool  # whether any has a price or a cap
    multiplies_by_lost_work: bool  # whether the cost is the base objective times (lost work + 1)
    stops_on_change: bool  # whether any other schedule that keeps the rules ends the search
    enough: float  # the search ends once the last of the ranked measures is down to this
    trust: float  # the higher it is, the rarer a scan that doubts the estimates much
    rebuilding: float  # the share of the moves that ruin and recreate
    offset: float  # of the base objective
    chosen: Ints  # each job's placement
    best: Ints
    ranked: Ints  # the measures by which schedules are compared, in order, before their cost
    measures: Table[Measure]
    cells: Table[Cell]
    broken: Ints  # the cells that are
    charges: Table[Charge]  # by placement
    caps: Table[CapTotal]
    cap_charges: Table[Table[Charge]]  # by placement and cap
    estimates: Floats  # what each placement cost when last priced; infinite if it is barred
    lagrangian_costs: Floats  # by placement; they count in a move, but not in the base objective
    blockers: Ints  # for each placement, which of its uses last ruled it out
    floors: Floats  # about the least that each placement can cost
    cheapest: Floats  # for each job, the least of its placements' own costs and Lagrangian costs
    by_size: Ints  # the jobs, from the one that matters most
    terms: Table[Term]
    touched: Ints  # the terms that are
    memo: Table[Memo]  # its length is a power of two
    log: Table[LogEntry]
    is_logged: Flags  # by job
    waiting: Ints  # the jobs that the move has lifted, and has yet to place
    changes: Table[Change]  # shared with the terms
    prices: Floats  # of one job's placements
    totals: Totals
    rng: Stream
    halt: Ints


# What all the ants share.

FIRST_TIER = 2  # its place among the measures


@dataclass(frozen=True)
class Tier:
    """Rules that may be broken, and whose breaches are added up.

    Attributes:
        row_weights: For each of its rows, what one step of breach in one period counts for.
        has_precedences: Whether the periods by which precedences are missed count in it.
    """

    row_weights: Mapping[int, float]
    has_precedences: bool


@dataclass(frozen=True)
class Subproblem:
    """What one stretch of an ant's search is after.

    Attributes:
        caps: The most that each of some measures may be.
        goal: The measure to minimise, if any.
        counts_cost: Whether it minimises the objective. Without that or a goal, any feasible
            schedule will do.
        stops_on_change: Whether it only steps from one feasible schedule to another.
        limits: The working limits of the problem's own caps, if they have been corrected.
    """

    caps: Mapping[int, float] = field(default_factory=dict)
    goal: int | None = None
    counts_cost: bool = False
    stops_on_change: bool = False
    limits: Floats | None = None


class SearchSpace:
    """All that the ants of one problem share.

    Attributes:
        problem: The problem.
        packed: Its tables.
        model: Its objective.
        has_own_costs: Whether some job's placements differ in what they cost by themselves.
        tiers: The rules that may be broken, the most important first.
        charges: What each placement adds to the objective.
        caps: The problem's caps.
        cap_charges: What each placement adds to each of those.
        terms: The objective's terms and then the caps', while they are empty.
        calls_python: Whether any of them does, so that only one ant may run at a time.
        by_size: The jobs, from the one that matters most.
        extras: For the lost work and the moves, what each placement adds to the least that its job
            can.
        least: The least that each measure can be, as far as is known.
        priorities: The measures that can vary and that rank before the cost, in order.
        multiplies_by_lost_work: Whether the cost is the base objective times (lost work + 1), and
            the lost work can vary.
    """

    def __init__(self, problem: Problem, tiers: Sequence[Tier] = ()) -> None:
        self.problem = problem
        self.packed = PackedProblem(problem)
        self.model = cost_model(self.packed, problem.form)
        self.caps = cap_models(self.packed, self.model.term_count)
        self.tiers = tiers
        dearer = self.model.costs - self.packed.least_by_job(self.model.costs)[self._owners]
        self.has_own_costs = bool(dearer[self.packed.of_placements("end") > 0].any())
        rng = np.random.default_rng(0)
        self.charges = self._charges(self.model, range(problem.periods), 0, rng)
        self.cap_charges = self._cap_charges(rng)
        self.terms = self._terms(rng)
        models = self.model, *(each.model for each in self.caps)
        self.calls_python = any(model.calls_python for model in models)
        self.by_size = np.argsort(-self._sizes(), kind="stable")

        self.least = [0.0] * (FIRST_TIER + len(tiers))
        self.extras: dict[int, Floats] = {}
        for measure, name in ((MOVES, "moved"), (LOST_WORK, "lost_work")):
            amounts = self.packed.of_placements(name)
            least_by_job = self.packed.least_by_job(amounts)
            self.least[measure] = float(least_by_job.sum())
            self.extras[measure] = amounts - least_by_job[self._owners]
            self.extras[measure][LIFTED] = 0.0

        self.priorities = list(range(FIRST_TIER, len(self.least)))
        if self.extras[MOVES].any():
            self.priorities.append(MOVES)
        if self.extras[LOST_WORK].any() and problem.lost_work_first:
            self.priorities.append(LOST_WORK)
        self.multiplies_by_lost_work = problem.factor(1) > 1

    def tier_scales(self, measure: int) -> Floats:
        """What a typical job would add to a tier's measure in one period of each of its rules."""
        tier = self.tiers[measure - FIRST_TIER]
        rows = zip(self.packed.rows, self.packed.typical_amounts, strict=True)
        scales = [tier.row_weights.get(row, 0.0) * typical for row, typical in rows]
        if tier.has_precedences and self.problem.precedences:
            scales.append(1.0)
        return np.array([scale for scale in scales if scale > 0] or [1.0])

    @property
    def _owners(self) -> Ints:
        return self.packed.of_placements("job")

    @property
    def _highest_mark(self) -> int:
        """The marks of all the jobs together must not overflow."""
        return 2**62 // (len(self.problem.jobs) + 2)

    def _charges(
        self, model: CostModel, periods: range, first_term: int, rng: np.random.Generator
    ) -> Table[Charge]:
        """What each placement adds to a model in some periods."""
        charges = blank_table(Charge, len(model.costs))
        column(charges, "cost")[:] = model.costs
        starts = np.maximum(self.packed.of_placements("start"), periods.start)
        firsts = np.minimum(starts, max(model.term_count - 1, 0))
        stops = np.minimum(self.packed.of_placements("end"), min(model.term_count, periods.stop))
        in_terms = (model.kinds >= 0) & (stops > firsts)
        marks = rng.integers(1, self._highest_mark, model.kinds.max() + 1)
        column(charges, "mark")[in_terms] = marks[model.kinds[in_terms]]
        column(charges, "first_term")[in_terms] = first_term + firsts[in_terms]
        column(charges, "stop_term")[in_terms] = first_term + stops[in_terms]
        return charges

    def _cap_charges(self, rng: np.random.Generator) -> Table[Table[Charge]]:
        shape = len(self.charges), len(self.caps)
        charges = np.asarray(blank_table(Charge, math.prod(shape))).reshape(shape)
        for index, each in enumerate(self.caps):
            charges[:, index] = self._charges(each.model, each.cap.periods, each.first_term, rng)
        return cast(Table[Table[Charge]], charges)

    def _terms(self, rng: np.random.Generator) -> Table[Term]:
        stops = [each.first_term + each.model.term_count for each in self.caps]
        terms = blank_table(Term, max(stops, default=self.model.term_count))
        column(terms, "key")[:] = rng.integers(1, self._highest_mark, len(terms))
        owners = column(terms, "cap")
        owners[:] = NO_TOTAL
        owners[: self.model.term_count] = OBJECTIVE
        for index, each in enumerate(self.caps):
            periods = each.cap.periods
            owners[each.first_term : stops[index]][periods.start : periods.stop] = index
        return terms

    def _sizes(self) -> Floats:
        """How much each job matters: its MW, or else its placements' mean cost."""
        jobs = self.problem.jobs
        if not self.has_own_costs:
            return np.array([job.size * (1 + math.log1p(job.duration) / 100) for job in jobs])
        owners = self._owners[LIFTED + 1 :]
        sizes: Floats = np.bincount(owners, self.model.costs[LIFTED + 1 :]) / np.bincount(owners)
        return sizes


# Laying out an ant's memory for one subproblem.

MEMO_BITS = range(10, 19)  # the hash table has about 16 entries for each placement, within these
MEASURE_ROUNDING = 1e-9  # as a share of a tier's breach


class Temper(NamedTuple):
    """The two settings of `Ant` that depend on what the objective is like."""

    trust: float
    rebuilding: float


OWN_COSTS = Temper(trust=6.0, rebuilding=0.03)  # most of what a placement costs is its own
CROWDING = Temper(trust=2.0, rebuilding=0.1)  # all of it depends on what else is out


def new_ant(
    space: SearchSpace, subproblem: Subproblem, weight: float, rng: Stream, halt: Ints
) -> Ant:
    """The empty schedule of a subproblem, in which every penalty has this weight."""
    packed, model = space.packed, space.model
    jobs = len(space.problem.jobs)
    term_count = model.term_count if subproblem.counts_cost else 0
    costs = model.costs if subproblem.counts_cost else np.zeros_like(model.costs)
    floors = model.floors if subproblem.counts_cost else costs
    estimates = floors.copy()
    for measure, extras in space.extras.items():  # bar what would pass a cap by itself
        estimates[extras > subproblem.caps.get(measure, math.inf) - space.least[measure]] = math.inf

    temper = CROWDING if term_count and not space.has_own_costs else OWN_COSTS
    if space.caps:
        term_count = len(space.terms)
    terms = blank_table(Term, term_count)
    np.asarray(terms)[:] = np.asarray(space.terms)[:term_count]
    memo_bits = min(max((16 * len(costs)).bit_length(), MEMO_BITS[0]), MEMO_BITS[-1])
    totals = blank_table(Totals, 1)[0]
    totals.decay = 1.0
    totals.best_cost = math.inf
    ranked = [measure for measure in space.priorities if measure in subproblem.caps]
    if subproblem.goal is not None:
        ranked.append(subproblem.goal)
    measures = _new_measures(space, subproblem, weight)
    enough = 0.0
    if ranked:
        enough = space.least[ranked[-1]] + measures[ranked[-1]].tolerance
    return Ant(
        counts_cost=subproblem.counts_cost,
        counts_measures=bool(subproblem.caps) or subproblem.goal is not None,
        multiplies_by_lost_work=space.multiplies_by_lost_work,
        stops_on_change=subproblem.stops_on_change,
        enough=float(enough),
        trust=temper.trust,
        rebuilding=temper.rebuilding,
        offset=float(model.offset),
        chosen=padded_zeros(jobs, np.int64),
        best=padded_zeros(jobs, np.int64),
        ranked=np.array(ranked, np.int64),
        measures=measures,
        cells=_new_cells(space, subproblem, weight),
        broken=np.zeros(len(packed.cells), np.int64),
        charges=space.charges,
        caps=_new_caps(space, subproblem),
        cap_charges=space.cap_charges,
        estimates=estimates,
        blockers=np.zeros(len(costs), np.int64),
        floors=floors,
        lagrangian_costs=np.zeros(len(costs)),
        cheapest=packed.least_by_job(floors if temper == CROWDING else costs),
        by_size=space.by_size,
        terms=terms,
        touched=padded_zeros(term_count, np.int64),
        memo=blank_table(Memo, 2**memo_bits if term_count else 1),
        log=blank_table(LogEntry, LONGEST_MOVE),
        is_logged=padded_zeros(jobs, np.bool_),
        waiting=padded_zeros(LONGEST_MOVE, np.int64),
        changes=blank_table(Change, 2 * LONGEST_MOVE + 1),
        prices=padded_zeros(int(np.diff(packed.first_placements, append=len(costs)).max())),
        totals=totals,
        rng=rng,
        halt=halt,
    )


def _new_caps(space: SearchSpace, subproblem: Subproblem) -> Table[CapTotal]:
    caps = blank_table(CapTotal, len(space.caps))
    limits = subproblem.limits
    column(caps, "limit")[:] = working_limits(space.caps) if limits is None else limits
    column(caps, "can_fall")[:] = [cap.can_fall for cap in space.caps]
    return caps


def _new_measures(space: SearchSpace, subproblem: Subproblem, weight: float) -> Table[Measure]:
    measures = blank_table(Measure, len(space.least))
    for index in range(len(measures)):
        measure = measures[index]
        measure.price = float(index == subproblem.goal)
        measure.weight = weight
        measure.scale = 1.0
        if index >= FIRST_TIER:
            scales = space.tier_scales(index)
            measure.scale = 1 / np.median(scales)
            measure.tolerance = MEASURE_ROUNDING * (scales.max() + subproblem.caps.get(index, 0.0))
        measure.cap = subproblem.caps.get(index, math.inf) + measure.tolerance
    return measures


def _new_cells(space: SearchSpace, subproblem: Subproblem, weight: float) -> Table[Cell]:
    """The cells of an empty schedule. A tier that is capped at no breach at all is hard."""
    packed = space.packed
    table = blank_table(Cell, len(packed.cells))
    cells = np.asarray(table)
    cells.view(np.int64)[:] = np.asarray(packed.cells).view(np.int64)  # far faster than by field
    cells["weight"] = weight
    by_row = cells[: packed.tables.row_cells].reshape(-1, space.problem.periods)
    for measure, tier in enumerate(space.tiers, FIRST_TIER):
        if subproblem.caps.get(measure) == 0:
            continue
        for place, row in enumerate(packed.rows):
            if row in tier.row_weights:
                by_row[place]["measure"] = measure
                by_row[place]["scale"] = tier.row_weights[row]
        if tier.has_precedences:
            cells[packed.tables.row_cells :]["measure"] = measure
    return table
