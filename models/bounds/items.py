"""Items: the kinds of running job that a period can tell apart.

An item is what a job uses in one period of its outage. Jobs that use the same amounts of the same
rows are the same item then, whatever their durations and windows.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..integer.problem import MW_ROW, JobMode, Problem, stretches
from .arrays import Ints

Item = tuple[tuple[int, int], ...]  # each row that is used, and the amount

MOST_ITEMS = 120
MOST_ITEM_PERIODS = 40_000
NO_LIMIT = 2**61  # two of these still add up within 64 bits


def items_of(mode: JobMode) -> list[Item]:
    """The item that a mode is in each of its periods; empty where it uses nothing."""
    return [
        tuple((row, profile[offset]) for row, profile in mode.usage if profile[offset])
        for offset in range(mode.duration)
    ]


def size_of(item: Item) -> int:
    """The MW that an item takes out, in steps."""
    return dict(item).get(MW_ROW, 0)


@dataclass(frozen=True)
class ItemTable:
    """The items of a problem, from the largest, and the limits on running them together.

    Attributes:
        items: The items.
        sizes: The MW of each item, in steps.
        copies: For each period and item, how many can run at once.
        most_out: For each period, the limit on the MW out.
        needs: For each item, its amount of each other limit that several items share.
        limits: For each period, those limits.
    """

    items: tuple[Item, ...]
    sizes: Ints
    copies: Ints
    most_out: Ints
    needs: Ints
    limits: Ints


def tabulate_items(problem: Problem) -> ItemTable | None:
    """The items of a problem, or None if they are too many for patterns to be of use."""
    copies: dict[Item, Ints] = {}
    jobs_of_size: dict[int, Ints] = {}
    for job in problem.jobs:
        possible: dict[Item, Ints] = {}  # 1 in the periods where this job can be the item
        for mode in job.modes:
            for offset, length, item in stretches(items_of(mode)):
                if item:
                    periods = np.add.outer(mode.starts, np.arange(offset, offset + length))
                    possible.setdefault(item, np.zeros(problem.periods, np.int64))[periods] = 1
        for item, flags in possible.items():
            copies[item] = copies.get(item, 0) + job.count * flags
        for size in {size_of(item) for item in possible}:
            alike = [flags for item, flags in possible.items() if size_of(item) == size]
            jobs_of_size[size] = jobs_of_size.get(size, 0) + job.count * np.max(alike, axis=0)
        if len(copies) > min(MOST_ITEMS, MOST_ITEM_PERIODS // problem.periods):
            return None
    if not copies:
        return None
    return _with_limits(problem, copies, jobs_of_size)


def _with_limits(
    problem: Problem, copies: dict[Item, Ints], jobs_of_size: dict[int, Ints]
) -> ItemTable:
    """Complete the table. A row that only one item uses becomes a limit on that item's copies."""
    items = sorted(copies, key=lambda item: (size_of(item), item), reverse=True)
    sizes = np.array([size_of(item) for item in items], dtype=np.int64)
    users = Counter(row for item in items for row, _ in item)
    row_limits = {
        row: np.array([min(limit, NO_LIMIT) for limit in problem.rows[row].limits], dtype=np.int64)
        for row in {MW_ROW, *users}
    }
    for item in items:
        for row, amount in item:
            copies[item] = np.minimum(copies[item], row_limits[row] // amount)

    needs, limits = [], []
    for row, count in users.items():
        if count > 1 and row != MW_ROW:
            needs.append([dict(item).get(row, 0) for item in items])
            limits.append(row_limits[row])
    # A job is one item at a time, so the items of one size share the jobs of that size.
    for size, jobs in jobs_of_size.items():
        if np.count_nonzero(sizes == size) > 1:
            needs.append((sizes == size).tolist())
            limits.append(jobs)

    return ItemTable(
        items=tuple(items),
        sizes=sizes,
        copies=np.array([copies[item] for item in items]).T,
        most_out=row_limits[MW_ROW],
        needs=np.array(needs, dtype=np.int64).reshape(-1, len(items)).T,
        limits=np.array(limits, dtype=np.int64).reshape(-1, problem.periods).T,
    )
