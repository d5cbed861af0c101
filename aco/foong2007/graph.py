"""The construction graph of Fig. 1, a problem's rules and the trails, as flat arrays.

A job has one mode for each of its durations, and a mode has one path for each of its starts. A
record refers to its entries in another array by a half-open range: a job's modes, for example, are
`modes[job.first_mode:job.end_mode]`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...models.forms import LeastReserve, ReserveDeviation, SquaredReserve
from ...models.integer.problem import MW_ROW, JobPrecedence, LimitRow, Problem
from ...models.native.jit import inline, routine
from ...models.native.structs import Flags, Floats, Ints, Table, blank_table, table_of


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


class Shape(IntEnum):
    """The measure of the reserves that is the objective."""

    SQUARES = 0
    DEVIATION = 1
    LEAST = 2


_SHAPE_OF_FORM: dict[type, Shape] = {
    SquaredReserve: Shape.SQUARES,
    ReserveDeviation: Shape.DEVIATION,
    LeastReserve: Shape.LEAST,
}


class Graph(NamedTuple):
    """Every placement that an ant can take, and what each uses."""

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
    base: Shape
    lost_work_first: bool
    scale: float  # from a base objective in steps to the objective's unit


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
        base=_SHAPE_OF_FORM[type(problem.form)],
        lost_work_first=problem.lost_work_first,
        scale=abs(float(problem.scale)),
    )


def _kind_of(row: LimitRow) -> int:
    return _PENALISED_RULES.get(row.rule, DIRECT)


def _as_array(starts: Sequence[int]) -> Ints:
    """NumPy would read a range one number at a time."""
    if isinstance(starts, range):
        return np.arange(starts.start, starts.stop)
    return np.array(starts, np.int64)


# An ant: the trial schedule that it is building, and what that leaves of each limit.

# These stand in place of a mode.
NO_MODE = -1  # the job is deferred
UNVISITED = -2


@dataclass
class PlacementRecord:
    """What an ant chose for one job."""

    mode: int
    path: int


@dataclass
class Window:
    """What the precedences leave open to one job. An end is the period after the last one out."""

    earliest_start: int
    latest_start: int
    earliest_end: int
    latest_end: int
    is_pending: bool


class Workspace(NamedTuple):
    """Arrays with an entry for each edge of a decision, as compiled code may not allocate."""

    heuristic: Floats  # η of Eq. 7
    weights: Floats  # the numerator of Eq. 7
    surplus: Floats  # by kind of row and edge
    deficit: Floats  # by kind of row and edge
    zeros: Floats


class Ant(NamedTuple):
    """The state of one schedule under construction. It is reused from ant to ant."""

    placements: Table[PlacementRecord]  # by job
    slack: Floats  # by row and period, the limit less what the placements use
    order: Ints  # the jobs, those already visited first
    windows: Table[Window]  # by job
    pending: Ints  # a stack of the jobs whose windows have yet to be propagated
    is_open: Flags  # by mode, whether it may still be tried for the current job
    workspace: Workspace


def new_ant(graph: Graph, rules: Rules) -> Ant:
    """Allocate an ant for a problem."""
    jobs = len(graph.jobs)
    periods = rules.limits.shape[1]
    most_edges = max(periods, 3)  # the first stage has three edges, however short the horizon
    workspace = Workspace(
        heuristic=np.zeros(most_edges),
        weights=np.zeros(most_edges),
        surplus=np.zeros((len(ROW_KINDS), most_edges)),
        deficit=np.zeros((len(ROW_KINDS), most_edges)),
        zeros=np.zeros(most_edges),
    )
    return Ant(
        placements=blank_table(PlacementRecord, jobs),
        slack=rules.limits.copy(),
        order=np.arange(jobs),
        windows=blank_table(Window, jobs),
        pending=np.zeros(jobs, np.int64),
        is_open=np.ones(len(graph.modes), np.bool_),
        workspace=workspace,
    )


@routine
def change_slack(graph: Graph, slack: Floats, mode: int, path: int, sign: float) -> None:
    """Add `sign` times what a path uses to the slack: -1 to place the job, and 1 to remove it."""
    if mode == NO_MODE:
        return
    start = graph.starts[path]
    duration = graph.modes[mode].duration
    for use in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        row, first_amount = graph.uses[use].row, graph.uses[use].first_amount
        for offset in range(duration):
            slack[row, start + offset] += sign * graph.amounts[first_amount + offset]


@inline
def reset_slack(limits: Floats, slack: Floats) -> None:
    """Set the slack to that of an empty schedule. Slice assignment would allocate."""
    for row in range(limits.shape[0]):
        for period in range(limits.shape[1]):
            slack[row, period] = limits[row, period]


@inline
def copy_placements(source: Table[PlacementRecord], target: Table[PlacementRecord]) -> None:
    """Copy one schedule over another."""
    for job in range(len(source)):
        target[job].mode = source[job].mode
        target[job].path = source[job].path


# Eqs. 17-22: the pheromone trails of the three stages of decision, and their update.
#
# After each iteration every trail evaporates, and those of the iteration's best schedule are
# rewarded. That is all of the elitist ant system (EAS). The max-min ant system (MMAS) then keeps
# each trail between two bounds, so that no edge's probability falls to 0.

STATUSES = NORMAL, SHORTEN, DEFER = range(3)  # the edges of the first stage

# EAS has no lower bound, but trails of 0 could leave Eq. 7 with nothing to divide by.
LEAST_TRAIL = 1e-150


class BoundRatios(NamedTuple):
    """For each stage, MMAS's lower bound on a trail as a share of its upper bound."""

    statuses: float
    modes: float
    paths: float


class Trails(NamedTuple):
    """The trails, and the parameters of their update."""

    statuses: Floats  # stage 1, by job and status
    modes: Floats  # stage 2
    paths: Floats  # stage 3
    rho: float
    q: float
    is_bounded: bool
    bound_ratios: BoundRatios


def new_trails(
    problem: Problem, graph: Graph, *, rho: float, q: float, tau0: float, p_best: float | None
) -> Trails:
    """Lay the first trails.

    Args:
        problem: The problem.
        graph: Its construction graph.
        rho: The share of a trail that survives an iteration.
        q: The reward factor of Eq. 18.
        tau0: The first value of every trail.
        p_best: For MMAS, the probability that a converged colony builds its best schedule again.
            None gives EAS.
    """
    ratios = BoundRatios(0.0, 0.0, 0.0)
    if p_best is not None:
        ratios = _bound_ratios(problem, p_best)
    return Trails(
        statuses=np.full((len(graph.jobs), len(STATUSES)), tau0),
        modes=np.full(len(graph.modes), tau0),
        paths=np.full(len(graph.starts), tau0),
        rho=rho,
        q=q,
        is_bounded=p_best is not None,
        bound_ratios=ratios,
    )


def _bound_ratios(problem: Problem, p_best: float) -> BoundRatios:
    """Count each job's edges at each stage, and apply Eq. 21 to the stages one by one."""
    statuses, durations, starts = [], [], []
    for job in problem.jobs:
        shortened = sum(mode.duration < job.duration for mode in job.modes)
        can_be_normal = len(job.modes) > shortened
        statuses.append(sum([can_be_normal, shortened > 0, job.can_defer]))
        durations.append(shortened)
        if job.modes:
            starts.append(sum(len(mode.starts) for mode in job.modes) / len(job.modes))
    return BoundRatios(
        statuses=bound_ratio(p_best, statuses),
        modes=bound_ratio(p_best, durations),
        paths=bound_ratio(p_best, starts),
    )


def bound_ratio(p_best: float, edge_counts: Sequence[float]) -> float:
    """Eq. 21: the lower bound over the upper, for a stage whose jobs have these many edges."""
    decision_points = [count for count in edge_counts if count > 1]
    if not decision_points:
        return 1.0
    mean_edges = sum(decision_points) / len(decision_points)
    p_each = float(p_best ** (1 / len(decision_points)))
    return min(1.0, (1 - p_each) / ((mean_edges - 1) * p_each))


@routine
def update_trails(
    graph: Graph, trails: Trails, placements: Table[PlacementRecord], ofc: float
) -> None:
    """End an iteration whose best schedule has these placements and this cost."""
    for job in range(len(placements)):
        _evaporate(trails.statuses[job], trails.rho)
    _evaporate(trails.modes, trails.rho)
    _evaporate(trails.paths, trails.rho)

    reward = trails.q / ofc  # Eq. 18
    for job in range(len(placements)):
        placement = placements[job]
        trails.statuses[job, status_of(graph, job, placement.mode)] += reward
        if placement.mode != NO_MODE:
            trails.modes[placement.mode] += reward
            trails.paths[placement.path] += reward

    upper_bound = np.inf
    if trails.is_bounded:
        upper_bound = max(reward / (1 - trails.rho), LEAST_TRAIL)  # Eq. 20
    for job in range(len(placements)):
        _clamp(trails.statuses[job], upper_bound, trails.bound_ratios.statuses)
    _clamp(trails.modes, upper_bound, trails.bound_ratios.modes)
    _clamp(trails.paths, upper_bound, trails.bound_ratios.paths)


@inline
def _evaporate(trails: Floats, rho: float) -> None:
    for edge in range(len(trails)):
        trails[edge] *= rho


@inline
def _clamp(trails: Floats, upper_bound: float, ratio: float) -> None:
    """Eq. 22: bring each trail between the upper bound and `ratio` times that."""
    lower_bound = LEAST_TRAIL
    if ratio > 0:
        lower_bound = max(upper_bound * ratio, LEAST_TRAIL)
    for edge in range(len(trails)):
        trails[edge] = min(max(trails[edge], lower_bound), upper_bound)


@inline
def status_of(graph: Graph, job: int, mode: int) -> int:
    """The edge of the first stage that leads to a mode."""
    if mode == NO_MODE:
        return DEFER
    if graph.modes[mode].duration == graph.jobs[job].duration:
        return NORMAL
    return SHORTEN
