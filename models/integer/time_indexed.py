"""The time-indexed view of a problem: its placements, and its rules as linear sums of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .presolve import binding_rows
from .problem import MW_ROW, Goal, Placement, Problem

Assignment = Mapping[int, Placement]  # each task's placement, by the task's position in the case


class JobPlacement(NamedTuple):
    """One duration and start of one job. A model counts how many of the job's tasks take it."""

    job: int
    duration: int
    start: int

    @property
    def end(self) -> int:
        """The first period after the outage."""
        return self.start + self.duration

    @property
    def placement(self) -> Placement:
        """The duration and start alone."""
        return Placement(self.duration, self.start)


# A linear sum: each coefficient, and the placement that it counts.
PlacementSum = list[tuple[int, JobPlacement]]


class RowBound(NamedTuple):
    """A limit or a minimum on what is used of one row in one period."""

    row: int
    use: PlacementSum
    amount: int


@dataclass(frozen=True)
class TimeIndexed:
    """The sums from which the integer models of a problem are written."""

    problem: Problem

    @cached_property
    def placements_by_job(self) -> list[list[JobPlacement]]:
        """For each job, the placements that its window and its durations allow."""
        return [
            [JobPlacement(index, *placement) for placement in job.placements()]
            for index, job in enumerate(self.problem.jobs)
        ]

    @cached_property
    def placements(self) -> list[JobPlacement]:
        """All the placements, job by job."""
        return [each for placements in self.placements_by_job for each in placements]

    def outages_of(self, job: int) -> list[JobPlacement]:
        """A job's placements other than deferral."""
        return [each for each in self.placements_by_job[job] if each.duration]

    def out_of(self, placed: JobPlacement) -> tuple[int, ...]:
        """The steps of MW out in each period of a placement, or a guess if the job lacks it."""
        job = self.problem.jobs[placed.job]
        mode = job.mode_at(placed.placement)
        return mode.out if mode else (job.size,) * placed.duration

    def count(self, assignment: Assignment) -> Counter[JobPlacement]:
        """How many tasks take each placement."""
        counts: Counter[JobPlacement] = Counter()
        for index, job in enumerate(self.problem.jobs):
            counts.update(JobPlacement(index, *assignment[task]) for task in job.tasks)
        return counts

    def assign(self, counts: Mapping[JobPlacement, int]) -> Assignment:
        """Share out the counted placements among each job's tasks."""
        unplaced = [iter(job.tasks) for job in self.problem.jobs]
        assignment = {}
        for (job, duration, start), count in counts.items():
            for _ in range(count):
                assignment[next(unplaced[job])] = Placement(duration, start)
        return assignment

    # Linear sums

    @cached_property
    def uses(self) -> dict[tuple[int, int], PlacementSum]:
        """What is used of each row in each period, by row and period."""
        uses: dict[tuple[int, int], PlacementSum] = defaultdict(list)
        for index, job in enumerate(self.problem.jobs):
            for mode in job.modes:
                placements = [JobPlacement(index, mode.duration, start) for start in mode.starts]
                for row, profile in mode.usage:
                    for offset, amount in enumerate(profile):
                        for each in placements if amount else ():
                            uses[row, each.start + offset].append((amount, each))
        return dict(uses)

    def out_sum(self, period: int) -> PlacementSum:
        """The steps of MW that are out in a period."""
        return self.uses.get((MW_ROW, period), [])

    def total_sum(self, total: Goal) -> PlacementSum:
        """A total over the horizon, such as the lost work."""
        assert total.amount
        jobs = self.problem.jobs
        terms = [(total.amount(jobs[each.job], each.placement), each) for each in self.placements]
        return [(int(amount), each) for amount, each in terms if amount]

    @cached_property
    def in_progress(self) -> list[list[JobPlacement]]:
        """For each period, the placements that occupy it."""
        by_period: list[list[JobPlacement]] = [[] for _ in range(self.problem.periods)]
        for each in self.placements:
            for period in range(each.start, each.end):
                by_period[period].append(each)
        return by_period

    # The rows, as a model states them

    def limits(self, largest_amount: float) -> Iterator[RowBound]:
        """Each limit that a plan could break.

        Args:
            largest_amount: A row with larger amounts is counted in coarser steps and rounded down,
                which admits more plans and never fewer.
        """
        binding = binding_rows(self.problem)
        for (row, period), use in sorted(self.uses.items()):
            limit = self.problem.rows[row].limits[period]
            if row in binding and self._greatest(use) > limit:
                step = _coarse_step(use, largest_amount)
                rounded = [(amount // step, each) for amount, each in use]
                yield RowBound(row, rounded, limit // step)

    def minimums(self, largest_amount: float) -> Iterator[RowBound]:
        """Each minimum above 0.

        Args:
            largest_amount: A row with larger amounts is counted in coarser steps and rounded up.
        """
        for row, limit_row in enumerate(self.problem.rows):
            for period, minimum in enumerate(limit_row.minimums):
                if minimum > 0:
                    use = self.uses.get((row, period), [])
                    step = _coarse_step(use, largest_amount)
                    rounded = [(_divide_up(amount, step), each) for amount, each in use]
                    yield RowBound(row, rounded, _divide_up(minimum, step))

    def _greatest(self, use: PlacementSum) -> int:
        """The value of a sum if every task takes the placement that adds most to it."""
        peaks: dict[int, int] = {}
        for amount, each in use:
            if amount > peaks.get(each.job, 0):
                peaks[each.job] = amount
        return sum(peak * self.problem.jobs[job].count for job, peak in peaks.items())


def _coarse_step(use: PlacementSum, largest_amount: float) -> int:
    """The least step in which no amount is above `largest_amount`."""
    largest = max((amount for amount, _ in use), default=0)
    if largest <= largest_amount:
        return 1
    return _divide_up(largest, int(largest_amount))


def _divide_up(amount: int, step: int) -> int:
    return -(-amount // step)
