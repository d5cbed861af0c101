"""An ant that takes up a good schedule and refines it, by large neighbourhood search.

Again and again it frees the jobs of a window, and places them afresh by beam search or anneals
them alone. The colony's trails guide both, which brings in what other good schedules do in that
window. At first it accepts results that are worse, and at the end none. The literature calls ants
that rebuild part of a schedule iterated ants.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....models.integer.problem import MW_ROW, Problem
from ....models.native.rng import new_stream
from ....models.native.structs import Floats, Ints, column
from ..protocol import Assignment, Outcome, SearchContext
from .annealing import Workspace, own_bias, trail_odds
from .beam import MOST_JOBS, MOST_WIDTH, Beam, beam_search, new_beam
from .schedule import LIFTED, Ant
from .tables import SQUARES, PackedProblem, mean_duration, water_level

# Choosing which jobs of a schedule to place afresh.

SHORTEST_WINDOW = 6  # times the mean duration
WINDOW_RANGE = 6  # the longest window over the shortest
OVERHANG = 0.7  # of its length, by which a window may be drawn past either end of the year
FEWEST_FREED = 22  # jobs
SMALL_JOB_PREFERENCE = (-1.0, 3.0)  # its range; at 0, every job is as likely to be freed
FIRST_WIDTH = 110
WIDTH_EXPONENT = 0.7  # of the effort
BEAM_TEMPERATURE = 1.4  # the typical one of the beam's estimates


class Neighbourhood(NamedTuple):
    """Jobs to place afresh within a window of periods, and how to search for their starts.

    Attributes:
        jobs: Their numbers, ascending.
        first: The window's first period.
        stop: The period after its last.
        direction: 1 to go through it forwards, or -1 backwards.
        width: The width of the beam.
        temperature: That of the beam's estimates, in units of the window's avoidable cost for
            one period.
        tolerance: By how much the result may be worse than the schedule, in the same units.
    """

    jobs: Ints
    first: int
    stop: int
    direction: int
    width: int
    temperature: float
    tolerance: float


def draw_neighbourhood(
    packed: PackedProblem,
    rng: np.random.Generator,
    modes: Ints,
    starts: Ints,
    effort: float,
    heat: float,
) -> Neighbourhood:
    """Draw a window, and some of the jobs that lie within it.

    Args:
        packed: The problem.
        rng: The ant's random numbers.
        modes: Each job's mode.
        starts: Each job's start.
        effort: A factor on the width of the beam.
        heat: The mean tolerance.
    """
    periods = len(packed.full_reserve)
    durations = packed.durations[modes]
    shortest = min(periods, int(SHORTEST_WINDOW * durations.mean()) + 1)
    longest = min(periods, WINDOW_RANGE * shortest)
    length = round(_favouring_low(rng, shortest, longest))
    overhang = int(OVERHANG * length)  # else the first and last periods would seldom be in a window
    first = int(rng.integers(-overhang, periods - length + overhang + 1))
    first = min(max(first, 0), periods - length)
    stop = first + length

    jobs = np.flatnonzero((starts >= first) & (starts + durations <= stop) & (durations > 0))
    # Small jobs fit in more ways, so they are mostly preferred. A job's number grows as size falls.
    preference = rng.uniform(*SMALL_JOB_PREFERENCE) * jobs / len(modes)
    jobs = jobs[np.argsort(rng.random(len(jobs)) - preference)]
    count = int(_favouring_low(rng, FEWEST_FREED, MOST_JOBS))
    return Neighbourhood(
        jobs=np.sort(_without_linked(packed, jobs)[:count]),
        first=first,
        stop=stop,
        direction=int(2 * rng.integers(2) - 1),
        width=min(int(FIRST_WIDTH * effort**WIDTH_EXPONENT), MOST_WIDTH),
        temperature=float(BEAM_TEMPERATURE * np.exp(rng.uniform(-1, 1))),
        tolerance=float(rng.exponential(heat)),
    )


def _favouring_low(rng: np.random.Generator, low: float, high: float) -> float:
    """A random number between two, on a logarithmic scale and more often near the lower."""
    return float(low * (high / low) ** rng.random() ** 1.5)


def _without_linked(packed: PackedProblem, jobs: Ints) -> Ints:
    """The jobs, less each that has a precedence with an earlier one of them."""
    tables = packed.tables
    if not len(tables.links):
        return jobs
    others = column(tables.links, "other")
    firsts = column(tables.jobs, "first_link")
    stops = column(tables.jobs, "stop_link")
    barred: set[int] = set()
    kept = []
    for job in jobs.tolist():
        if job not in barred:
            kept.append(job)
            barred.update(others[firsts[job] : stops[job]].tolist())
    return np.array(kept, dtype=np.int64)


# Stating a neighbourhood of a schedule as a subproblem for the beam search.

BRANCHING = 160  # sets of jobs tried on one partial schedule in one period
# The weights in the estimate of what completing a partial schedule will cost:
IMBALANCE_PRICE = 2.0  # of having left more or less surplus than water-filling does
SIZE_WEIGHT = 0.9  # of having large jobs left
ROW_WEIGHT = 0.4  # of having little slack left in a row


class Rebuilder:
    """Prepares the beam searches of one problem. Threads share it, and each brings its `Beam`."""

    def __init__(self, packed: PackedProblem, halt: Ints) -> None:
        self._packed = packed
        self._halt = halt
        tables = packed.tables
        modes, segments = np.asarray(tables.modes), np.asarray(tables.segments)

        # The beam checks the reserve's row through the surplus, so its segments are left out.
        is_kept = segments["row"] != MW_ROW
        kept_before = np.concatenate([[0], np.cumsum(is_kept)])
        self._first_segments = kept_before[modes["first_segment"]]
        self._stop_segments = kept_before[modes["stop_segment"]]
        forwards = segments[is_kept]
        durations = np.repeat(packed.durations, self._stop_segments - self._first_segments)
        backwards = forwards.copy()
        backwards["offset"] = durations - forwards["offset"] - forwards["length"]
        self._segments = {1: forwards, -1: backwards}

        self._earliest = modes["earliest"]
        self._latest = modes["latest"]
        mode_counts = column(tables.jobs, "stop_mode") - column(tables.jobs, "first_mode")
        shapes = np.column_stack([np.repeat(packed.sizes, mode_counts), packed.durations])
        _, shape_numbers = np.unique(shapes, axis=0, return_inverse=True)
        self._marks = np.random.default_rng(1).integers(2**63, size=len(modes))[shape_numbers]

    def new_beam(self) -> Beam:
        """The memory for one thread."""
        rows, periods = self._packed.limits.shape
        return new_beam(rows, periods, len(self._segments[1]))

    def rebuild(
        self,
        beam: Beam,
        ant: Ant,
        part: Neighbourhood,
        modes: Ints,
        starts: Ints,
        trails: Floats,
    ) -> Ints | None:
        """New starts for the neighbourhood's jobs, if the search finds some that are good enough.

        Args:
            beam: This thread's memory, with its allowance of evaluations set.
            ant: A feasible schedule, from which the jobs have been lifted.
            part: The neighbourhood.
            modes: Every job's mode.
            starts: Every job's start before the lifting.
            trails: How many times as likely each placement is for its pheromone.
        """
        own_modes = modes[part.jobs]
        durations = self._packed.durations[own_modes]
        sizes = self._packed.sizes[part.jobs]
        if not self._state_costs(beam, ant, part, sizes, durations, starts[part.jobs]):
            return None
        self._state_jobs(beam, part, own_modes, sizes, durations)
        self._state_starts(beam, part, modes, starts, trails)
        if not beam_search(beam, self._halt):
            return None
        found = beam.result[: len(part.jobs)]
        if part.direction == 1:
            return part.first + found
        mirrored: Ints = part.stop - durations - found
        return mirrored

    def _state_costs(
        self,
        beam: Beam,
        ant: Ant,
        part: Neighbourhood,
        sizes: Floats,
        durations: Ints,
        starts: Ints,
    ) -> bool:
        """Set the periods and their prices. Return whether there is anything to gain."""
        periods = part.stop - part.first
        surplus = ant.surplus[part.first : part.stop]
        steps = np.bincount(starts - part.first, sizes, periods + 1)
        steps -= np.bincount(starts + durations - part.first, sizes, periods + 1)
        old_surplus = surplus - steps.cumsum()[:periods]
        level = water_level(surplus, float(sizes @ durations))
        ideal_surplus = np.minimum(surplus, level)

        terms = beam.terms
        is_squares = self._packed.tables.cost_kind == SQUARES
        if is_squares:
            excess = (old_surplus @ old_surplus - ideal_surplus @ ideal_surplus) / periods
        else:
            excess = (np.abs(old_surplus).sum() - np.abs(ideal_surplus).sum()) / periods
        if excess < 1e-9:
            return False
        temperature = excess * part.temperature
        # The total surplus is fixed, so a multiple of it may be added to the cost. That makes the
        # cost of a period least where water-filling would leave it.
        if is_squares:
            origin, curvature, surplus_price, deficit_price = level, 1.0, 0.0, 0.0
            terms.imbalance_price = IMBALANCE_PRICE
        else:
            tilt = level / (abs(level) + temperature)
            origin, curvature, surplus_price, deficit_price = 0.0, 0.0, 1 - tilt, 1 + tilt
            terms.imbalance_price = IMBALANCE_PRICE / 2 / (temperature + abs(level))

        def cost(left: Floats) -> float:
            linear = np.maximum(surplus_price * left, -deficit_price * left)
            return float(curvature * left @ left + linear.sum())

        unavoidable = cost(np.minimum(surplus - origin, 0))
        terms.cutoff = cost(old_surplus - origin) - unavoidable + part.tolerance * excess
        terms.curvature = curvature
        terms.surplus_price = surplus_price
        terms.deficit_price = deficit_price
        terms.temperature = temperature
        terms.periods = periods

        step = part.direction
        slack = ant.slack[:, part.first : part.stop][:, ::step]
        beam.slack[:, :periods] = slack
        beam.surplus[:periods] = surplus[::step] - origin
        beam.surplus[periods:] = 0
        beam.ideal_surplus[:periods] = ideal_surplus[::step] - origin
        # Half a step of margin, as the surplus is no whole number.
        beam.least_surplus[:periods] = beam.surplus[:periods] - slack[MW_ROW] - 0.5
        return True

    def _state_jobs(
        self, beam: Beam, part: Neighbourhood, modes: Ints, sizes: Floats, durations: Ints
    ) -> None:
        jobs = np.asarray(beam.jobs)[: len(modes)]
        jobs["size"] = sizes
        jobs["duration"] = durations
        jobs["first_segment"] = self._first_segments[modes]
        jobs["stop_segment"] = self._stop_segments[modes]
        jobs["mark"] = self._marks[modes]
        np.asarray(beam.segments)[:] = self._segments[part.direction]
        terms = beam.terms
        terms.jobs = len(modes)
        terms.smallest = sizes.min()
        terms.shortest = durations.min()
        terms.width = part.width
        terms.branching = BRANCHING
        terms.size_weight = SIZE_WEIGHT
        terms.row_weight = ROW_WEIGHT

    def _state_starts(
        self, beam: Beam, part: Neighbourhood, modes: Ints, starts: Ints, trails: Floats
    ) -> None:
        """Set the bias of each start: its trail, or 0 if a window or precedence forbids it."""
        packed = self._packed
        own_modes = modes[part.jobs, np.newaxis]
        durations = packed.durations[own_modes]
        delays = np.arange(part.stop - part.first)
        tried = part.stop - durations - delays
        if part.direction == 1:
            tried = part.first + delays
        earliest, latest = self._start_ranges(part.jobs, modes, starts)
        earliest = np.maximum(earliest[:, np.newaxis], part.first)
        latest = np.minimum(latest[:, np.newaxis], part.stop - durations)
        is_open = (earliest <= tried) & (tried <= latest)
        placements = (packed.offsets[own_modes] + tried) * is_open
        bias = trails[placements] * (is_open & packed.tables.allowed[placements])
        beam.bias[: len(part.jobs), : len(delays)] = bias

    def _start_ranges(self, jobs: Ints, modes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        """The earliest and latest start of each job, given where all the other jobs are."""
        tables = self._packed.tables
        earliest, latest = self._earliest[modes[jobs]], self._latest[modes[jobs]]
        if not len(tables.links):
            return earliest, latest
        durations = self._packed.durations[modes]
        precedences = np.asarray(tables.links)
        slices = np.asarray(tables.jobs)[["first_link", "stop_link"]][jobs].tolist()
        for index, (first, stop) in enumerate(slices):
            for _, other, follows, min_gap, max_gap in precedences[first:stop].tolist():
                if durations[other] == 0:
                    continue
                if follows:
                    touching = starts[other] + durations[other]
                    low, high = touching + min_gap, touching + max_gap
                else:
                    touching = starts[other] - durations[jobs[index]]
                    low, high = touching - max_gap, touching - min_gap
                earliest[index] = max(earliest[index], low)
                latest[index] = min(latest[index], high)
        return earliest, latest


# The large neighbourhood search

FEWEST_REFINED_JOBS = 25  # with fewer, annealing new schedules is as good
MOST_REFINED_JOBS = 300  # with more, one long annealing is better
LONGEST_MEAN_DURATION = 10  # periods; the beam's estimates are too short-sighted for longer jobs
ROUND_EVALUATIONS = 100  # what setting up a round counts as
LEAST_HEAT, MOST_HEAT = 4, 80  # the mean tolerance with which an ant begins

REANNEALING_STEPS = 160  # for each freed job
REANNEALING_PULL = 1.2  # of the colony's trails
COOLEST_REANNEALING = 0.05  # its first temperature, as a share of the hottest
POLISHING_STEPS = 70  # for each job
POLISHING_FROM, POLISHING_TO = 1.3, 0.3  # times the coldest temperature


def is_worth_refining(problem: Problem) -> bool:
    """Whether ants should take up each other's schedules."""
    return FEWEST_REFINED_JOBS <= len(problem.jobs) <= MOST_REFINED_JOBS and not problem.is_replan


def is_worth_rebuilding(problem: Problem) -> bool:
    """Whether refining should use the beam search."""
    return is_worth_refining(problem) and mean_duration(problem) <= LONGEST_MEAN_DURATION


class Refiner:
    """Refines the schedules of one problem. Threads share it, and each brings its workspace."""

    def __init__(self, packed: PackedProblem, context: SearchContext) -> None:
        self._rebuilds = is_worth_rebuilding(packed.problem)
        self._packed = packed
        self._context = context
        self._rebuilder = Rebuilder(packed, context.halt)

    def refine(self, workspace: Workspace, assignment: Assignment) -> Outcome:
        """Spend an ant's steps on its parent, and return the best that this becomes."""
        assert assignment.parent is not None
        context, packed = self._context, self._packed
        rng = np.random.default_rng(new_stream(*context.keys, assignment.number, 1))
        seconds = max(context.clock.seconds_left, 1e-9)
        first_heat = float(LEAST_HEAT)
        if assignment.effort > 1:  # else the schedule is a short run's, and easy to improve
            first_heat *= (MOST_HEAT / LEAST_HEAT) ** rng.random()

        if self._rebuilds:
            place_afresh = partial(self._rebuild, workspace, trail_odds(assignment.trails))
        else:
            bias = REANNEALING_PULL * own_bias(assignment.trails)
            place_afresh = partial(self._reanneal, workspace, bias, rng)

        current = best = replace(assignment.parent, evaluations_to_best=1)
        used = 0
        while used < assignment.steps and not context.halt[0]:
            share_left = 1 - used / assignment.steps
            if math.isfinite(seconds):
                share_left = min(share_left, context.clock.seconds_left / seconds)
            heat = first_heat * share_left
            starts = packed.starts(current.modes, current.placements)
            part = draw_neighbourhood(packed, rng, current.modes, starts, assignment.effort, heat)
            used = min(used + ROUND_EVALUATIONS, assignment.steps)
            if len(part.jobs) < 2:
                continue

            result = place_afresh(current, part, assignment.steps - used)
            used += result.evaluations
            if result.placements is current.placements:
                continue
            current = result
            if current.beats(best):
                best = replace(current, evaluations_to_best=used)
            elif not best.beats(current):  # move along a plateau
                best = replace(current, evaluations_to_best=best.evaluations_to_best)
        return replace(best, evaluations=1 + used)

    def _rebuild(
        self,
        workspace: Workspace,
        odds: Floats,
        current: Outcome,
        part: Neighbourhood,
        allowance: int,
    ) -> Outcome:
        """The schedule with a part rebuilt, or unchanged if the beam search finds nothing new."""
        modes = current.modes
        starts = self._packed.starts(modes, current.placements)
        kept_modes = modes.copy()
        kept_modes[part.jobs] = LIFTED
        workspace.arrange(kept_modes, starts)
        if workspace.beam is None:
            workspace.beam = self._rebuilder.new_beam()
        beam = workspace.beam
        beam.terms.evaluations_left = allowance
        # A search that ran out of evaluations on the way would have nothing to show.
        fitting = max(allowance // (part.stop - part.first), 1)
        part = part._replace(width=min(part.width, fitting))
        found = self._rebuilder.rebuild(beam, workspace.ant, part, modes, starts, odds)
        used = allowance - int(beam.terms.evaluations_left)
        if found is None or np.array_equal(found, starts[part.jobs]):
            return replace(current, evaluations=used)
        starts[part.jobs] = found
        workspace.arrange(modes, starts)
        return self._polish(workspace, used, allowance)

    def _reanneal(
        self,
        workspace: Workspace,
        bias: Floats,
        rng: np.random.Generator,
        current: Outcome,
        part: Neighbourhood,
        allowance: int,
    ) -> Outcome:
        """The schedule with a part annealed again, or unchanged if that makes it much worse."""
        scales = workspace.scales
        workspace.arrange(current.modes, self._packed.starts(current.modes, current.placements))
        workspace.activate(part.jobs)
        workspace.guide(bias, workspace.ant.surplus)
        hot = scales.guided.hot * COOLEST_REANNEALING ** rng.random()
        steps = min(allowance, REANNEALING_STEPS * len(part.jobs))
        used = workspace.anneal(steps, hot, scales.guided.cold)
        workspace.end_guidance()
        workspace.activate(np.arange(len(current.modes)))
        result = self._polish(workspace, used, allowance)
        tolerance = part.tolerance * scales.cold
        if result.rank._replace(cost=result.rank.cost - tolerance) > current.rank:
            return replace(current, evaluations=result.evaluations)
        return result

    def _polish(self, workspace: Workspace, used: int, allowance: int) -> Outcome:
        """Anneal all jobs briefly at a low temperature, to mend the edges of a changed part."""
        cold = workspace.scales.cold
        steps = min(allowance - used, POLISHING_STEPS * len(self._packed.order))
        workspace.forget_best()
        used += workspace.anneal(steps, POLISHING_FROM * cold, POLISHING_TO * cold)
        return workspace.outcome(used)
