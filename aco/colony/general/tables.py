"""A problem as the general search sees it: a table of placements, and the cells that they use.

Each thing that a rule limits is a **cell**: a row in one period, or the gap of a precedence.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.integer.presolve import binding_rows
from ....models.integer.problem import Placement, Plan, Problem
from ....models.native.bundle import Bundle
from ....models.native.structs import Floats, Ints, Table, blank_table, column
from ..construction import JobEntry, Layout, Link, ModeEntry

LIFTED = 0  # the placement of a job that is nowhere for the moment; it uses and costs nothing
HARD = -1  # the measure of a cell that must not be broken


@dataclass
class PlacementEntry:
    """One placement of one job. A job's placements of one mode lie together, by start."""

    job: int
    mode: int
    variant: int
    start: int
    end: int
    lost_work: int
    moved: int  # 1 if it counts as a move in a replan
    first_use: int
    stop_use: int


@dataclass
class Use:
    """What a placement takes of one cell."""

    cell: int  # for a start in the first period
    amount: float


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


class PackedProblem(Layout):
    """A problem's tables, and the way between plans and the numbers of their placements.

    Attributes:
        tables: The layout for compiled code.
        rows: The problem's rows that some plan might break, in the order of their cells.
        cells: The cells of an empty schedule.
        first_placements: Each job's first placement.
        typical_amounts: For each of `rows`, what a job usually takes of it in a period.
    """

    def __init__(self, problem: Problem) -> None:
        order = range(len(problem.jobs))
        super().__init__(problem, order, first_placement=LIFTED + 1, fills_windows=False)
        always_broken = {index for index, row in enumerate(problem.rows) if min(row.limits) < 0}
        self.rows = sorted(binding_rows(problem) | always_broken)
        self.first_placements = column(self.jobs, "first_placement")
        uses, use_edges = self._uses()
        self.tables = Tables(
            periods=problem.periods,
            row_cells=len(self.rows) * problem.periods,
            has_minimums=problem.has_minimums,
            jobs=self.jobs,
            modes=self.modes,
            placements=self._placements(use_edges),
            uses=uses,
            links=self.links,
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

    def by_period_and_job(self, of_tasks: NDArray[Any]) -> NDArray[Any]:
        """The jobs' part of a form's figures, which are by task, or by period and task."""
        of_jobs = of_tasks[..., [job.tasks[0] for job in self.problem.jobs]]
        return np.broadcast_to(of_jobs, (self.problem.periods, len(self.jobs))).copy(order="C")

    def to_plan(self, chosen: Ints) -> Plan:
        """The plan that has the placements of these numbers."""
        starts = self.of_placements("start")[chosen]
        durations = self.of_placements("end")[chosen] - starts
        return list(map(Placement, durations.tolist(), starts.tolist()))

    def to_placements(self, plan: Plan) -> Ints:
        """The numbers of a plan's placements, which must be allowed."""
        durations, starts = np.array(plan, dtype=np.int64).T
        jobs = self.of_placements("job")
        is_chosen = self.of_placements("start") == starts[jobs]
        is_chosen &= self.of_placements("end") == (starts + durations)[jobs]
        is_chosen[LIFTED] = False
        return np.flatnonzero(is_chosen)

    def _uses(self) -> tuple[Table[Use], Ints]:
        """The segments of `rows` period by period, and where each segment's uses begin."""
        segments = np.asarray(self.segments)
        lengths = segments["length"] * np.isin(segments["row"], self.rows)
        firsts = np.searchsorted(self.rows, segments["row"]) * self.problem.periods
        firsts += segments["offset"]
        uses = blank_table(Use, lengths.sum())
        column(uses, "cell")[:] = ranges(firsts, firsts + lengths)
        column(uses, "amount")[:] = np.repeat(segments["amount"], lengths)
        return uses, np.cumsum([0, *lengths])

    def _placements(self, use_edges: Ints) -> Table[PlacementEntry]:
        table = blank_table(PlacementEntry, self.placement_count)
        placements = np.asarray(table)
        placements["job"][LIFTED] = placements["mode"][LIFTED] = -1
        filled = LIFTED + 1
        for number, variant in enumerate(self.variants):
            source, planned = variant.source, self.problem.jobs[variant.job].planned
            block = placements[filled : filled + len(source.starts)]
            filled += len(block)
            block["job"], block["mode"], block["variant"] = variant.job, variant.mode, number
            block["lost_work"] = self.mode_lost_work[variant.mode]
            block["start"] = source.starts
            block["end"] = block["start"] + source.duration
            block["first_use"] = use_edges[variant.segments.start]
            block["stop_use"] = use_edges[variant.segments.stop]
            if planned is not None:
                block["moved"] = (block["start"] != planned.start) | (block["end"] != planned.end)
        if len(self.variants) > len(self.modes):
            placements[:] = placements[np.lexsort((placements["start"], placements["mode"]))]
        return table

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
        for place, row in enumerate(self.rows):
            block = cells[place * problem.periods :][: problem.periods]
            block["limit"] = problem.rows[row].limits
            block["minimum"] = problem.rows[row].minimums or 0
            block["scale"] = 1 / self.typical_amounts[place]
        gaps = cells[self.tables.row_cells :]
        # A gap counts as its minimum while either job is lifted or deferred.
        gaps["used"] = gaps["minimum"] = [rule.min_gap for rule in problem.precedences]
        gaps["limit"] = [
            np.inf if rule.max_gap is None else rule.max_gap for rule in problem.precedences
        ]
        gaps["scale"] = 1.0
        return table


def ranges(starts: Ints, ends: Ints) -> Ints:
    """The numbers from each start up to its end, one range after another."""
    lengths = ends - starts
    numbers: Ints = np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)
    return numbers
