"""LOLE as a compiled objective. A period is convolved only if its set of outages is new."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from ....models import Case
from ....models.jit import inline, kernel
from ....models.lattice import common_step
from ...structs import Floats, Ints, Table, column
from .state import Position
from .tables import PackedProblem

MOST_ENTRIES = (
    4096  # past this the search rounds capacities; the evaluator still scores the result exactly
)
REMEMBERED = 1 << 16  # periods, by their signature


class Fleet(NamedTuple):
    """MW are in steps of the convolution's table."""

    capacities: Floats
    rates: Floats
    full_reserve: Floats
    job_units: Ints
    job_losses: Floats
    job_marks: NDArray[np.uint64]  # random numbers, whose sum over what is out signs a period
    period_marks: NDArray[np.uint64]
    durations: Ints


class Memory(NamedTuple):
    signatures: NDArray[np.uint64]  # of the plan at hand, for each period
    known: NDArray[np.uint64]
    risks: Floats
    in_service: Floats
    tails: Floats  # two tables of P(lost > x)


class LoleJudge:
    def __init__(self, case: Case, packed: PackedProblem) -> None:
        tasks = [case.tasks[packed.problem.jobs[index].tasks[0]] for index in packed.order]
        position = {unit.name: index for index, unit in enumerate(case.units)}
        losses = [case.outage_mw(task) for task in tasks]
        span = max(case.capacity_mw - min(case.load_mw), Fraction(0))
        step = max(
            common_step([*losses, *(unit.capacity_mw for unit in case.units)]), span / MOST_ENTRIES
        )
        marks = np.random.default_rng(0).integers(
            1, 2**63, len(tasks) + case.periods, dtype=np.uint64
        )
        self._entries = math.floor(span / step) + 2
        self._fleet = Fleet(
            np.array([float(unit.capacity_mw / step) for unit in case.units]),
            np.array([float(unit.forced_outage_rate or 0) for unit in case.units]),
            np.array([float((case.capacity_mw - load) / step) for load in case.load_mw]),
            np.array([position[task.unit] for task in tasks], dtype=np.int64),
            np.array([float(loss / step) for loss in losses]),
            marks[: len(tasks)],
            marks[len(tasks) :],
            column(packed.tables.modes, "duration").copy(),
        )

    def for_one_ant(self) -> Callable[[Table[Position]], float]:
        fleet = self._fleet
        signatures, known = np.zeros_like(fleet.period_marks), np.zeros(REMEMBERED, dtype=np.uint64)
        memory = Memory(
            signatures,
            known,
            np.zeros(REMEMBERED),
            fleet.capacities.copy(),
            np.zeros((2, self._entries)),
        )
        return lambda plan: _lole(fleet, memory, plan)


@kernel
def _lole(fleet: Fleet, memory: Memory, plan: Table[Position]) -> float:
    for period in range(len(fleet.full_reserve)):
        memory.signatures[period] = fleet.period_marks[period]
    for job in range(len(plan)):
        for period in range(plan[job].start, plan[job].start + fleet.durations[plan[job].mode]):
            memory.signatures[period] += fleet.job_marks[job]
    total = 0.0
    for period in range(len(fleet.full_reserve)):
        slot = memory.signatures[period] % uint64(REMEMBERED)
        if memory.known[slot] != memory.signatures[period]:
            memory.known[slot], memory.risks[slot] = (
                memory.signatures[period],
                _lolp(fleet, memory, plan, period),
            )
        total += memory.risks[slot]
    return total


@inline
def _lolp(fleet: Fleet, memory: Memory, plan: Table[Position], period: int) -> float:
    reserve = fleet.full_reserve[period]
    for unit in range(len(fleet.capacities)):
        memory.in_service[unit] = fleet.capacities[unit]
    for job in range(len(plan)):
        if 0 <= period - plan[job].start < fleet.durations[plan[job].mode]:
            memory.in_service[fleet.job_units[job]] -= fleet.job_losses[job]
            reserve -= fleet.job_losses[job]
    entries, old, new = int(max(reserve, 0.0) + 1e-9) + 1, memory.tails[0], memory.tails[1]
    for lost in range(entries):
        old[lost] = 0.0
    for unit in range(len(fleet.capacities)):
        size, rate = min(int(memory.in_service[unit] + 0.5), entries), fleet.rates[unit]
        for lost in range(uint64(size)):
            new[lost] = (1 - rate) * old[lost] + rate
        for lost in range(uint64(entries - size)):
            new[lost + uint64(size)] = (1 - rate) * old[lost + uint64(size)] + rate * old[lost]
        old, new = new, old
    return float(old[entries - 1])
