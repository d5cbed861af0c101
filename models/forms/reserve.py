"""The forms that depend on the periods' reserves alone. They count exactly, in steps of MW."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import or_

from ..bounds.reserves import Lattice, WaterFilling, water_filling_bound
from ..errors import DeclinedError
from ..integer.problem import Plan, Problem
from ..integer.time_indexed import Assignment, PlacementSum
from ..lattice import common_step
from ..system import System
from ..terms.goal import Allowance, Amount, ConvexTerm, Loads, PeakTerm, Shortfall, Square, Terms
from ..terms.subproblem import Subproblem
from ..terms.valid_inequalities import period_planes
from .form import Form
from .period_costs import ReserveCosts

SECANTS_A_PERIOD = 200  # where the MW out can take no more values than this, all are drawn at once
LONGEST_LISTED_HORIZON = 100  # past this, the values are listed only where their range is small
MOST_STEPS = 1_000_000  # in the MW out, for its values to be listed
MOST_EXACT_SECANTS = 1_000_000

GRID_RATIO = 1.5  # otherwise, the distances from the likeliest MW out shrink by this factor
GRID_SIZE = 16


@dataclass(frozen=True)
class ReserveForm(Form):
    """A function of the reserves. Its own unit is the step of the reserve's row."""

    has_terms = True

    @abstractmethod
    def of_reserves(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The base objective of these reserves, given the mean reserve of the whole horizon."""

    def base_objective(self, problem: Problem, plan: Plan) -> Fraction:
        """That of the reserves that the plan leaves."""
        out = problem.out(plan)
        reserves = [full - lost for full, lost in zip(problem.full_reserve, out, strict=True)]
        if problem.pinned_mean is not None:
            return self.of_reserves(reserves, problem.pinned_mean)
        return self.of_reserves(reserves, problem.mean_with(sum(out)))

    def signature(self, task: int) -> Hashable:
        """Nothing but a task's MW matters."""
        return None

    def separates(self, problem: Problem) -> bool:
        """Each period has its own reserve."""
        return True

    def bound(self, problem: Problem, most_lost: int) -> Fraction:
        """Water-filling."""
        return water_filling_bound(problem, most_lost)

    def base_bound(self, problem: Problem, lost_range: tuple[int, int]) -> Fraction:
        """Water-filling."""
        return WaterFilling(problem).base_objective(*lost_range)


class SquaredReserve(ReserveForm):
    """The sum of the squared reserves."""

    description = "a sum of squared reserves"
    reserve_kind = "squares"

    def of_reserves(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The sum of the squares."""
        return sum((reserve * reserve for reserve in reserves), Fraction(0))

    def scale(self, problem: Problem) -> Fraction:
        """The square of a step."""
        return problem.step * problem.step

    def as_cap(self, system: System, problem: Problem) -> Form:
        """The squares in floats."""
        return ReserveCosts(system, None)

    def lattice(self, subproblem: Subproblem) -> Lattice:
        """Against nothing out, a period's square changes by out² − 2 × out × its full reserve."""
        nothing_out = sum((full * full for full in subproblem.problem.full_reserve), Fraction(0))
        return Lattice(
            nothing_out, common_step([1, *(2 * knee for knee in subproblem.shape.knees)])
        )

    def terms(self, subproblem: Subproblem) -> Terms:
        """The sum of (full reserve − out)², as full² − 2 × full × out + out²."""
        problem = subproblem.problem
        step = common_step([1, *(2 * full for full in problem.full_reserve)])
        terms = Terms(subproblem, step)
        square = Square(weight=int(1 / step))
        known = [_out_of(subproblem, assignment) for assignment in subproblem.known_plans]

        for period, out in enumerate(_amounts_out(subproblem)):
            full = problem.full_reserve[period]
            # The term is measured from the MW out that would make the reserve level.
            centre = min(max(math.floor(subproblem.shape.knees[period]), out.low), out.high)
            points = [by_period[period] for by_period in known]
            if not subproblem.patterns:
                likeliest = (points or [centre])[-1]
                points += _secant_points(subproblem, out, likeliest)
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


class ReserveDeviation(ReserveForm):
    """The sum of the reserves' distances from their mean."""

    description = "a deviation from the mean reserve"
    reserve_kind = "deviation"

    def of_reserves(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The sum of the distances."""
        return sum((abs(reserve - mean) for reserve in reserves), Fraction(0))

    def scale(self, problem: Problem) -> Fraction:
        """A step, averaged over the periods."""
        return problem.step / problem.periods

    def separates(self, problem: Problem) -> bool:
        """Unless a plan can move the mean, which ties all the periods together."""
        return problem.mean is not None

    def as_cap(self, system: System, problem: Problem) -> Form:
        """The distances in floats, if the mean is fixed."""
        if problem.mean is None:
            return super().as_cap(system, problem)
        return ReserveCosts(system, problem.mean * problem.step)

    def lattice(self, subproblem: Subproblem) -> Lattice:
        """It follows from the decimals of the knees, and from how far a step saved moves them."""
        shape = subproblem.shape
        steps = [Fraction(1), *shape.knees]
        if not shape.separable:
            steps.append(Fraction(1, subproblem.problem.periods))
        return Lattice(shape.offset, 2 * common_step(steps))

    def terms(self, subproblem: Subproblem) -> Terms:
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
        terms = Terms(subproblem, Fraction(2, shares * scale))
        terms.constant = shape.offset
        mean_price = 0
        for period, out in enumerate(_amounts_out(subproblem)):
            own = [(shares * size, placed) for size, placed in out.terms]
            amount = Amount(
                own, shares * out.low + least_saved, shares * out.high + most_saved, saved
            )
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


class LeastReserve(ReserveForm):
    """The smallest reserve, negated so that it too is minimised."""

    description = "the smallest reserve of any period"
    reserve_kind = "least"
    adds_up = False

    def of_reserves(self, reserves: Sequence[Fraction], mean: Fraction) -> Fraction:
        """The negative of the smallest."""
        return -min(reserves)

    def scale(self, problem: Problem) -> Fraction:
        """A step, with the sign turned back."""
        return -problem.step

    def lattice(self, subproblem: Subproblem) -> Lattice:
        """It follows from the decimals of the knees."""
        return Lattice(subproblem.shape.offset, common_step([1, *subproblem.shape.knees]))

    def terms(self, subproblem: Subproblem) -> Terms:
        """The greatest out − full reserve, measured from the least that it can be."""
        by_period = list(
            zip(_amounts_out(subproblem), subproblem.problem.full_reserve, strict=True)
        )
        least = max(out.low - full for out, full in by_period)
        free = {out: full + least for out, full in by_period if out.high - full > least}

        terms = Terms(subproblem, common_step([1, *free.values()]))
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


def _secant_points(subproblem: Subproblem, out: Amount, likeliest: int) -> list[int]:
    """The MW out from which to draw secants: all that matter if they are few, or else a grid.

    The secant from n to n + 1 is exact at both, and below the square at every other whole number.

    Raises:
        DeclinedError: If the model must be exact, and that would take too many.
    """
    periods = subproblem.problem.periods
    if subproblem.exact:
        values = _reachable(subproblem, out)
        if values is None or len(values) * periods > 2 * MOST_EXACT_SECANTS:
            raise DeclinedError(
                f"exact squares would take over {MOST_EXACT_SECANTS:,} secants; "
                "give the MW fewer digits"
            )
        return _spanning(values)

    width = out.high - out.low
    if periods <= LONGEST_LISTED_HORIZON or width < SECANTS_A_PERIOD:
        values = _reachable(subproblem, out)
        if values is not None and len(values) <= SECANTS_A_PERIOD:
            return _spanning(values)
    distances = [round(width / GRID_RATIO**power) for power in range(GRID_SIZE)]
    return [likeliest + sign * distance for distance in distances for sign in (-1, 1)]


def _reachable(subproblem: Subproblem, out: Amount) -> list[int] | None:
    """Every MW out that some set of jobs gives in its period, or None if too many to list."""
    if out.high > MOST_STEPS:
        return None
    # Bit n is set if some jobs add up to n.
    sums = 1
    possible = (2 << out.high) - 1
    sizes_of: dict[int, set[int]] = defaultdict(set)
    for size, placed in out.terms:
        if size <= out.high:
            sizes_of[placed.job].add(size)
    for job, sizes in sizes_of.items():
        for _ in range(subproblem.problem.jobs[job].count):
            sums = reduce(or_, (sums << size for size in sizes), sums) & possible
    bits = f"{sums:b}"[::-1]
    return [value for value in range(out.low, len(bits)) if bits[value] == "1"]


def _spanning(values: list[int]) -> list[int]:
    """The fewest starts of secants that are exact at all of these ascending values."""
    starts: list[int] = []
    for value in values:
        if not starts or starts[-1] != value - 1:
            starts.append(value)
    return starts
