"""One stage of one ant's search, as Python drives it."""

import math
from dataclasses import dataclass

import numpy as np

from ....models import Monitor
from ...rng import Stream
from ...structs import Floats, Ints, Table, blank_table, column, padded_zeros
from .annealing import Stretch, anneal
from .construction import construct
from .schedule import list_broken_cells, load
from .space import FIRST_TIER, SearchSpace, Stage
from .state import LONGEST_MOVE, Ant, LogEntry, Memo, Tally, Term, Totals
from .tables import HARD, Cell
from .terms import Change

FIRST_SLICE = 2000  # steps before the first look at the clock
SLICE_SECONDS = 0.03
FEWEST_ROUNDS = 1000  # of adapting the weights, in a whole search
RISE = 1.1
DECAY = 0.998
FOCUS = 0.05
REPAIR_RISE = 1.2
REPAIR_FOCUS = 0.5
MEMO_BITS = range(10, 19)
TALLY_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cooling:
    """How a walk is to anneal.

    Attributes:
        steps: The most moves that it tries.
        hot: The first temperature.
        cold: The last.
        repair_from: The share of the way after which a feasible schedule matters most.
    """

    steps: int
    hot: float
    cold: float
    repair_from: float


class Walk:
    """A schedule under search. It begins empty.

    Args:
        space: The problem.
        stage: What the search is after.
        weight: The first weight of every penalty.
        rng: The ant's random stream, which the walk draws on.
        halt: One number. The walk ends once it is not 0.
    """

    def __init__(
        self, space: SearchSpace, stage: Stage, weight: float, rng: Stream, halt: Ints
    ) -> None:
        self.space = space
        self.ant = _new_ant(space, stage, weight, rng, halt)
        self._tables = space.packed.tables
        self._terms = space.model.new_terms()
        list_broken_cells(self.ant)
        self.load(self.ant.chosen)

    @property
    def has_feasible(self) -> bool:
        """Whether it has met a schedule that keeps every rule and cap."""
        return self.ant.totals.best_cost < math.inf

    @property
    def result(self) -> Ints:
        """The options of its best schedule or, if none was feasible, of its last."""
        return (self.ant.best if self.has_feasible else self.ant.chosen).copy()

    def load(self, options: Ints) -> None:
        """Go to the schedule of these options."""
        load(self._tables, self.ant, self._terms, options)

    def construct(self, order: Ints, trails: Floats, greed: float) -> None:
        """Place these jobs anew, by each option's trail × exp(−greed × its cost)."""
        construct(self._tables, self.ant, self._terms, order, trails, greed)

    def run(self, stretch: Stretch) -> bool:
        """Anneal for a stretch, and return whether the stage is over."""
        return anneal(self._tables, self.ant, self._terms, stretch)

    def cool(self, cooling: Cooling, clock: Monitor, time_share: float = 1.0) -> None:
        """Anneal over the steps or, if that is shorter, over a share of the time that is left."""
        jobs = len(self.ant.chosen)
        seconds = 0.97 * time_share * clock.seconds_left
        began = clock.seconds
        ratio = cooling.cold / cooling.hot
        done = 0
        cooled = 0.0  # the share of the way that is behind
        steps_in_all = float(cooling.steps)
        while cooled < 1:
            steps = min(max(int(steps_in_all / 100), 1), cooling.steps - done)
            if math.isfinite(seconds):
                steps, steps_in_all = _pace(cooling.steps, done, clock.seconds - began, seconds)
            cooled_after = cooled + (1 - cooled) * steps / max(steps_in_all - done, steps, 1)
            is_repairing = cooled >= cooling.repair_from
            stretch = Stretch(
                steps=steps,
                hot=cooling.hot * ratio**cooled,
                cold=cooling.hot * ratio**cooled_after,
                round_steps=int(min(jobs, 1 + steps_in_all / FEWEST_ROUNDS)),
                rise=REPAIR_RISE if is_repairing else RISE,
                decay=1.0 if is_repairing else DECAY,
                focus=REPAIR_FOCUS if is_repairing else FOCUS,
            )
            done += steps
            cooled = cooled_after
            if self.run(stretch) or done >= cooling.steps:
                return

    def tally(self, index: int) -> float:
        """The value of a tally in the present schedule."""
        return float(self.ant.tallies[index].value)

    def level(self) -> float:
        """The objective of the present schedule, without the cut factor."""
        return float(self._terms.true_level(self.ant.totals.level) + self.ant.offset)

    def excess(self) -> float:
        """By how much the present schedule breaks the hard rules, in typical jobs' worth."""
        cells = np.asarray(self.ant.cells)[self.ant.broken[: self.ant.totals.broken]]
        cells = cells[cells["tally"] == HARD]
        over = np.maximum(cells["used"] - cells["limit"], 0)
        under = np.maximum(cells["minimum"] - cells["used"], 0)
        return float((over + under) @ cells["scale"])


def _pace(most_steps: int, done: int, seconds_used: float, seconds: float) -> tuple[int, float]:
    """The steps to take before the next look at the clock, and how many there will be in all."""
    if not done:
        return min(FIRST_SLICE, max(most_steps // 100, 1), most_steps), float(most_steps)
    steps_per_second = done / max(seconds_used, 1e-9)
    steps_in_all = min(most_steps, done + max(seconds - seconds_used, 0) * steps_per_second)
    steps = min(SLICE_SECONDS * steps_per_second, steps_in_all / 100)
    return min(max(int(steps), 1), most_steps - done), steps_in_all


def _new_ant(space: SearchSpace, stage: Stage, weight: float, rng: Stream, halt: Ints) -> Ant:
    packed, model = space.packed, space.model
    jobs = len(space.problem.jobs)
    term_count = model.term_count if stage.counts_cost else 0
    costs = model.costs if stage.counts_cost else np.zeros_like(model.costs)
    estimates = costs.copy()
    for tally, extras in space.extras.items():
        estimates[extras > stage.caps.get(tally, math.inf) - space.least[tally]] = math.inf
    if term_count:  # every option is worth a first look
        estimates[estimates < math.inf] = -np.finfo(float).max / 8

    terms = blank_table(Term, term_count)
    column(terms, "key")[:] = space.term_marks[:term_count]
    memo_bits = min(max((16 * len(costs)).bit_length(), MEMO_BITS[0]), MEMO_BITS[-1])
    totals = blank_table(Totals, 1)[0]
    totals.decay = 1.0
    totals.best_cost = math.inf
    ranked = [tally for tally in space.priorities if tally in stage.caps]
    if stage.goal is not None:
        ranked.append(stage.goal)
    tallies = _new_tallies(space, stage, weight)
    enough = 0.0
    if ranked:
        enough = space.least[ranked[-1]] + tallies[ranked[-1]].tolerance
    return Ant(
        counts_cost=stage.counts_cost,
        counts_tallies=bool(stage.caps) or stage.goal is not None,
        multiplies_by_cut=space.multiplies_by_cut,
        stops_on_change=stage.stops_on_change,
        enough=float(enough),
        offset=float(model.offset),
        chosen=padded_zeros(jobs, np.int64),
        best=padded_zeros(jobs, np.int64),
        ranked=np.array(ranked, np.int64),
        tallies=tallies,
        cells=_new_cells(space, stage, weight),
        broken=np.zeros(len(packed.cells), np.int64),
        charges=space.charges,
        estimates=estimates,
        cheapest=packed.least_by_job(costs),
        by_size=space.by_size,
        terms=terms,
        touched=padded_zeros(term_count, np.int64),
        memo=blank_table(Memo, 2**memo_bits if term_count else 1),
        log=blank_table(LogEntry, LONGEST_MOVE),
        is_logged=padded_zeros(jobs, np.bool_),
        waiting=padded_zeros(LONGEST_MOVE, np.int64),
        changes=blank_table(Change, 2 * LONGEST_MOVE + 1),
        prices=padded_zeros(int(np.diff(packed.first_options, append=len(costs)).max())),
        totals=totals,
        rng=rng,
        halt=halt,
    )


def _new_tallies(space: SearchSpace, stage: Stage, weight: float) -> Table[Tally]:
    tallies = blank_table(Tally, len(space.least))
    for index in range(len(tallies)):
        tally = tallies[index]
        tally.price = float(index == stage.goal)
        tally.weight = weight
        tally.scale = 1.0
        if index >= FIRST_TIER:
            scales = space.tier_scales(index)
            tally.scale = 1 / np.median(scales)
            tally.tolerance = TALLY_ROUNDING * (scales.max() + stage.caps.get(index, 0.0))
        tally.cap = stage.caps.get(index, math.inf) + tally.tolerance
    return tallies


def _new_cells(space: SearchSpace, stage: Stage, weight: float) -> Table[Cell]:
    """The cells of an empty schedule. A tier that is capped at no breach at all is hard."""
    packed = space.packed
    table = blank_table(Cell, len(packed.cells))
    cells = np.asarray(table)
    cells.view(np.int64)[:] = np.asarray(packed.cells).view(np.int64)  # far faster than by field
    cells["weight"] = weight
    by_row = cells[: packed.tables.row_cells].reshape(-1, space.problem.periods)
    for tally, tier in enumerate(space.tiers, FIRST_TIER):
        if stage.caps.get(tally) == 0:
            continue
        for place, row in enumerate(packed.rows):
            if row in tier.row_weights:
                by_row[place]["tally"] = tally
                by_row[place]["scale"] = tier.row_weights[row]
        if tier.has_precedences:
            cells[packed.tables.row_cells :]["tally"] = tally
    return table
