"""The construction graph of Fig. 1 and the rules of a problem, as flat arrays for compiled code.

A job's modes are its durations, and a path is one start of one mode. A `first_*` array has one more entry than it has
owners: owner i's entries run from `first[i]` up to `first[i + 1]`.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.integer.problem import MW_ROW, Problem

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

# Load and resources are penalised; the other rows are direct rules, which the candidate lists keep (section 3.3).
LOAD, RESOURCE, DIRECT = range(3)
_ROW_KINDS = {"reserve": LOAD, "area_reserve": LOAD, "resource": RESOURCE}
SSR, LVL, MIN_RESERVE = range(3)
OBJECTIVES = {"ssr": SSR, "lvl": LVL, "min_reserve": MIN_RESERVE}

# The columns of Graph.jobs, Graph.modes, Graph.uses and Graph.precedences.
NORMAL_DURATION, CAN_DEFER, FIRST_WAY, FIRST_LINK = range(4)
DURATION, FIRST_PATH, FIRST_USE = range(3)
ROW, KIND, FIRST_AMOUNT = range(3)
BEFORE, AFTER, MIN_GAP, MAX_GAP = range(4)


class Graph(NamedTuple):
    jobs: Ints  # with a closing row, as has `modes`
    modes: Ints  # each job's from the longest to the shortest
    starts: Ints  # of each path
    uses: Ints  # one for each row that a mode uses
    amounts: Floats  # the profiles of the uses
    precedences: Ints  # each listed under both of its jobs


class Rules(NamedTuple):
    limits: Floats  # by row and period, in whole steps, which a float holds exactly
    steps: Floats
    kinds: Ints
    required: Floats  # by period, the reserve in steps that remains when MW_ROW is at its limit
    objective: int
    cut_first: bool
    scale: float  # from a level in steps to the objective's unit


def build_graph(problem: Problem) -> Graph:
    modes = [mode for job in problem.jobs for mode in job.modes]
    uses = [use for mode in modes for use in mode.usage]
    links_of: list[list[tuple[int, ...]]] = [[] for _ in problem.jobs]
    for precedence in problem.precedences:
        for job in (precedence.before, precedence.after):
            max_gap = problem.periods if precedence.max_gap is None else precedence.max_gap
            links_of[job].append((precedence.before, precedence.after, precedence.min_gap, max_gap))
    return Graph(
        jobs=_columns(
            [*(job.duration for job in problem.jobs), 0],
            [*(job.can_defer for job in problem.jobs), 0],
            _firsts(job.modes for job in problem.jobs),
            _firsts(links_of),
        ),
        modes=_columns(
            [*(mode.duration for mode in modes), 0],
            _firsts(mode.starts for mode in modes),
            _firsts(mode.usage for mode in modes),
        ),
        starts=np.concatenate([np.empty(0, np.int64), *(_array(mode.starts) for mode in modes)]),
        uses=_columns(
            [row for row, _ in uses],
            [_ROW_KINDS.get(problem.rows[row].rule, DIRECT) for row, _ in uses],
            _firsts(profile for _, profile in uses)[:-1],
        ),
        amounts=np.fromiter(chain.from_iterable(profile for _, profile in uses), np.float64),
        precedences=np.array(list(chain.from_iterable(links_of)), np.int64).reshape(-1, 4),
    )


def build_rules(problem: Problem) -> Rules:
    required = [
        room - limit
        for room, limit in zip(problem.full_reserve, problem.rows[MW_ROW].limits, strict=True)
    ]
    return Rules(
        limits=np.array([row.limits for row in problem.rows], np.float64),
        steps=np.array([row.step for row in problem.rows], np.float64),
        kinds=np.array([_ROW_KINDS.get(row.rule, DIRECT) for row in problem.rows], np.int64),
        required=np.array(required, np.float64),
        objective=OBJECTIVES[problem.objective],
        cut_first=problem.cut_first,
        scale=abs(float(problem.scale)),
    )


def _firsts(owners: Iterable[Sequence[object]]) -> list[int]:
    return [0, *accumulate(map(len, owners))]


def _columns(*columns: Sequence[int]) -> Ints:
    return np.column_stack([np.array(column, np.int64) for column in columns])


def _array(starts: Sequence[int]) -> Ints:
    return (
        np.arange(starts.start, starts.stop)
        if isinstance(starts, range)
        else np.array(starts, np.int64)
    )
