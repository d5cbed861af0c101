"""The construction graph of Fig. 1 and the rules of a problem, as flat arrays for compiled code.

A job has one mode for each of its durations, and a mode has one path for each of its starts. A
record refers to its entries in another array by a half-open range: a job's modes, for example, are
`modes[job.first_mode:job.end_mode]`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...models.integer.problem import MW_ROW, JobPrecedence, LimitRow, Problem
from ...models.native.structs import Floats, Ints, Table, table_of
from ...models.objectives.forms import LeastReserve, ReserveDeviation, SquaredReserve


@dataclass
class JobRecord:
    """A job, with its normal duration and the ranges of its modes and its precedences."""

    duration: int
    can_defer: bool
    first_mode: int
    end_mode: int
    first_precedence: int
    end_precedence: int


@dataclass
class ModeRecord:
    """One duration of a job, with the ranges of its paths and its uses."""

    duration: int
    first_path: int
    end_path: int
    first_use: int
    end_use: int


@dataclass
class UseRecord:
    """What a mode uses of one row: an amount for each of its periods."""

    row: int
    kind: int  # one of ROW_KINDS
    first_amount: int


@dataclass
class PrecedenceRecord:
    """The least and the most periods between the end of one job and the start of another."""

    before: int
    after: int
    min_gap: int
    max_gap: int


# The kinds of row (section 3.3). Load and resources may be violated at a penalty. The other rows
# are direct rules, which the candidate lists keep.
ROW_KINDS = LOAD, RESOURCE, DIRECT = range(3)
_PENALISED_RULES = {"reserve": LOAD, "area_reserve": LOAD, "resource": RESOURCE}


class Level(IntEnum):
    """The measure of the reserves that is the objective."""

    SQUARES = 0
    DEVIATION = 1
    LEAST = 2


_LEVEL_OF_FORM: dict[type, Level] = {
    SquaredReserve: Level.SQUARES,
    ReserveDeviation: Level.DEVIATION,
    LeastReserve: Level.LEAST,
}


class Graph(NamedTuple):
    """Everything that an ant can choose, and what each choice uses."""

    jobs: Table[JobRecord]
    modes: Table[ModeRecord]  # each job's from the longest to the shortest
    starts: Ints  # by path
    uses: Table[UseRecord]  # one for each row that a mode uses
    amounts: Floats  # for each use, the amount in each period of its mode
    precedences: Table[PrecedenceRecord]  # each listed under both of its jobs


class Rules(NamedTuple):
    """The limits and the objective, by which a schedule is scored."""

    limits: Floats  # by row and period, in whole steps, which a float holds exactly
    steps: Floats  # by row, the size of a step
    kinds: Ints  # by row, one of ROW_KINDS
    required_reserve: Floats  # by period, the reserve in steps when MW_ROW is at its limit
    level: Level
    cut_first: bool
    scale: float  # from a level in steps to the objective's unit


def build_graph(problem: Problem) -> Graph:
    """Flatten a problem's jobs, modes and precedences."""
    precedences_of_job: list[list[JobPrecedence]] = [[] for _ in problem.jobs]
    for precedence in problem.precedences:
        precedences_of_job[precedence.before].append(precedence)
        precedences_of_job[precedence.after].append(precedence)

    jobs: list[JobRecord] = []
    modes: list[ModeRecord] = []
    uses: list[UseRecord] = []
    precedences: list[PrecedenceRecord] = []
    amounts: list[int] = []
    starts = np.empty(problem.placement_count, np.int64)
    end_path = 0
    for job, its_precedences in zip(problem.jobs, precedences_of_job, strict=True):
        first_mode = len(modes)
        for mode in job.modes:
            first_use = len(uses)
            for row, profile in mode.usage:
                uses.append(UseRecord(row, _kind_of(problem.rows[row]), len(amounts)))
                amounts.extend(profile)
            first_path = end_path
            end_path += len(mode.starts)
            starts[first_path:end_path] = _as_array(mode.starts)
            modes.append(ModeRecord(mode.duration, first_path, end_path, first_use, len(uses)))

        first_precedence = len(precedences)
        for precedence in its_precedences:
            max_gap = problem.periods if precedence.max_gap is None else precedence.max_gap
            precedences.append(
                PrecedenceRecord(precedence.before, precedence.after, precedence.min_gap, max_gap)
            )
        record = JobRecord(
            duration=job.duration,
            can_defer=job.can_defer,
            first_mode=first_mode,
            end_mode=len(modes),
            first_precedence=first_precedence,
            end_precedence=len(precedences),
        )
        jobs.append(record)

    return Graph(
        jobs=table_of(JobRecord, jobs),
        modes=table_of(ModeRecord, modes),
        starts=starts,
        uses=table_of(UseRecord, uses),
        amounts=np.array(amounts, np.float64),
        precedences=table_of(PrecedenceRecord, precedences),
    )


def build_rules(problem: Problem) -> Rules:
    """Convert a problem's rows and objective."""
    mw_limits = problem.rows[MW_ROW].limits
    required = [full - limit for full, limit in zip(problem.full_reserve, mw_limits, strict=True)]
    return Rules(
        limits=np.array([row.limits for row in problem.rows], np.float64),
        steps=np.array([row.step for row in problem.rows], np.float64),
        kinds=np.array([_kind_of(row) for row in problem.rows], np.int64),
        required_reserve=np.array(required, np.float64),
        level=_LEVEL_OF_FORM[type(problem.form)],
        cut_first=problem.cut_first,
        scale=abs(float(problem.scale)),
    )


def _kind_of(row: LimitRow) -> int:
    return _PENALISED_RULES.get(row.rule, DIRECT)


def _as_array(starts: Sequence[int]) -> Ints:
    """NumPy would read a range one number at a time."""
    if isinstance(starts, range):
        return np.arange(starts.start, starts.stop)
    return np.array(starts, np.int64)
