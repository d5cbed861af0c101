"""Each period's expected loss, kept up to date without convolving the fleet again.

For each period a table holds F(m): the expected loss if m steps of capacity were installed, and the
units in service failed as they do. A unit of size c and forced outage rate q enters it by

    F'(m) = (1 − q) F(m) + q F(m − c),

and leaves it by solving the same equation for F, which is the usual way to take a unit out of a
capacity outage table. One entry of the solution is a short geometric series, so a trial costs a few
look-ups. Solving magnifies rounding errors once q nears one half, so such units are never in the
table, and are added to a copy for each trial.

A move that is kept costs as much as its tables are long. On a large fleet F is smooth, so a table
has only a few entries for each standard deviation of the capacity. Each unit then enters with the
whole size and the rate that keep its mean and its variance, and F is read between two entries.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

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
TINY = 1e-300
MOST_ENTRIES = 8_000_000  # in all the periods' tables
FEWEST_STEPS = 2048
FEWEST_SMOOTH_UNITS = 45  # that can fail
ENTRIES_PER_DEVIATION = 24  # in the tables of such a fleet
SMOOTH_TOLERANCE = 3e-5  # of a series in those
STEADY = -1


@dataclass
class UnitOutage:
    """What a job does to its unit, in entries of a table."""

    size: int
    rate: float
    left: int
    left_rate: float
    lost: float  # of what is installed
    erratic: int  # the unit's number among those that are not in the tables, or STEADY


@routine
def _add_unit(table: Floats, size: int, rate: float) -> None:
    if size <= 0 or rate == 0:
        return
    for entry in range(len(table) - 1, size - 1, -1):
        at, below = np.uint64(entry), np.uint64(entry - size)  # which need no test for a sign
        table[at] = (1 - rate) * table[at] + rate * table[below]
    for entry in range(min(size, len(table))):
        table[entry] *= 1 - rate


@routine
def _remove_unit(table: Floats, size: int, rate: float) -> None:
    if size <= 0 or rate == 0:
        return
    factor, odds = 1 / (1 - rate), rate / (1 - rate)
    for entry in range(min(size, len(table))):
        table[entry] *= factor
    for entry in range(size, len(table)):
        at, below = np.uint64(entry), np.uint64(entry - size)
        table[at] = factor * table[at] - odds * table[below]


@routine
def _apply(table: Floats, outage: UnitOutage, sign: int) -> None:
    """Begin an outage in a table or, with a sign of -1, end it."""
    if outage.erratic != STEADY or outage.lost == 0:
        return
    if sign > 0:
        _remove_unit(table, outage.size, outage.rate)
        _add_unit(table, outage.left, outage.left_rate)
    else:
        _remove_unit(table, outage.left, outage.left_rate)
        _add_unit(table, outage.size, outage.rate)


@inline
def _without(table: Floats, entry: int, unit: UnitOutage, tolerance: float) -> tuple[float, float]:
    """The entry that a table would have after `_remove_unit`, and the next one.

    The series ends at a term that is no more than a `tolerance` of its sum.
    """
    first = second = 0.0
    factor = 1 / (1 - unit.rate)
    ratio = -unit.rate * factor
    while entry >= 0 and abs(factor) > NEGLIGIBLE:
        term = factor * table[np.uint64(entry)]
        first += term
        second += factor * table[np.uint64(entry + 1)]
        if abs(term) < tolerance * first:
            return first, second
        factor *= ratio
        entry -= unit.size
    return first, second + (factor * table[0] if entry == -1 else 0.0)


@inline
def _between(first: float, second: float, share: float) -> float:
    """Nearly the geometric interpolation, as a risk falls exponentially, without a logarithm."""
    change = second - first
    sag = change * change / (abs(first) + abs(second) + TINY)
    return first + share * (change - (1 - share) * sag)


@inline
def _value_after(
    table: Floats, installed: float, leaving: UnitOutage, returning: UnitOutage, tolerance: float
) -> float:
    """What a table would give, were one whole unit to go out and another to return."""
    installed = max(installed, 0.0)
    entry = min(int(installed), len(table) - 2)
    first, second = _without(table, entry, leaving, tolerance)
    if returning.rate > 0:
        failed = _without(table, entry - returning.size, leaving, tolerance)
        first += returning.rate * (failed[0] - first)
        second += returning.rate * (failed[1] - second)
    return _between(first, second, installed - entry)


@dataclass(frozen=True)
class LossTerms(Terms):
    """The periods' tables. One is brought up to date only when a trial needs it."""

    outages: Table[Table[UnitOutage]]  # by period and job, and last an outage of nothing
    tolerance: float  # of a series, as a share of its sum
    erratic_rates: Floats
    tables: Floats  # by period
    installed: Floats  # the entry that is in service in each period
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
                self.installed[period] -= change.sign * outage.lost
                if outage.erratic != STEADY:
                    lost = change.sign * (outage.size - outage.left)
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
            installed -= sign * outage.lost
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
        return _value_after(table, installed, outages[leaving], outages[returning], self.tolerance)


@routine
def _own_copy(table: Floats, scratch: Floats, is_copied: bool) -> Floats:
    if not is_copied:
        for entry in range(np.uint64(len(table))):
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
    rates = [unit.forced_outage_rate for unit in form.system.units if unit.forced_outage_rate]
    is_smooth = len(rates) >= FEWEST_SMOOTH_UNITS and max(rates) <= MOST_RATE
    most_steps = max(MOST_ENTRIES // problem.periods, FEWEST_STEPS)
    loss = form.table(most_steps if is_smooth else min(most_steps, USUAL_STEPS))
    units = loss.task_units[[job.tasks[0] for job in problem.jobs]]
    steps = packed.by_period_and_job(loss.task_steps)
    units_with_work = np.unique(units[steps.any(axis=0)])
    erratic = units_with_work[loss.rates[units_with_work] > MOST_RATE].tolist()
    spacing = _spacing(loss) if is_smooth else 1
    outages = _outages(loss, units, steps, erratic, spacing)

    fleet = _in_entries(loss.in_service, loss.rates, spacing)
    fleet.rates[:, erratic] = 0.0
    installed = fleet.installed.sum(axis=1)
    tables = _averaged(loss.losses, spacing, int(max(installed.max(), fleet.sizes.max())) + 2)
    for table, sizes, rates in zip(tables, fleet.sizes, fleet.rates, strict=True):
        _add_units(table, sizes, rates, np.empty_like(table))

    def new_terms(changes: Table[Change]) -> LossTerms:
        return LossTerms(
            changes=changes,
            outages=outages,
            tolerance=SMOOTH_TOLERANCE if spacing > 1 else 0.0,
            erratic_rates=loss.rates[erratic],
            tables=tables.copy(),
            installed=installed.copy(),
            erratic_sizes=np.ascontiguousarray(loss.in_service[:, erratic]),
            pending=np.zeros(steps.shape, np.int8),
            is_stale=np.zeros(problem.periods, np.int64),
            scratch=np.zeros(tables.shape[1]),
        )

    traits = np.vstack([outages[name] for name in ("size", "rate", "lost", "erratic")])
    _, job_kinds = np.unique(traits, axis=1, return_inverse=True)
    kinds = job_kinds.ravel()[packed.of_placements("job")]
    zeros = np.zeros(len(kinds))
    return CostModel(0.0, zeros, zeros, kinds, problem.periods, new_terms)


def _spacing(loss: LossTable) -> int:
    """The steps of capacity from one entry to the next, in the tables of a large fleet."""
    variances = loss.in_service**2 @ (loss.rates * (1 - loss.rates))
    spacing = int(np.sqrt(variances.min()) / ENTRIES_PER_DEVIATION)
    return max(spacing - 1, 0) | 1  # odd, so that an entry is at the middle of its steps


def _averaged(losses: Floats, spacing: int, entries: int) -> Floats:
    """Each period's mean loss over the steps about each entry."""
    before = spacing // 2
    after = max(entries * spacing - losses.shape[1], 0)
    padded = np.pad(losses, [(0, 0), (before, after)], mode="edge")[:, : entries * spacing]
    means: Floats = padded.reshape(len(losses), entries, spacing).mean(axis=2)
    return means


class _Units(NamedTuple):
    """Some units as a table has them, by period."""

    sizes: Ints
    rates: Floats
    installed: Floats


def _in_entries(steps: Ints, rates: Floats, spacing: int) -> _Units:
    """Units of these steps and rates, with the same mean and variance in whole entries."""
    if spacing == 1:
        return _Units(steps, np.tile(rates, (len(steps), 1)), steps.astype(float))
    exact = steps / spacing
    sizes = np.maximum(np.rint(exact), steps > 0)
    spreads = rates * (1 - rates) * (exact / np.maximum(sizes, 1)) ** 2
    matched = 0.5 - np.sqrt(0.25 - np.minimum(spreads, MOST_RATE * (1 - MOST_RATE)))
    return _Units(sizes.astype(np.int64), matched, exact * (1 - rates) + sizes * matched)


def _outages(
    loss: LossTable, units: Ints, steps: Ints, erratic: list[int], spacing: int
) -> NDArray[Any]:
    """The `UnitOutage` of each job in each period, given its unit and the steps that it takes."""
    periods, jobs = steps.shape
    table = np.asarray(blank_table(UnitOutage, periods * (jobs + 1))).reshape(periods, jobs + 1)
    table["erratic"] = STEADY
    in_service, rates = loss.in_service[:, units], loss.rates[units]
    whole = _in_entries(in_service, rates, spacing)
    left = _in_entries(np.maximum(in_service - steps, 0), rates, spacing)
    of_jobs = table[:, :jobs]
    of_jobs["size"], of_jobs["rate"] = whole.sizes, whole.rates
    of_jobs["left"], of_jobs["left_rate"] = left.sizes, left.rates
    of_jobs["lost"] = whole.installed - left.installed
    for number, unit in enumerate(erratic):
        of_jobs["erratic"][:, units == unit] = number
    return table
