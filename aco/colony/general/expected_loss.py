"""Each period's expected loss, kept up to date without convolving the fleet again.

For each period a table holds F(m): the expected loss if m steps of capacity were installed, and the
units in service failed as they do. A unit of size c and forced outage rate q enters it by

    F'(m) = (1 − q) F(m) + q F(m − c),

and leaves it by solving the same equation for F, which is the usual way to take a unit out of a
capacity outage table. One entry of the solution is a short geometric series, so a trial costs a few
look-ups. Solving magnifies rounding errors once q nears one half, so such units are never in the
table, and are added to a copy for each trial.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.bounds.loss_table import LossTable
from ....models.forms import ExpectedLoss
from ....models.forms.expected_loss import USUAL_STEPS
from ....models.native.jit import inline, kernel, routine
from ....models.native.structs import Floats, Ints, Table, blank_table
from .tables import PackedProblem
from .terms import Change, CostModel, Terms

MOST_RATE = 0.45  # of a unit that is solved out of a table
NEGLIGIBLE = 1e-15  # a factor of the series
MOST_ENTRIES = 8_000_000  # in all the periods' tables
FEWEST_STEPS = 2048
STEADY = -1


@dataclass
class UnitOutage:
    """What a job does to its unit, in steps."""

    size: int
    left: int
    rate: float
    erratic: int  # the unit's number among those that are not in the tables, or STEADY


@routine
def _add_unit(table: Floats, size: int, rate: float) -> None:
    if size <= 0 or rate == 0:
        return
    for entry in range(len(table) - 1, size - 1, -1):
        table[entry] = (1 - rate) * table[entry] + rate * table[entry - size]
    for entry in range(min(size, len(table))):
        table[entry] *= 1 - rate


@routine
def _remove_unit(table: Floats, size: int, rate: float) -> None:
    if size <= 0 or rate == 0:
        return
    factor = 1 / (1 - rate)
    for entry in range(min(size, len(table))):
        table[entry] *= factor
    for entry in range(size, len(table)):
        table[entry] = factor * (table[entry] - rate * table[entry - size])


@routine
def _apply(table: Floats, outage: UnitOutage, sign: int) -> None:
    """Begin an outage in a table or, with a sign of -1, end it."""
    if outage.erratic == STEADY and outage.size != outage.left:
        _remove_unit(table, outage.size if sign > 0 else outage.left, outage.rate)
        _add_unit(table, outage.left if sign > 0 else outage.size, outage.rate)


@inline
def _entry_without(table: Floats, entry: int, size: int, rate: float) -> float:
    """One entry that a table would have after `_remove_unit`."""
    total = 0.0
    factor = 1 / (1 - rate)
    while entry >= 0 and abs(factor) > NEGLIGIBLE:
        total += factor * table[entry]
        factor *= -rate / (1 - rate)
        entry -= size
    return total


@routine
def _entry_after(table: Floats, entry: int, leaving: UnitOutage, returning: UnitOutage) -> float:
    """One entry of a table, were one whole unit to go out and another to return."""
    working = _entry_without(table, entry, leaving.size, leaving.rate)
    if returning.rate == 0:
        return working
    failed = _entry_without(table, entry - returning.size, leaving.size, leaving.rate)
    return (1 - returning.rate) * working + returning.rate * failed


@dataclass(frozen=True)
class LossTerms(Terms):
    """The periods' tables. One is brought up to date only when a trial needs it."""

    outages: Table[Table[UnitOutage]]  # by period and job, and last an outage of nothing
    erratic_rates: Floats
    tables: Floats  # by period
    installed: Ints  # the steps in service in each period
    erratic_sizes: Ints  # in service, by period and unit
    pending: Ints  # by period and job, the sign of a change that the table has yet to get
    is_stale: Ints  # by period
    scratch: Floats

    @kernel
    def commit(self, count: int) -> None:
        """Note a change in each of its periods."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                outage = self.outages[period][change.job]
                lost = change.sign * (outage.size - outage.left)
                self.installed[period] -= lost
                if outage.erratic != STEADY:
                    self.erratic_sizes[period][outage.erratic] -= lost
                self.pending[period][change.job] += change.sign
                self.is_stale[period] = 1

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """A period's expected loss."""
        table, outages = self.tables[term], self.outages[term]
        if self.is_stale[term]:
            self.is_stale[term] = 0
            for job in range(len(outages) - 1):
                if self.pending[term][job]:
                    _apply(table, outages[job], self.pending[term][job])
                    self.pending[term][job] = 0

        # The first whole unit to leave and the first to return are left to the series.
        nothing = len(outages) - 1
        leaving = returning = nothing
        installed = self.installed[term]
        is_copied = False
        for index in range(count):
            job, sign = self.changes[index].job, self.changes[index].sign
            outage = outages[job]
            installed -= sign * (outage.size - outage.left)
            is_whole = outage.left == 0 and outage.size > 0 and outage.erratic == STEADY
            if is_whole and sign > 0 and leaving == nothing:
                leaving = job
            elif is_whole and sign < 0 and returning == nothing:
                returning = job
            else:
                table = _own_copy(table, self.scratch, is_copied)
                is_copied = True
                _apply(table, outage, sign)
        for unit in range(len(self.erratic_rates)):
            size = self.erratic_sizes[term][unit]
            for index in range(count):
                outage = outages[self.changes[index].job]
                if outage.erratic == unit:
                    size -= self.changes[index].sign * (outage.size - outage.left)
            table = _own_copy(table, self.scratch, is_copied)
            is_copied = True
            _add_unit(table, size, self.erratic_rates[unit])
        entry = max(installed, 0)
        return _entry_after(table, entry, outages[leaving], outages[returning])


@routine
def _own_copy(table: Floats, scratch: Floats, is_copied: bool) -> Floats:
    if not is_copied:
        for entry in range(len(table)):
            scratch[entry] = table[entry]
    return scratch


@kernel
def _add_units(table: Floats, sizes: Ints, rates: Floats, scratch: Floats) -> None:
    """`_add_unit` for a whole fleet, by way of a second table so that the loops vectorise."""
    entries = np.uint64(len(table))
    for unit in range(len(sizes)):
        size, rate = np.uint64(sizes[unit]), rates[unit]
        for entry in range(entries):
            scratch[entry] = table[entry]
            table[entry] *= 1 - rate
        for entry in range(entries - size):
            table[entry + size] += rate * scratch[entry]


def loss_model(form: ExpectedLoss, packed: PackedProblem) -> CostModel:
    """The model of an expected loss."""
    problem = packed.problem
    loss = form.table(max(min(USUAL_STEPS, MOST_ENTRIES // problem.periods), FEWEST_STEPS))
    units = loss.task_units[[job.tasks[0] for job in problem.jobs]]
    steps = packed.by_period_and_job(loss.task_steps)
    units_with_work = np.unique(units[steps.any(axis=0)])
    erratic = units_with_work[loss.rates[units_with_work] > MOST_RATE].tolist()
    outages = _outages(loss, units, steps, erratic)

    steady_rates = loss.rates.copy()
    steady_rates[erratic] = 0.0
    tables = loss.losses.copy()
    for table, sizes in zip(tables, loss.in_service, strict=True):
        _add_units(table, sizes, steady_rates, np.empty_like(table))

    def new_terms(changes: Table[Change]) -> LossTerms:
        return LossTerms(
            changes=changes,
            outages=outages,
            erratic_rates=loss.rates[erratic],
            tables=tables.copy(),
            installed=loss.in_service.sum(axis=1),
            erratic_sizes=np.ascontiguousarray(loss.in_service[:, erratic]),
            pending=np.zeros(steps.shape, np.int8),
            is_stale=np.zeros(problem.periods, np.int64),
            scratch=np.zeros(tables.shape[1]),
        )

    traits = np.vstack(
        [outages["size"], outages["left"], outages[0]["rate"], outages[0]["erratic"]]
    )
    _, job_kinds = np.unique(traits, axis=1, return_inverse=True)
    kinds = job_kinds.ravel()[packed.of_placements("job")]
    zeros = np.zeros(len(kinds))
    return CostModel(0.0, zeros, zeros, kinds, problem.periods, new_terms)


def _outages(loss: LossTable, units: Ints, steps: Ints, erratic: list[int]) -> NDArray[Any]:
    """The `UnitOutage` of each job in each period, given its unit and the steps that it takes."""
    periods, jobs = steps.shape
    table = np.asarray(blank_table(UnitOutage, periods * (jobs + 1))).reshape(periods, jobs + 1)
    table["erratic"] = STEADY
    of_jobs = table[:, :jobs]
    of_jobs["size"] = loss.in_service[:, units]
    of_jobs["left"] = np.maximum(of_jobs["size"] - steps, 0)
    of_jobs["rate"] = loss.rates[units]
    for number, unit in enumerate(erratic):
        of_jobs["erratic"][:, units == unit] = number
    return table
