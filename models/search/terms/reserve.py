"""The terms of the three forms of the reserves. All their numbers are exact."""

import math
from fractions import Fraction

from ...integer.time_indexed import PlacementSum
from ...lattice import common_step
from ..subproblem import Assignment, Subproblem
from .convex import Amount, ConvexTerm, Loads, Shortfall, Square
from .level import Allowance, LevelTerms, PeakTerm
from .period_cuts import period_planes
from .secant_cuts import secant_points


def square_terms(subproblem: Subproblem) -> LevelTerms:
    """The sum of (full reserve − out)², as full² − 2 × full × out + out²."""
    problem = subproblem.problem
    step = common_step([1, *(2 * full for full in problem.full_reserve)])
    terms = LevelTerms(subproblem, step)
    square = Square(weight=int(1 / step))
    known = [_out_of(subproblem, assignment) for assignment in subproblem.known_plans]

    for period, out in enumerate(_amounts_out(subproblem)):
        full = problem.full_reserve[period]
        # The term is measured from the MW out that would make the reserve level.
        centre = min(max(math.floor(subproblem.shape.knees[period]), out.low), out.high)
        points = [by_period[period] for by_period in known]
        if not subproblem.patterns:
            likeliest = (points or [centre])[-1]
            points += secant_points(subproblem, out, likeliest)
        term = ConvexTerm(period, out, square, centre, points)

        terms.constant += full * full + step * term.linear_part.intercept
        terms.add_linear(term.linear_part.slope - int(2 * full / step), out.terms)
        if subproblem.patterns:
            outs = subproblem.patterns[period].out.tolist()
            cost_of = {value: term.at(value) for value in set(outs)}
            terms.pattern_costs.append([cost_of[value] for value in outs])
        elif term.greatest:
            terms.convex.append(term)
    return terms


def deviation_terms(subproblem: Subproblem) -> LevelTerms:
    """Twice the deviations below the mean reserve, as those above it add up to the same.

    Where a shorter outage raises the mean by a share of what it saves, amounts count in such
    shares.
    """
    shape = subproblem.shape
    least_saved, most_saved = shape.saved
    shares = 1
    saved = None
    if most_saved:
        shares = subproblem.problem.periods
        saved = Amount(_saving_sum(subproblem), least_saved, most_saved)

    scale = math.lcm(*((shares * knee).denominator for knee in shape.knees))
    terms = LevelTerms(subproblem, Fraction(2, shares * scale))
    terms.constant = shape.offset
    mean_price = 0
    for period, out in enumerate(_amounts_out(subproblem)):
        own = [(shares * size, placed) for size, placed in out.terms]
        amount = Amount(own, shares * out.low + least_saved, shares * out.high + most_saved, saved)
        below_mean = Shortfall(1, Loads([0]), int(shape.knees[period] * shares * scale), scale)
        term = ConvexTerm(period, amount, below_mean, amount.low, [amount.high])

        terms.constant += terms.step * term.linear_part.intercept
        terms.add_linear(term.linear_part.slope, own)
        mean_price += term.linear_part.slope
        if term.greatest:
            terms.convex.append(term)
        terms.period_planes += period_planes(subproblem, term, scale, terms.step)
    if saved is not None:
        terms.add_linear(mean_price, saved.terms)
    return terms


def least_reserve_terms(subproblem: Subproblem) -> LevelTerms:
    """The greatest out − full reserve, measured from the least that it can be."""
    by_period = list(zip(_amounts_out(subproblem), subproblem.problem.full_reserve, strict=True))
    least = max(out.low - full for out, full in by_period)
    free = {out: full + least for out, full in by_period if out.high - full > least}

    terms = LevelTerms(subproblem, common_step([1, *free.values()]))
    terms.constant = least
    if free:
        allowances = [Allowance(out, int(amount / terms.step)) for out, amount in free.items()]
        terms.peaks.append(PeakTerm(int(1 / terms.step), allowances))
    return terms


def _amounts_out(subproblem: Subproblem) -> list[Amount]:
    """The steps of MW that are out in each period."""
    shape = subproblem.shape
    ranges = enumerate(zip(shape.floor, shape.ceiling, strict=True))
    return [Amount(subproblem.out_sum(period), low, high) for period, (low, high) in ranges]


def _out_of(subproblem: Subproblem, assignment: Assignment) -> list[int]:
    """The steps of MW that a plan has out in each period."""
    out = [0] * subproblem.problem.periods
    for placed, tasks in subproblem.count(assignment).items():
        for period, size in enumerate(subproblem.out_of(placed), placed.start):
            out[period] += tasks * size
    return out


def _saving_sum(subproblem: Subproblem) -> PlacementSum:
    """The steps × periods by which a plan falls short of the most that each job can take out."""
    savings = []
    for job, placements in zip(subproblem.problem.jobs, subproblem.placements_by_job, strict=True):
        most = max(job.energies())
        for placed in placements:
            saved = most - sum(subproblem.out_of(placed))
            if saved:
                savings.append((saved, placed))
    return savings
