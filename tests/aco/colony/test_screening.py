"""A move is screened at the cost that it turns out to have."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from ppmso.aco.colony.levelling.moves import (
    Outage,
    Shift,
    close_swap_cost,
    exchange_cost,
    landing_costs,
    lifting_cost,
    move_potential,
    replacement_cost,
    reset_potential,
)
from ppmso.aco.colony.levelling.schedule import own_penalty, place
from ppmso.cases import generate_case, load_case
from ppmso.models.native.blocks import WIDTH, store
from ppmso.models.native.jit import kernel
from ppmso.models.native.structs import column
from tests.support.levelling import annealed, guided_halfway

pytestmark = pytest.mark.slow

JOBS, PERIODS = 30, 120  # so that some outages are shorter than a block, and some longer
PERIOD_COSTS = {"ssr": np.square, "lvl": np.abs, "min_reserve": lambda x: np.minimum(x, 0) ** 2}


class Halfway:
    """A schedule in the middle of a guided annealing, and its cost by the formula."""

    def __init__(self, objective):
        search, workspace = guided_halfway(
            replace(generate_case(JOBS, PERIODS, 0), objective=objective)
        )
        self.objective = objective
        self.packed = search.packed
        self.tables = search.packed.tables
        self.ant = workspace.ant

    def outage(self, job, start=None):
        start = int(column(self.ant.plan, "start")[job] if start is None else start)
        return Outage(float(self.packed.sizes[job]), start, start + int(self.packed.durations[job]))

    def cost(self, surplus):
        terms, mean = self.ant.terms, self.ant.mean_surplus
        cost = PERIOD_COSTS[self.objective](surplus).sum()
        if self.objective == "ssr":
            stiffness = terms.jump_weight / terms.jump_share
            assert stiffness > 1
            jumps = np.diff(surplus - mean, prepend=0, append=0)
            cost += 2 * stiffness * mean @ surplus + terms.jump_weight * jumps @ jumps
        return cost

    def change(self, *shifts):
        surplus = self.ant.surplus.copy()
        for old, new in shifts:
            surplus[old.start : old.stop] += old.size
            surplus[new.start : new.stop] -= new.size
        return self.cost(surplus) - self.cost(self.ant.surplus)


@pytest.fixture(params=PERIOD_COSTS)
def halfway(request):
    return Halfway(request.param)


def is_within_year(*shifts):
    return all(shift.new.start >= 0 and shift.new.stop <= PERIODS for shift in shifts)


@kernel
def screen_shifts(tables, ant, old, first):
    costs = landing_costs(tables, ant, old, first) + lifting_cost(tables, ant, old)
    store(ant.start_costs, 0, costs)


@kernel
def screen_swap(tables, ant, one, other):
    distant = replacement_cost(tables, ant, one.old, other.new)
    distant += replacement_cost(tables, ant, other.old, one.new)
    distant += exchange_cost(tables, ant, one.old, other.old)
    return distant, close_swap_cost(tables, ant, one, other)


@kernel
def move(tables, ant, job, shift):
    mode = ant.plan[job].mode
    place(tables, ant, job, mode, shift.old.start, -1.0)
    place(tables, ant, job, mode, shift.new.start, 1.0)
    move_potential(ant, shift.old, shift.new)


@kernel
def reset(ant):
    reset_potential(ant)


@kernel
def penalty_and_lift(tables, ant, job):
    penalty = own_penalty(tables, ant, job)
    place(tables, ant, job, ant.plan[job].mode, ant.plan[job].start, -1.0)
    return penalty


def test_a_block_of_shifts_is_screened_at_their_costs(halfway):
    for job in range(JOBS):
        old = halfway.outage(job)
        for start in range(PERIODS):
            shift = Shift(old, halfway.outage(job, start))
            if start == old.start or not is_within_year(shift):
                continue
            screen_shifts(halfway.tables, halfway.ant, old, start - start % WIDTH)
            screened = halfway.ant.start_costs[start % WIDTH]
            if old.stop == start or shift.new.stop == old.start:
                assert screened <= halfway.change(shift) + 0.01
            else:
                assert screened == pytest.approx(halfway.change(shift), abs=0.01)


def test_a_swap_is_screened_at_its_cost(halfway):
    distant_swaps = close_swaps = 0
    for job, other in itertools.permutations(range(JOBS), 2):
        old, other_old = halfway.outage(job), halfway.outage(other)
        longer_by = (old.stop - old.start) - (other_old.stop - other_old.start)
        one = Shift(old, halfway.outage(job, other_old.start - longer_by * (job % 2)))
        two = Shift(other_old, halfway.outage(other, old.start + longer_by * (other % 2)))
        if not is_within_year(one, two):
            continue
        distant, close = screen_swap(halfway.tables, halfway.ant, one, two)
        expected = pytest.approx(halfway.change(one, two), abs=0.01)
        assert close == expected
        if max(other_old.start - old.stop, old.start - other_old.stop) > abs(longer_by):
            assert distant == expected
            distant_swaps += 1
        else:
            close_swaps += 1
    assert min(distant_swaps, close_swaps) > 100


def test_a_move_is_booked_at_its_cost(halfway):
    totals = halfway.ant.totals
    for job, start in enumerate(column(halfway.tables.modes, "latest")):
        shift = Shift(halfway.outage(job), halfway.outage(job, start))
        expected = totals.base + totals.guidance + halfway.change(shift)
        move(halfway.tables, halfway.ant, job, shift)
        assert totals.base + totals.guidance == pytest.approx(expected, abs=0.01)


def test_the_potential_follows_the_moves():
    halfway = Halfway("ssr")
    for job, start in enumerate(column(halfway.tables.modes, "earliest")):
        shift = Shift(halfway.outage(job), halfway.outage(job, start))
        move(halfway.tables, halfway.ant, job, shift)
    followed = halfway.ant.potential.copy()
    reset(halfway.ant)
    assert followed == pytest.approx(halfway.ant.potential, abs=0.01)


def test_a_jobs_own_penalty_is_what_lifting_it_saves():
    search, workspace, outcome = annealed(load_case("22unit"), steps=0)
    tables, ant = search.packed.tables, workspace.ant
    crowded_starts = column(tables.modes, "earliest")[outcome.modes]
    workspace.arrange(outcome.modes, crowded_starts)
    penalties = []
    for job in range(len(tables.jobs)):
        before = ant.totals.penalty
        penalties.append(penalty_and_lift(tables, ant, job))
        assert penalties[-1] == pytest.approx(before - ant.totals.penalty, abs=1e-6)
    assert np.count_nonzero(penalties) > 5
