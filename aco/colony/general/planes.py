"""The search for a cost of dispatch over links and stores, which is too slow to ask at each move.

The ants follow the highest of some planes under each period's cost. The first planes are taken near
the solution of the continuous relaxation. Each ant's schedule is then ranked by its true cost, and
wherever the planes undervalued a period, the plane that touches it there joins them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....models.forms import CostForm, DispatchCosts
from ....models.forms.period_costs import Plane
from ....models.integer.problem import BASE, Problem
from ....models.integer.time_indexed import Assignment
from ....models.native import blocks
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, Table
from ....models.terms.subproblem import Subproblem
from ..protocol import SearchContext
from .cost_models import _model_of
from .local_search import LocalSearch
from .search import GeneralSearch
from .tables import PackedProblem
from .terms import Change, CostModel, Terms

MOST_PLANES = 64  # of a period
MOST_SLOPES = 20_000_000  # of all the planes
ROUNDS = 32  # of the relaxation
SURVEY_SHARE = 0.25  # of the time that is left, at most
STEPS_SHARE = 0.25  # of the usual steps of an ant, as each ant also improves the planes
UNDERVALUED = 1e-9  # of a period's cost


class HighestPlanes(CostForm):
    """For each period, the highest of a fixed number of planes under a true cost.

    They are blank until `take_survey`.

    Attributes:
        intercepts: By period and plane.
        slopes: By period, task and plane.
    """

    description = "planes under a cost of dispatch"
    exact = False

    def __init__(self, true_cost: DispatchCosts) -> None:
        super().__init__(true_cost.horizon, true_cost.placement_costs)
        self._true_cost = true_cost
        shape = self.horizon, len(true_cost.system.tasks)
        fitting = MOST_SLOPES // max(math.prod(shape), 1) // blocks.WIDTH * blocks.WIDTH
        self.count = min(max(fitting, blocks.WIDTH), MOST_PLANES)
        self.intercepts = np.zeros((self.horizon, self.count))
        self.slopes = np.zeros((*shape, self.count))
        self._last_used = np.zeros(self.intercepts.shape)
        self._uses = 0

    def value(self, placements: Assignment) -> float:
        """No more than the true cost."""
        running = enumerate(self.running(placements))
        return sum(self._heights(*each).max() for each in running) + self.own_value(placements)

    def take_survey(self) -> None:
        """Begin with the true cost's first planes, and those that it has surveyed."""
        cost = self._true_cost
        intercepts, slopes = cost.tabulate(cost.first_planes())
        self.intercepts[:], self.slopes[:] = intercepts[:, None], slopes[:, :, None]
        for period, planes in cost.surveyed.items():
            for plane in planes:
                self._add(period, plane)

    def true_value(self, placements: Assignment) -> float:
        """The true cost. From now on the planes touch it at these placements."""
        cost = self._true_cost
        total = self.own_value(placements)
        for period, tasks in enumerate(self.running(placements)):
            true = cost.period_cost(period, tasks)
            total += true
            heights = self._heights(period, tasks)
            self._use(period, int(heights.argmax()))
            if heights.max() < true - UNDERVALUED * abs(true):
                self._add(period, cost.plane(period, dict.fromkeys(tasks, 1.0)))
        return total

    def _heights(self, period: int, tasks: list[int]) -> Floats:
        heights: Floats = self.intercepts[period] + self.slopes[period, tasks].sum(axis=0)
        return heights

    def _add(self, period: int, plane: Plane) -> None:
        """Put a plane in place of the one that was of use the longest ago."""
        place = int(self._last_used[period].argmin())
        self.intercepts[period, place] = plane.intercept
        self.slopes[period, :, place] = 0.0
        self.slopes[period, list(plane.slopes), place] = list(plane.slopes.values())
        self._use(period, place)

    def _use(self, period: int, place: int) -> None:
        self._uses += 1
        self._last_used[period, place] = self._uses


@dataclass(frozen=True)
class PlaneTerms(Terms):
    """How far each plane of each period is below 0, so that the highest has the least depth."""

    tasks: Ints  # of each job
    task_count: int
    slopes: Floats  # by period and task, and by plane
    depths: Floats  # by period and plane

    @kernel
    def commit(self, count: int) -> None:
        """Raise the planes of a job's periods by its slopes, or lower them again."""
        for slot in range(count):
            change = self.changes[slot]
            for period in range(change.start, change.end):
                depths = self.depths[period]
                slopes = self.slopes[period * self.task_count + self.tasks[change.job]]
                for first in range(0, len(depths), blocks.WIDTH):
                    rise = blocks.load(slopes, first) * float(change.sign)
                    blocks.store(depths, first, blocks.load(depths, first) - rise)

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """The height of a period's highest plane."""
        depths = self.depths[term]
        least = math.inf
        for first in range(0, len(depths), blocks.WIDTH):
            block = blocks.load(depths, first)
            for slot in range(count):
                change = self.changes[slot]
                slopes = self.slopes[term * self.task_count + self.tasks[change.job]]
                block = block - blocks.load(slopes, first) * float(change.sign)
            least = min(least, blocks.least(block))
        return -least


@_model_of.register
def _plane_model(form: HighestPlanes, packed: PackedProblem) -> CostModel:
    tasks = np.array([job.tasks[0] for job in packed.problem.jobs])
    periods, task_count, planes = form.slopes.shape
    usual = form.intercepts.max(axis=1, keepdims=True)

    def new_terms(changes: Table[Change]) -> PlaneTerms:
        slopes = form.slopes.reshape(-1, planes)
        return PlaneTerms(changes, tasks, task_count, slopes, usual - form.intercepts)

    zeros = np.zeros(packed.placement_count)
    jobs = packed.of_placements("job")
    return CostModel(float(usual.sum()), zeros, zeros, jobs, periods, new_terms)


def follows_planes(problem: Problem) -> bool:
    """Whether this search serves a problem."""
    return isinstance(problem.form, DispatchCosts)


def with_planes(problem: Problem) -> Problem:
    """A problem with blank planes in place of its cost, on which to compile the ants' loops."""
    assert isinstance(problem.form, DispatchCosts)
    problem.form.period_cost(0, ())  # which compiles the dispatch
    return replace(problem, form=HighestPlanes(problem.form))


class PlaneSearch(GeneralSearch):
    """The `Search` for a cost of dispatch. Its ants run in turn, as each changes the planes."""

    cools_by_clock = False

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        shared = problem.form
        assert isinstance(shared, DispatchCosts)
        # Prices can tie, so a run repeats only if nothing else has solved the periods before.
        cost = DispatchCosts(shared.system, shared.placement_costs)
        self._planes = HighestPlanes(cost)
        least_lost, _ = problem.lost_range
        subproblem = Subproblem(replace(problem, form=cost), BASE, (least_lost, least_lost))
        seconds = SURVEY_SHARE * context.clock.seconds_left
        cost.survey(subproblem, ROUNDS, self._planes.count // 3, seconds, context.clock.should_stop)
        shared.relaxed = cost.relaxed
        self._planes.take_survey()
        super().__init__(replace(problem, form=self._planes), context)
        self.thread_safe = False
        self.usual_steps *= STEPS_SHARE

    def _base(self, search: LocalSearch) -> float:
        plan = self.space.packed.to_plan(search.ant.chosen)
        jobs = self.problem.jobs
        placements = {job.tasks[0]: placed for job, placed in zip(jobs, plan, strict=True)}
        return self._planes.true_value(placements)
