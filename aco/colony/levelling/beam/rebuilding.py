"""Stating a neighbourhood of a schedule as a subproblem for the beam search."""

import numpy as np

from .....models.integer.problem import MW_ROW
from .....models.native.structs import Floats, Ints, column
from ..state import Ant
from ..tables import SQUARES, PackedProblem, water_level
from .neighbourhood import Neighbourhood
from .search import beam_search
from .state import Beam, new_beam

BRANCHING = 160  # sets of jobs tried on one partial schedule in one period
# The weights in the estimate of what completing a partial schedule will cost:
IMBALANCE_PRICE = 2.0  # of having left more or less surplus than water-filling does
SIZE_WEIGHT = 0.9  # of having large jobs left
ROW_WEIGHT = 0.4  # of having little room left in a row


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
        """Set the appeal of each start: its trail, or 0 if a window or precedence forbids it."""
        packed = self._packed
        own_modes = modes[part.jobs, np.newaxis]
        durations = packed.durations[own_modes]
        delays = np.arange(part.stop - part.first)
        options = part.stop - durations - delays
        if part.direction == 1:
            options = part.first + delays
        earliest, latest = self._start_ranges(part.jobs, modes, starts)
        earliest = np.maximum(earliest[:, np.newaxis], part.first)
        latest = np.minimum(latest[:, np.newaxis], part.stop - durations)
        is_open = (earliest <= options) & (options <= latest)
        placements = (packed.offsets[own_modes] + options) * is_open
        appeal = trails[placements] * (is_open & packed.tables.allowed[placements])
        beam.appeal[: len(part.jobs), : len(delays)] = appeal

    def _start_ranges(self, jobs: Ints, modes: Ints, starts: Ints) -> tuple[Ints, Ints]:
        """The earliest and latest start of each job, given where all the other jobs are."""
        tables = self._packed.tables
        earliest, latest = self._earliest[modes[jobs]], self._latest[modes[jobs]]
        if not len(tables.precedences):
            return earliest, latest
        durations = self._packed.durations[modes]
        precedences = np.asarray(tables.precedences)
        slices = np.asarray(tables.jobs)[["first_precedence", "stop_precedence"]][jobs].tolist()
        for index, (first, stop) in enumerate(slices):
            for other, follows, min_gap, max_gap in precedences[first:stop].tolist():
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
