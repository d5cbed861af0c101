"""The smallest model that still holds every plan up to a given goal.

The main tool is reduced-cost fixing. A plan's goal is at least a relaxation's bound plus the
reduced costs of its placements and patterns, so one whose reduced cost alone is too great can be
left out.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import compress

from ..integer.presolve import plainly_infeasible
from ..integer.problem import MW_ROW, Problem
from ..integer.time_indexed import JobPlacement
from ..terms.size_classes import size_classes
from ..terms.subproblem import RootRelaxation, Subproblem
from .symmetry import with_solitary_jobs_last
from .tightening import BoundTightening

MODEL_PATTERNS = (
    25_000  # with more, or for a base objective other than squares, a model is quicker without
)
CLASSED_PATTERNS = 1_000_000  # for a deviation, whose model has only their count vectors


def reduced(
    tightening: BoundTightening,
    root: RootRelaxation | None,
    at_most: Fraction | None,
    *,
    merge: bool,
    also: Iterable[JobPlacement] = (),
) -> Subproblem | None:
    """The subproblem less what no plan up to `at_most` can use, or None if no such plan is left.

    Args:
        tightening: The subproblem, with its Lagrangian relaxation and survivors if it has them.
        root: The engine's own relaxation of the merged subproblem, if there is one.
        at_most: The greatest goal of interest, or None for any.
        merge: Whether to merge identical tasks even in the textbook formulation.
        also: Choices of the merged subproblem that stay in any case.
    """
    subproblem = tightening.subproblem
    if not subproblem.textbook:
        subproblem = _with_fixed_placements(tightening, root, at_most, also)
    elif merge:
        subproblem = tightening.merged

    problem = subproblem.problem
    if problem.form.reserve_kind == "least" and subproblem.counts_base and at_most is not None:
        problem = _keeping_reserve(problem, -at_most)
    if plainly_infeasible(problem) or not _lost_work_is_possible(subproblem):
        return None

    return _with_patterns(replace(subproblem, problem=problem), tightening, at_most)


def _with_patterns(
    subproblem: Subproblem, tightening: BoundTightening, at_most: Fraction | None
) -> Subproblem | None:
    """The subproblem with its patterns or their count vectors, or None if a period has none."""
    relaxation = tightening.relaxation
    if relaxation is None or relaxation.by_patterns is None:
        return subproblem
    is_deviation = subproblem.problem.form.reserve_kind == "deviation"
    if is_deviation and not subproblem.shape.separable:
        return subproblem
    patterns = relaxation.patterns(at_most, CLASSED_PATTERNS if is_deviation else MODEL_PATTERNS)
    if patterns is None:
        return subproblem
    if not all(len(each.out) for each in patterns):
        return None
    subproblem = with_solitary_jobs_last(subproblem, patterns, tightening.best)
    if not is_deviation:
        return replace(subproblem, patterns=patterns)
    classes = size_classes(subproblem.problem, patterns, relaxation.by_patterns.prices)
    return replace(subproblem, size_classes=classes)


def _with_fixed_placements(
    tightening: BoundTightening,
    root: RootRelaxation | None,
    at_most: Fraction | None,
    also: Iterable[JobPlacement],
) -> Subproblem:
    merged = tightening.merged
    kept = set(merged.placements)
    if tightening.survivors is not None:
        kept &= tightening.survivors
    if at_most is not None and tightening.relaxation:
        gap = float(at_most - tightening.relaxation.bound)
        affordable = tightening.relaxation.placement_reduced_costs() <= gap
        kept.intersection_update(compress(merged.placements, affordable))
    if at_most is not None and root:
        gap = float(at_most - root.bound)
        kept.difference_update(placed for placed, cost in root.reduced_costs.items() if cost > gap)
    kept.update(also)
    if len(kept) == len(merged.placements):
        return merged
    return merged.only(kept)


def _keeping_reserve(problem: Problem, least: Fraction) -> Problem:
    """The problem in which no reserve falls below `least`. As a row, that is stated exactly."""
    row = problem.rows[MW_ROW]
    spare = [math.floor(full - least) for full in problem.full_reserve]
    rows = list(problem.rows)
    rows[MW_ROW] = replace(row, limits=tuple(map(min, row.limits, spare)))
    return replace(problem, rows=tuple(rows))


def _lost_work_is_possible(subproblem: Subproblem) -> bool:
    """Whether the placements that are left can come to a lost work in the subproblem's range."""
    least_wanted, most_wanted = subproblem.lost_range
    least, most = subproblem.problem.lost_range
    return max(least, least_wanted) <= min(most, most_wanted)
