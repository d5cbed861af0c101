"""A problem as flat tables, which all the ants share and none writes to.

Each placement that a job may take is a **placement**. Each thing that a rule limits is a **cell**:
a row in one period, or the gap of a precedence.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ....models.integer.presolve import binding_rows
from ....models.integer.problem import DEFERRED, Job, JobMode, Placement, Plan, Problem
from ....models.native.bundle import Bundle
from ....models.native.structs import Floats, Ints, Table, blank_table, column, table_of

LIFTED = 0  # the placement of a job that is nowhere for the moment; it uses and costs nothing
HARD = -1  # the measure of a cell that must not be broken


@dataclass
class JobEntry:
    """Where a job's placements and links are."""

    first_placement: int
    stop_placement: int
    first_link: int
    stop_link: int


@dataclass
class PlacementEntry:
    """One placement of one job. A job's placements of one mode lie together, by start."""

    job: int
    mode: int
    start: int
    end: int
    lost_work: int
    moved: int  # 1 if it counts as a move in a replan
    first_use: int
    stop_use: int


@dataclass
class ModeEntry:
    """The placements of a job that lose the same work."""

    first_placement: int
    stop_placement: int


@dataclass
class Use:
    """What a placement takes of one cell."""

    cell: int  # for a start in the first period
    amount: float


@dataclass
class Link:
    """A precedence, as one of its two jobs sees it."""

    cell: int
    other: int
    is_before: bool


@dataclass
class Cell:
    """One limit, and how an ant's schedule stands against it."""

    used: float
    limit: float
    minimum: float
    scale: float  # turns a breach into typical jobs' worth or, if it is not hard, into its measure
    weight: float  # of its penalty
    measure: int  # that counts its breach, or HARD
    slot: int  # in the list of broken cells, while it is broken


@dataclass(frozen=True)
class Tables(Bundle):
    """What compiled code knows of the rules."""

    periods: int
    row_cells: int  # the precedences' cells come after these
    has_minimums: bool
    jobs: Table[JobEntry]
    modes: Table[ModeEntry]
    placements: Table[PlacementEntry]
    uses: Table[Use]
    links: Table[Link]


class PackedProblem:
    """A problem's tables, and the way between plans and placements.

    Attributes:
        problem: The problem.
        tables: The same for compiled code.
        rows: The problem's rows that some plan might break, in the order of their cells.
        cells: The cells of an empty schedule.
        first_placements: Each job's first placement.
        typical_amounts: For each of `rows`, what a job usually takes of it in a period.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        always_broken = {index for index, row in enumerate(problem.rows) if min(row.limits) < 0}
        self.rows = sorted(binding_rows(problem) | always_broken)
        self._first_cell = {row: place * problem.periods for place, row in enumerate(self.rows)}
        self._uses: list[Use] = []
        row_cells = len(self.rows) * problem.periods

        placements = self._placements()
        self.first_placements = _firsts(column(placements, "job"))
        links, link_edges = _links(problem, row_cells)
        placement_edges = [*self.first_placements, len(placements)]
        jobs = map(JobEntry, placement_edges, placement_edges[1:], link_edges, link_edges[1:])
        mode_edges = [*_firsts(column(placements, "mode")), len(placements)]
        self.tables = Tables(
            periods=problem.periods,
            row_cells=row_cells,
            has_minimums=problem.has_minimums,
            jobs=table_of(JobEntry, list(jobs)),
            modes=table_of(ModeEntry, list(map(ModeEntry, mode_edges, mode_edges[1:]))),
            placements=placements,
            uses=table_of(Use, self._uses),
            links=table_of(Link, links),
        )
        self.typical_amounts = self._typical_amounts()
        self.cells = self._cells()

    def of_placements(self, field: str) -> Ints:
        """One field of every placement."""
        return column(self.tables.placements, field)

    def placements_of(self, job: int) -> slice:
        """Where a job's placements are."""
        entry = self.tables.jobs[job]
        return slice(entry.first_placement, entry.stop_placement)

    def least_by_job(self, values: Floats | Ints) -> Floats:
        """For each job, the least of its placements' values."""
        return np.minimum.reduceat(values, self.first_placements).astype(float)

    def to_plan(self, chosen: Ints) -> Plan:
        """The placements of these placements."""
        starts = self.of_placements("start")[chosen]
        durations = self.of_placements("end")[chosen] - starts
        return list(map(Placement, durations.tolist(), starts.tolist()))

    def to_placements(self, plan: Plan) -> Ints:
        """The placements of a plan of allowed placements."""
        durations, starts = np.array(plan, dtype=np.int64).T
        jobs = self.of_placements("job")
        is_chosen = self.of_placements("start") == starts[jobs]
        is_chosen &= self.of_placements("end") == (starts + durations)[jobs]
        is_chosen[LIFTED] = False
        return np.flatnonzero(is_chosen)

    def _placements(self) -> Table[PlacementEntry]:
        problem = self.problem
        count = 1 + problem.placement_count + sum(job.can_defer for job in problem.jobs)
        table = blank_table(PlacementEntry, count)
        placements = np.asarray(table)
        placements["job"][LIFTED] = placements["mode"][LIFTED] = -1
        filled = 1
        mode_number = 0
        for number, job in enumerate(problem.jobs):
            for lost_work, modes in _modes_by_lost_work(job):
                first = filled
                for mode in modes:
                    block = placements[filled : filled + len(mode.starts)]
                    filled += len(block)
                    block["start"] = mode.starts
                    block["end"] = block["start"] + mode.duration
                    block["first_use"] = len(self._uses)
                    self._uses.extend(self._uses_of(mode))
                    block["stop_use"] = len(self._uses)
                block = placements[first:filled]
                if len(modes) > 1:
                    block[:] = block[np.argsort(block["start"])]
                block["job"], block["mode"], block["lost_work"] = number, mode_number, lost_work
                if job.planned is not None:
                    planned = Placement(*job.planned)
                    stays = (block["start"] == planned.start) & (block["end"] == planned.end)
                    block["moved"] = ~stays
                mode_number += 1
        return table

    def _uses_of(self, mode: JobMode) -> Iterator[Use]:
        for row, profile in mode.usage:
            if row in self._first_cell:
                for cell, amount in enumerate(profile, self._first_cell[row]):
                    if amount:
                        yield Use(cell, float(amount))

    def _typical_amounts(self) -> Floats:
        places = column(self.tables.uses, "cell") // self.problem.periods
        totals = np.bincount(places, column(self.tables.uses, "amount"), len(self.rows))
        counts = np.bincount(places, minlength=len(self.rows))
        typical: Floats = np.maximum(totals / np.maximum(counts, 1), 1.0)
        return typical

    def _cells(self) -> Table[Cell]:
        problem = self.problem
        table = blank_table(Cell, self.tables.row_cells + len(problem.precedences))
        cells = np.asarray(table)
        cells["measure"] = HARD
        for row, typical in zip(self.rows, self.typical_amounts, strict=True):
            block = cells[self._first_cell[row] :][: problem.periods]
            block["limit"] = problem.rows[row].limits
            block["minimum"] = problem.rows[row].minimums or 0
            block["scale"] = 1 / typical
        gaps = cells[self.tables.row_cells :]
        # A gap counts as its minimum while either job is lifted or deferred.
        gaps["used"] = gaps["minimum"] = [rule.min_gap for rule in problem.precedences]
        gaps["limit"] = [
            np.inf if rule.max_gap is None else rule.max_gap for rule in problem.precedences
        ]
        gaps["scale"] = 1.0
        return table


def _modes_by_lost_work(job: Job) -> Iterator[tuple[int, list[JobMode]]]:
    """A job's modes, with deferral as one, in groups that lose the same work."""
    modes = list(job.modes)
    if job.can_defer:
        modes.append(JobMode(DEFERRED.duration, (DEFERRED.start,), ()))
    for lost_work, group in groupby(modes, lambda mode: job.cut(mode.duration)):
        yield lost_work, list(group)


def _firsts(numbers: Ints) -> Ints:
    """Where each run of equal numbers begins, but for the first run."""
    return np.flatnonzero(np.diff(numbers)) + 1


def _links(problem: Problem, first_cell: int) -> tuple[list[Link], Sequence[int]]:
    """The links of one job after another, and where each job's begin and the last ones end."""
    by_job: list[list[Link]] = [[] for _ in problem.jobs]
    for cell, rule in enumerate(problem.precedences, first_cell):
        by_job[rule.before].append(Link(cell, rule.after, is_before=True))
        by_job[rule.after].append(Link(cell, rule.before, is_before=False))
    edges = np.cumsum([0, *map(len, by_job)]).tolist()
    return [link for links in by_job for link in links], edges
