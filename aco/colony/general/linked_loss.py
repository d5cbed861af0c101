"""The risk of linked areas, from the exact one-bus risks of the sets of areas that decide it.

A small case simply asks the form for each period's exact loss. Sampling each trial of a larger one
is far slower than this, and gives worse plans, as the search fits itself to the sample's noise.
Each period has a table of `expected_loss` for each set. The sets' risks are added from the greatest
down, each less its overlap with the one before it that it is most like, as in Hunter's bound on a
union. The overlaps, and one factor for the whole, come from samples that all plans share.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.forms.linked_loss import LinkedLoss
from ....models.native.jit import inline, kernel
from ....models.native.structs import Floats, Ints, Table, blank_table
from ....models.reliability import Basis
from ....models.reliability.area_sets import ROUNDING, overlaps, set_loads, telling_sets
from ....models.reliability.linked import exact_work
from ....models.system import System
from .expected_loss import MOST_RATE, STEADY, LossTerms, UnitOutage, _add_units
from .tables import PackedProblem
from .terms import Change, CostModel, period_model

MOST_ASKED_WORK = 1e8  # states × readings, up to which each period's loss is simply asked for
USUAL_QUESTIONS = 20_000  # the sets of outages in a period that a search meets, in all
MOST_ENTRIES = 6_000_000  # in all the tables
FEWEST_STEPS, MOST_STEPS = 1024, 8192  # in one
FEWEST_SETS = 4
NEGLIGIBLE = 1e-4  # of the greatest set's risk
TIE = 1e-9  # of a risk; sets this near keep their order, which rounding must not decide
UNKNOWN = -1.0

_loss_of_set = LossTerms.cost_with


@dataclass(frozen=True)
class LinkedTerms(LossTerms):
    """The tables of a `LossTerms`, whose periods are each period's sets in turn."""

    overlaps: Floats  # by set and set
    factor: float
    committed: Floats  # by table, its loss without any change, or UNKNOWN
    risks: Floats  # in a trial, the sets' risks in descending order
    order: Ints  # and those sets

    @kernel
    def commit(self, count: int) -> None:
        """Note a change in each table that it bears on."""
        sets = len(self.overlaps)
        for slot in range(count):
            change = self.changes[slot]
            for table in range(change.start * sets, change.end * sets):
                outage = self.outages[table][change.job]
                if outage.size != outage.left:
                    self.installed[table] -= change.sign * (outage.size - outage.left)
                    self.pending[table][change.job] += change.sign
                    self.is_stale[table] = 1
                    self.committed[table] = UNKNOWN

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's expected loss."""
        sets, kept = len(self.overlaps), 0
        for each in range(sets):
            table = term * sets + each
            bearing = _bring_forward(self, table, count)
            if bearing or self.committed[table] == UNKNOWN:
                risk = max(_loss_of_set(self, table, bearing), 0.0)
                if not bearing:
                    self.committed[table] = risk
            else:
                risk = self.committed[table]
            if not kept or risk > NEGLIGIBLE * self.risks[0]:
                slot, kept = kept, kept + 1
                while slot and self.risks[slot - 1] < risk * (1 - TIE):
                    self.risks[slot], self.order[slot] = self.risks[slot - 1], self.order[slot - 1]
                    slot -= 1
                self.risks[slot], self.order[slot] = risk, each
        total = 0.0
        for slot in range(kept):
            shared = 0.0
            for greater in range(slot):
                shared = max(shared, self.overlaps[self.order[slot]][self.order[greater]])
            total += (1 - shared) * self.risks[slot]
        return self.factor * total


@inline
def _bring_forward(terms: LinkedTerms, table: int, count: int) -> int:
    """Put first the changes that bear on a table, and count them."""
    bearing = 0
    for slot in range(count):
        one, other = terms.changes[slot], terms.changes[bearing]
        outage = terms.outages[table][one.job]
        if outage.size != outage.left:
            one.job, other.job = other.job, one.job
            one.sign, other.sign = other.sign, one.sign
            one.placement, other.placement = other.placement, one.placement
            one.start, other.start = other.start, one.start
            one.end, other.end = other.end, one.end
            bearing += 1
    return bearing


def linked_loss_model(form: LinkedLoss, packed: PackedProblem) -> CostModel:
    """The model of the risk of linked areas."""
    zeros = np.zeros(packed.placement_count)
    questions = min(form.horizon << len(form.movable), USUAL_QUESTIONS)
    if form.exact and questions * exact_work(form.system) < MOST_ASKED_WORK * form.horizon:
        return replace(period_model(form.period_cost, packed, zeros), floors=zeros)

    made = form.system.derived(_made_tables)
    if (form.basis, form.energy) not in made:
        made[form.basis, form.energy] = _SetTables(form)
    sets = made[form.basis, form.energy]
    outages = sets.outages([job.tasks[0] for job in packed.problem.jobs])
    jobs = packed.of_placements("job")
    return CostModel(0.0, zeros, zeros, jobs, form.horizon, partial(sets.new_terms, outages))


def _made_tables(system: System) -> dict[tuple[Basis, bool], "_SetTables"]:
    return {}


class _SetTables:
    """The tables of the sets that decide the risk, with no maintenance."""

    def __init__(self, form: LinkedLoss) -> None:
        self._form = form
        grid = form.risk.grid
        has_work = np.zeros(len(grid.rates))
        has_work[grid.positions[[part for own in form.taken.values() for part in own]]] = 1
        most = max(MOST_ENTRIES // FEWEST_STEPS // form.horizon, FEWEST_SETS)
        self._covers = telling_sets(grid, form.in_service, has_work, most)

        # A part that is too erratic to be solved out of a table counts for its mean.
        rates = grid.rates[grid.positions]
        is_erratic = (rates > MOST_RATE) & (has_work[grid.positions] > 0)
        self._rates = np.where(is_erratic, 0.0, rates)
        counted = self._covers[:, grid.places] * np.where(is_erratic, 1 - rates, 1.0)
        steps = MOST_ENTRIES // form.horizon // len(self._covers)
        steps = min(max(steps, FEWEST_STEPS), MOST_STEPS)
        totals = (form.in_service @ counted.T).max(axis=0)
        self._step_mw = np.array([grid.step_for(total, steps) for total in totals])
        self._per_mw = counted / self._step_mw[:, None]  # by set and part

        installed = [np.rint(each * self._per_mw).sum(axis=1) for each in form.in_service]
        self._installed = np.ravel(installed)
        self._tables = np.zeros((len(self._installed), int(self._installed.max()) + 2))
        for period, tables in enumerate(np.split(self._tables, form.horizon)):
            self._fill(period, tables)

        truth, chances = form.without_maintenance()
        stakes = self._covers @ grid.by_asset_and_place(form.in_service.max(axis=0)).T
        self._overlaps = overlaps(grid, stakes, chances.max())
        self._factor = 1.0
        empty = self.new_terms(self.outages([]), blank_table(Change, 1))
        if modelled := math.fsum(empty.cost_with(period, 0) for period in range(form.horizon)):
            self._factor = float(np.clip(truth.sum() / modelled, 0.5, 2))

    def new_terms(self, outages: NDArray[Any], changes: Table[Change]) -> LinkedTerms:
        """One ant's copy."""
        tables, sets = len(self._tables), len(self._covers)
        return LinkedTerms(
            changes=changes,
            outages=outages,
            tolerance=0.0,
            erratic_rates=np.zeros(0),
            tables=self._tables.copy(),
            installed=self._installed.copy(),
            erratic_sizes=np.zeros((tables, 0), np.int64),
            pending=np.zeros(outages.shape, np.int8),
            is_stale=np.zeros(tables, np.int64),
            scratch=np.zeros(self._tables.shape[1]),
            overlaps=self._overlaps,
            factor=self._factor,
            committed=np.full(tables, UNKNOWN),
            risks=np.zeros(sets),
            order=np.zeros(sets, np.int64),
        )

    def _fill(self, period: int, tables: Floats) -> None:
        """Work out a period's table for each set."""
        form, entries = self._form, tables.shape[1]
        by_set, weights = set_loads(form.risk.grid, period, self._covers, form.basis)
        exact_sizes = form.in_service[period] * self._per_mw
        for table, loads, exact, step in zip(
            tables, by_set, exact_sizes, self._step_mw, strict=True
        ):
            sizes = np.rint(exact).astype(np.int64)
            # What rounding has added to the capacity is added to the loads too.
            needs = loads / step + (sizes - exact) @ (1 - self._rates)
            enough = np.ceil(needs - ROUNDING).clip(0, entries).astype(np.int64)
            table[:] = _beyond(np.bincount(enough, weights, entries + 1))
            if form.energy:
                unmet = _beyond(np.bincount(enough, weights * needs, entries + 1))
                table[:] = step * (unmet - np.arange(entries) * table).clip(0)
            fallible = np.flatnonzero(sizes * self._rates)
            _add_units(table, sizes[fallible], self._rates[fallible], np.empty(entries))

    def outages(self, tasks: list[int]) -> NDArray[Any]:
        """The `UnitOutage` of each job's task in each table, and last one of nothing."""
        form, sets = self._form, len(self._covers)
        shape = form.horizon, sets, len(tasks) + 1
        outages = np.asarray(blank_table(UnitOutage, math.prod(shape))).reshape(shape)
        outages["erratic"] = STEADY
        for job, task in enumerate(tasks):
            own = outages[:, :, job]
            for part, taken in form.taken.get(task, {}).items():  # a set counts one at most
                size = form.in_service[:, part]
                for field, megawatts in (("size", size), ("left", (size - taken).clip(0))):
                    own[field] += np.rint(np.outer(megawatts, self._per_mw[:, part])).astype(int)
                own["rate"] = own["left_rate"] = self._rates[part]
        outages["lost"] = outages["size"] - outages["left"]
        return outages.reshape(-1, shape[2])


def _beyond(weights: NDArray[Any]) -> Floats:
    """For each position but the last, the sum of the weights after it."""
    sums: Floats = weights[::-1].cumsum()[::-1][1:]
    return sums
