"""The first network of a sweep. A node is a profile: what the running jobs will use from this period on."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..bounds.lagrangian_subproblems import Floats
from ..bounds.patterns import Item, Patterns, items_of
from ..integer.problem import Problem
from ..search.subproblem import Choice
from .diagram import AbandonedError, DecisionDiagram, Layer, Nodes

Codes = NDArray[np.int64]  # a pattern as one number, with a digit for each item


class _PeriodRegrets:
    """A period's patterns by code: the regret of each, and the least of those that it can still grow into."""

    def __init__(
        self, patterns: Patterns, regrets: Floats, digits: Mapping[Item, int], room: float
    ) -> None:
        codes = patterns.counts @ np.array(
            [digits[item] for item in patterns.items], dtype=np.int64
        )
        order = np.argsort(codes)
        codes, counts, exact = codes[order], patterns.counts[order], regrets[order]
        grown = exact.copy()
        for column, item in enumerate(patterns.items):
            for count in range(counts[:, column].max(), 0, -1):
                larger = np.flatnonzero((counts[:, column] == count) & (grown <= room))
                smaller = np.searchsorted(codes, codes[larger] - digits[item])
                grown[smaller] = np.minimum(grown[smaller], grown[larger])
        kept = grown <= room
        self._codes = codes[kept]
        self.exact, self.grown = np.append(exact[kept], np.inf), np.append(grown[kept], np.inf)

    def find(self, codes: Codes) -> NDArray[np.intp]:
        if not len(self._codes):
            return np.full(len(codes), -1)
        at = np.minimum(np.searchsorted(self._codes, codes), len(self._codes) - 1)
        return np.where(self._codes[at] == codes, at, -1)


class _Profiles:
    """The nodes of one period, with the least regret on the mode to each."""

    def __init__(self, span: int) -> None:
        self.rows: Codes = np.zeros((0, span), dtype=np.int64)
        self.so_far: Floats = np.zeros(0)
        self._mixer = np.random.default_rng(0).integers(0, 2**62, span) * 2 + 1
        self._keys: Codes = np.zeros(0, dtype=np.int64)

    def reach(self, rows: Codes, so_far: Floats) -> Nodes:
        known, keys = len(self._keys), np.concatenate([self._keys, rows @ self._mixer])
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        fresh = np.flatnonzero(first >= known)
        self.rows = np.concatenate([self.rows, rows[first[fresh] - known]])
        self._keys = np.concatenate([self._keys, keys[first[fresh]]])
        self.so_far = np.concatenate([self.so_far, np.full(len(fresh), np.inf)])
        first[fresh] = known + np.arange(len(fresh))
        nodes = first[same[known:]].astype(np.int32)
        if not np.array_equal(self.rows[nodes], rows):
            raise AbandonedError  # two profiles share a key, and merging them would be wrong
        np.minimum.at(self.so_far, nodes, so_far)
        return nodes


def profile_network(
    problem: Problem,
    patterns: Sequence[Patterns],
    pattern_reduced_costs: Sequence[Floats],
    choice_reduced_costs: Mapping[Choice, float],
    room: float,
    check: Callable[[int], None],
) -> DecisionDiagram:
    """Its paths keep every row, but may run a job any number of times."""
    digits = _digits(problem, patterns)
    tables = [
        _PeriodRegrets(*pair, digits, room)
        for pair in zip(patterns, pattern_reduced_costs, strict=True)
    ]
    span = max((mode.duration for job in problem.jobs for mode in job.modes), default=1)
    added = {(index, 0): np.zeros(span, dtype=np.int64) for index in range(len(problem.jobs))}
    for index, job in enumerate(problem.jobs):
        for mode in job.modes:
            added[index, mode.duration] = np.array(
                [digits[item] for item in items_of(mode)] + [0] * (span - mode.duration)
            )
    starting: list[list[Choice]] = [[] for _ in tables]
    for choice in sorted(choice_reduced_costs, key=lambda choice: -problem.jobs[choice[0]].size):
        starting[choice[2]] += (
            [choice] * problem.jobs[choice[0]].count * (choice_reduced_costs[choice] <= room)
        )

    def fitting(rows: Codes, so_far: Floats, period: int) -> NDArray[np.intp]:
        kept, least = np.arange(len(rows)), so_far
        for offset, table in enumerate(tables[period : period + span]):
            least = least + table.grown[table.find(rows[kept, offset])]
            kept, least = kept[least <= room], least[least <= room]
        return kept

    here = _Profiles(span)
    here.reach(np.zeros((1, span), dtype=np.int64), np.zeros(1))
    periods, sizes, arcs = [], [], 0
    for period, table in enumerate(tables):
        layers = []
        for choice in starting[period]:
            rows, so_far = here.rows + added[choice[:2]], here.so_far + choice_reduced_costs[choice]
            sources = fitting(rows, so_far, period)
            layers.append(
                Layer(
                    choice,
                    sources.astype(np.int32),
                    here.reach(rows[sources], so_far[sources]),
                    choice_reduced_costs[choice],
                )
            )
            arcs += len(sources)
            check(arcs)
        regrets = table.exact[table.find(here.rows[:, 0])]
        rows = np.column_stack([here.rows[:, 1:], np.zeros(len(regrets), dtype=np.int64)])
        so_far = here.so_far + regrets
        sources = np.flatnonzero(so_far <= room)
        sizes.append(len(regrets))
        here = _Profiles(span)
        periods.append(
            [
                *layers,
                Layer(
                    None,
                    sources.astype(np.int32),
                    here.reach(rows[sources], so_far[sources]),
                    regrets[sources],
                ),
            ]
        )
    return DecisionDiagram(periods, [*sizes, len(here.rows)], room)


def _digits(problem: Problem, patterns: Sequence[Patterns]) -> dict[Item, int]:
    """Each item's place value. A digit has room for one more than any pattern holds, so adding a job never carries."""
    bases = {
        item: 2 for job in problem.jobs for mode in job.modes for item in items_of(mode) if item
    }
    for each in patterns:
        for item, most in zip(each.items, each.counts.max(axis=0).tolist(), strict=True):
            bases[item] = max(bases[item], most + 2)
    if math.prod(bases.values()) >= 2**63:
        raise AbandonedError
    return {(): 0} | {
        item: math.prod(list(bases.values())[:place]) for place, item in enumerate(bases)
    }
