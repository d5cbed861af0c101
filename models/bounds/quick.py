"""A bound for any form, in about the time that it takes to read the problem once.

For the forms of the reserves it is water-filling. For the others, each task takes its cheapest
placement in the form's linear minorant, as if there were no rows or precedences.
"""

import math
from fractions import Fraction

from ..integer.problem import Job, Problem
from ..objectives.forms import CostForm, PlacementCosts, ReserveForm
from .water_filling import water_filling_bound

ROUNDING = 1e-11  # of the terms' total size; far more than summing them in floats can lose


def quick_bound(problem: Problem, max_cut: int) -> Fraction | None:
    """A bound of the true objective, or None for a black box. Every job must have a placement.

    Where the cut ranks first, it holds for the schedules with a cut of up to `max_cut`.
    """
    form = problem.form
    if isinstance(form, ReserveForm):
        return water_filling_bound(problem, max_cut)
    if not isinstance(form, CostForm):
        return None
    least_cut, greatest_cut = problem.cut_range
    spare_cut = (max_cut if problem.cut_first else greatest_cut) - least_cut
    costs = form.minorant()
    terms = [costs.offset]
    terms += [job.count * _cheapest(costs, job, max(spare_cut, 0)) for job in problem.jobs]
    total = Fraction(math.fsum(terms))
    allowance = Fraction(ROUNDING * math.fsum(map(abs, terms)))
    bound = total - allowance
    if form.granularity is not None:
        bound = total - min(allowance, form.granularity / 2)
        bound = math.ceil(bound / form.granularity) * form.granularity
    return bound * problem.factor(least_cut)


def _cheapest(costs: PlacementCosts, job: Job, spare_cut: int) -> float:
    """The least cost of one of a job's tasks, if it may be cut by `spare_cut` more than it must."""
    allowed_cut = job.cut(max(job.durations())) + spare_cut
    by_duration = costs.costs[job.tasks[0]]
    options = [
        float(by_duration[mode.duration][list(mode.starts)].min())
        for mode in job.modes
        if job.cut(mode.duration) <= allowed_cut
    ]
    if job.can_defer and job.cut(0) <= allowed_cut:
        options.append(0.0)
    return min(options)
