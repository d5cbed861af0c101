"""Laying out an ant's memory for one stage."""

import math
from typing import NamedTuple

import numpy as np

from ....models.native.structs import Ints, Table, blank_table, column, padded_zeros
from ...rng import Stream
from .space import FIRST_TIER, SearchSpace, Stage
from .state import LONGEST_MOVE, Ant, LogEntry, Memo, Tally, Term, Totals
from .tables import Cell
from .terms import Change

MEMO_BITS = range(10, 19)  # the hash table has about 16 entries for each option, within these
TALLY_ROUNDING = 1e-9  # as a share of a tier's breach


class Temper(NamedTuple):
    """The two settings of `Ant` that depend on what the objective is like."""

    trust: float
    rebuilding: float


OWN_COSTS = Temper(trust=6.0, rebuilding=0.03)  # most of what an option costs is its own
CROWDING = Temper(trust=2.0, rebuilding=0.1)  # all of it depends on what else is out


def new_ant(space: SearchSpace, stage: Stage, weight: float, rng: Stream, halt: Ints) -> Ant:
    """The empty schedule of a stage, in which every penalty has this weight."""
    packed, model = space.packed, space.model
    jobs = len(space.problem.jobs)
    term_count = model.term_count if stage.counts_cost else 0
    costs = model.costs if stage.counts_cost else np.zeros_like(model.costs)
    floors = model.floors if stage.counts_cost else costs
    estimates = floors.copy()
    for tally, extras in space.extras.items():  # bar what would pass a cap by itself
        estimates[extras > stage.caps.get(tally, math.inf) - space.least[tally]] = math.inf

    temper = CROWDING if term_count and not costs.any() else OWN_COSTS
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
        trust=temper.trust,
        rebuilding=temper.rebuilding,
        offset=float(model.offset),
        chosen=padded_zeros(jobs, np.int64),
        best=padded_zeros(jobs, np.int64),
        ranked=np.array(ranked, np.int64),
        tallies=tallies,
        cells=_new_cells(space, stage, weight),
        broken=np.zeros(len(packed.cells), np.int64),
        charges=space.charges,
        estimates=estimates,
        obstacles=np.zeros(len(costs), np.int64),
        floors=floors,
        tolls=np.zeros(len(costs)),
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
