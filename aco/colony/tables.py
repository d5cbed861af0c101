"""A problem packed into flat arrays for the compiled loops. Amounts are whole numbers held in floats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.integer.problem import DEFERRED, Job, JobMode, Placement, Problem, stretches
from . import columns as c

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Tables(NamedTuple):
    """Jobs are sorted by falling size, so neighbours are alike. Deferral is a mode of duration 0."""

    kind: int
    cut_first: bool
    mean_floats: bool  # whether the mean reserve changes with the cut
    chain_share: (
        float  # of the moves; a chain costs a pass over its jobs' windows, so wide ones get fewer
    )
    jobs: Ints
    sizes: Floats
    modes: Ints
    segments: Ints  # stretches in which a mode uses a constant amount of a row
    amounts: Floats
    precedences: Ints
    allowed: NDArray[np.bool_]  # for each option; a mode's start is the option OPTION + start


class Packed:
    """The tables, and what it takes to get into and out of them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.order = sorted(
            range(len(problem.jobs)),
            key=lambda index: (-problem.jobs[index].size, -problem.jobs[index].duration),
        )
        self._jobs: list[tuple[int, ...]] = []
        self._ways: list[tuple[int, ...]] = []
        self._segments: list[tuple[int, ...]] = []
        self._amounts: list[int] = []
        self._links: list[tuple[int, ...]] = []
        self._allowed: list[NDArray[np.bool_]] = []
        self._options = 0
        precedences = self._links_by_job()
        for index in self.order:
            self._add_job(problem.jobs[index], precedences[index])
        self.tables = Tables(
            {"lvl": c.DEVIATION, "min_reserve": c.SHORTFALL}.get(problem.objective, c.SQUARES),
            problem.cut_first,
            problem.objective == "lvl" and problem.mean is None,
            min(0.4, max(0.02, 500 * (len(self.order) / self._options) ** 2)),
            _table(self._jobs, 6),
            np.array([problem.jobs[index].size for index in self.order], dtype=float),
            _table(self._ways, 7),
            _table(self._segments, 3),
            np.array(self._amounts, dtype=float),
            _table(self._links, 4),
            np.concatenate(self._allowed),
        )
        self.limits = np.array([row.limits for row in problem.rows], dtype=float)
        self.excess_when_empty = float(-np.minimum(self.limits, 0).sum())
        self.full_reserve = np.array(problem.full_reserve, dtype=float)
        # Costs are measured from about the final reserve, which keeps their floats small and so precise.
        self.centre = float(
            problem.mean if problem.mean is not None else problem.mean_with(problem.energy_range[1])
        )

    def _links_by_job(self) -> list[list[tuple[int, ...]]]:
        position = {index: packed for packed, index in enumerate(self.order)}
        precedences: list[list[tuple[int, ...]]] = [[] for _ in self.order]
        for precedence in self.problem.precedences:
            gaps = (
                precedence.min_gap,
                self.problem.periods if precedence.max_gap is None else precedence.max_gap,
            )
            precedences[precedence.before].append((position[precedence.after], False, *gaps))
            precedences[precedence.after].append((position[precedence.before], True, *gaps))
        return precedences

    def _add_job(self, job: Job, precedences: list[tuple[int, ...]]) -> None:
        first_way, first_link = len(self._ways), len(self._links)
        planned_way, planned_start = (
            (c.UNPLANNED, 0) if job.planned is None else (c.PLAN_LOST, job.planned[1])
        )
        for mode in (*job.modes, *[JobMode(0, range(1), ())] * job.can_defer):
            if job.planned and job.planned[0] == mode.duration and planned_start in mode.starts:
                planned_way = len(self._ways)
            self._add_way(mode, job.duration - mode.duration)
        self._links += precedences
        self._jobs.append(
            (first_way, len(self._ways), first_link, len(self._links), planned_way, planned_start)
        )

    def _add_way(self, mode: JobMode, cut: int) -> None:
        first_segment, first, last = len(self._segments), mode.starts[0], mode.starts[-1]
        for row, profile in mode.usage:
            for offset, length, amount in stretches(profile):
                if amount:
                    self._segments.append((row, offset, length))
                    self._amounts.append(amount)
        allowed = np.full(last - first + 1, len(mode.starts) == last - first + 1)
        if not allowed[0]:
            allowed[np.array(mode.starts) - first] = True
        self._allowed.append(allowed)
        self._ways.append(
            (
                mode.duration,
                first,
                last,
                first_segment,
                len(self._segments),
                self._options - first,
                cut,
            )
        )
        self._options += len(allowed)

    def unpack(self, packed: Ints) -> list[Placement]:
        plan = [DEFERRED] * len(self.order)
        durations = self.tables.modes[packed[:, c.WAY], c.DURATION].tolist()
        for index, duration, start in zip(
            self.order, durations, packed[:, c.START].tolist(), strict=True
        ):
            plan[index] = duration, start
        return plan


def _table(rows: Sequence[tuple[int, ...]], columns: int) -> Ints:
    return np.array(rows, dtype=np.int64).reshape(-1, columns)
