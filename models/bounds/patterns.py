"""Period patterns: every combination of running jobs that keeps all the rows in one period."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..integer.problem import MW_ROW, JobMode, Problem

Item = tuple[tuple[int, int], ...]  # what a running job uses in a period: rows and amounts
MOST_ITEMS = 60


@dataclass(frozen=True)
class Patterns:
    """The patterns of one period. Jobs that use the same amounts then are the same item."""

    items: tuple[Item, ...]
    counts: NDArray[np.int16]  # for each pattern, how many of each item run
    out: NDArray[np.int64]

    def only(self, kept: NDArray[np.bool_]) -> "Patterns":
        return replace(self, counts=self.counts[kept], out=self.out[kept])


def items_of(mode: JobMode) -> list[Item]:
    """The item that a mode is in each of its periods."""
    return [
        tuple((row, profile[at]) for row, profile in mode.usage if profile[at])
        for at in range(mode.duration)
    ]


def size_of(item: Item) -> int:
    return dict(item).get(MW_ROW, 0)


def enumerate_patterns(problem: Problem, budget: int) -> list[Patterns] | None:
    """The patterns of each period, or None if there are more than `budget` in all."""
    copies: list[Counter[Item]] = [Counter() for _ in range(problem.periods)]
    of_size: list[Counter[int]] = [Counter() for _ in range(problem.periods)]
    for job in problem.jobs:
        shown: dict[int, set[Item]] = defaultdict(set)
        for mode in job.modes:
            for offset, item in enumerate(items_of(mode)):
                for start in mode.starts if item else ():
                    shown[start + offset].add(item)
        for period, items in shown.items():
            copies[period].update(dict.fromkeys(items, job.count))
            of_size[period][job.size] += job.count
            if len(copies[period]) > MOST_ITEMS:
                return None
    found = []
    for period in range(problem.periods):
        patterns = _combine(problem, period, copies[period], of_size[period], budget)
        if patterns is None:
            return None
        budget -= len(patterns.out)
        found.append(patterns)
    return found


def _combine(
    problem: Problem, period: int, copies: Counter[Item], of_size: Counter[int], budget: int
) -> Patterns | None:
    items = sorted(copies, reverse=True)
    rows = sorted({row for item in items for row, _ in item})
    # A job is one item at a time, so the items of one size share a limit too.
    limits = np.array(
        [problem.rows[row].limits[period] for row in rows] + list(of_size.values()), dtype=np.int64
    )
    counts, spare = np.zeros((1, 0), dtype=np.int16), limits[None, :]
    for item in items:
        need = np.array(
            [dict(item).get(row, 0) for row in rows] + [size == size_of(item) for size in of_size]
        )
        room = np.minimum((spare[:, need > 0] // need[need > 0]).min(axis=1), copies[item]) + 1
        if room.sum() > budget:
            return None
        parent = np.repeat(np.arange(len(spare)), room)
        taken = np.arange(len(parent)) - np.repeat(np.cumsum(room) - room, room)
        counts = np.column_stack([counts[parent], taken.astype(np.int16)])
        spare = spare[parent] - taken[:, None] * need
    return Patterns(
        tuple(items), counts, np.array([size_of(item) for item in items], dtype=np.int64) @ counts.T
    )
