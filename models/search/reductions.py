"""The smallest model that still holds every plan up to a given goal.

The main tool is reduced-cost fixing. A plan's goal is at least a relaxation's bound plus the
reduced costs of its placements and patterns, so one whose reduced cost alone is too great can be
left out.

Where the periods are all alike, as under a flat load, their symmetry is broken too. Divide a plan
wherever no outage runs across from one period into the next. If every job may start anywhere, those
blocks can be put in any order at the same cost, and an engine would prove the same thing for each
order. A *solitary* job, which shares a pattern with no other, is always a block by itself. So the
solitary jobs can be fixed one after another at the end.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import compress

from ..bounds.patterns import Patterns, items_of
from ..integer.presolve import plainly_infeasible
from ..integer.problem import MW_ROW, Placement, Problem
from ..integer.time_indexed import Assignment, JobPlacement
from ..terms.subproblem import RootRelaxation, Subproblem, size_classes
from .tightening import BoundTightening

MODEL_PATTERNS = 25_000  # for squares; with more, a model is quicker without them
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


def with_solitary_jobs_last(
    subproblem: Subproblem, patterns: Sequence[Patterns], incumbent: Assignment | None
) -> Subproblem:
    """The subproblem less some plans, each of which has a twin of the same cost that stays.

    Args:
        subproblem: Of a form of the reserves. It is returned as it is if its periods differ.
        patterns: For each period, all that a plan of interest can have.
        incumbent: The best plan so far, whose twin the result has as its incumbent.
    """
    problem = subproblem.problem
    span = _interchangeable_periods(problem)
    if not span:
        return subproblem
    shared = set()
    for own in patterns:
        in_company = own.counts[own.counts.sum(axis=1) > 1].any(axis=0)
        shared |= {item for item, flag in zip(own.items, in_company, strict=True) if flag}

    fixed: dict[int, Placement] = {}  # by task
    end = span.stop
    for job in problem.jobs:
        if len(job.durations()) == len(job.modes) == 1 and shared.isdisjoint(
            items_of(job.modes[0])
        ):
            for task in job.tasks:
                end -= job.modes[0].duration
                fixed[task] = Placement(job.modes[0].duration, end)
    jobs = tuple(
        job.only(fixed[task] for task in job.tasks)
        if job.tasks[0] in fixed
        else job.only(each for each in job.placements() if not each.duration or each.end <= end)
        for job in problem.jobs
    )
    if not fixed or end < span.start or not all(job.durations() for job in jobs):
        return subproblem
    twin = None if incumbent is None else _twin(incumbent, fixed, span)
    return replace(subproblem, problem=replace(problem, jobs=jobs), incumbent=twin)


def _interchangeable_periods(problem: Problem) -> range:
    """The periods that the jobs can reach, if nothing tells one from another. Otherwise none."""
    modes = [mode for job in problem.jobs for mode in job.modes]
    if not modes or problem.precedences or problem.is_replan or problem.caps:
        return range(0)
    first = min(mode.starts[0] for mode in modes)
    stop = max(mode.starts[-1] + mode.duration for mode in modes)
    by_period = [each for row in problem.rows for each in (row.limits, row.minimums)]
    alike = all(len(set(each[first:stop])) <= 1 for each in (problem.full_reserve, *by_period))
    free = all(len(mode.starts) == stop - first - mode.duration + 1 for mode in modes)
    # A pattern does not show a job in a period in which it uses nothing.
    seen = all(all(items_of(mode)) for mode in modes)
    return range(first, stop) if alike and free and seen else range(0)


def _twin(plan: Assignment, fixed: Assignment, span: range) -> Assignment | None:
    """A plan with its solitary tasks taken to the end, or None if one of them is not alone."""
    outages = {task: placed for task, placed in plan.items() if placed.duration}
    if any(plan[task].duration != placed.duration for task, placed in fixed.items()):
        return None
    twin = {**plan, **fixed}
    for task, placed in outages.items():
        if placed.start < span.start or placed.end > span.stop:
            return None
        earlier = [plan[each] for each in fixed if each != task and plan[each].start < placed.end]
        if any(other.end > placed.start for other in earlier):
            return None
        if task not in fixed:
            shift = sum(other.duration for other in earlier)
            twin[task] = Placement(placed.duration, placed.start - shift)
    return twin
