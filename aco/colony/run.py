"""A run of the colony: which search serves it, its threads, its batches and when to stop."""

import logging
import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import Answer, Case, Monitor, Request
from ...models.integer.presolve import decompose
from ...models.integer.problem import DEFERRED, Plan, Problem
from ..record import Record
from .levelling.refinement import is_worth_rebuilding
from .levelling.search import LevellingSearch, compile_levelling, supports
from .protocol import Assignment, Outcome, Search, SearchContext
from .settings import Settings
from .subcolony import Subcolony

logger = logging.getLogger(__name__)

DEFAULT_SECONDS = 60.0  # without a limit on time or evaluations
LATE_SHARE = 0.3  # of the run; in this last part, the ants concentrate on the champion
POLL_SECONDS = 0.02
ENDLESS_STEPS = 10**15
FEW_ANTS = 4  # of the usual length; with time for fewer, one last ant takes all of it
LAST_GROWTH = 30  # but only once it would be at most this many times as long as the next
TIMING_SHARE = 0.01  # of the time left; a shorter timing of the ants' speed is not trusted


class Progress(NamedTuple):
    """How far a run had come at some time."""

    seconds: float
    evaluations: int


class Batch(NamedTuple):
    """Ants that were sent out together, and will be learnt from together."""

    subcolony: Subcolony
    assignments: list[Assignment]
    futures: list[Future[Outcome]]


class ColonyRun:
    """Drives the subcolonies of a problem until a limit is reached.

    Each subcolony has two batches of ants out at a time, so no thread waits while one is learnt
    from. Batches are assigned and learnt from in a fixed order, which makes a run the same on any
    number of threads.
    """

    def __init__(
        self,
        case: Case,
        problem: Problem,
        settings: Settings,
        request: Request,
        monitor: Monitor,
        record: Record,
    ) -> None:
        self._problem = problem
        self._settings = settings
        self._monitor = monitor
        self._record = record
        self._halt = np.zeros(1, dtype=np.int64)

        self._clock = monitor
        if math.isinf(monitor.seconds_left) and settings.evaluations is None:
            self._clock = Monitor(DEFAULT_SECONDS)
        context = SearchContext(settings, (request.seed, 0), self._halt, self._clock)
        if settings.evaluations:  # ants that saw the clock would not repeat for a seed
            context = replace(context, clock=Monitor())
        searches = local_searches(case, problem, context)
        self._subcolonies = [Subcolony(search, settings) for search in searches]

        self._threads = request.threads
        if not all(search.thread_safe for search in searches):
            self._threads = 1
        self._may_give_up = settings.evaluations is None and not request.use_all_time
        self._unassigned = settings.evaluations or math.inf
        self._evaluations = 0
        self._evaluations_to_best = 0
        self._has_news = False
        # The speed is timed from here, as the first ants may have had to load or compile code.
        self._first_batch: Progress | None = None

    def begin_from(self, plan: Plan) -> None:
        """Take a plan of allowed placements as the best so far. It may break rules."""
        for subcolony in self._subcolonies:
            search = subcolony.search
            own_plan = [plan[job.tasks[0]] for job in search.problem.jobs]
            subcolony.begin_from(search.score(own_plan))
        self._has_news = True
        self._report()

    def run(self) -> Answer:
        """Search until a limit, a proof or stagnation, and return the best schedule."""
        logger.info("Searching %d components on %d threads", len(self._subcolonies), self._threads)
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                self._search(pool)
            finally:
                self._halt[0] = 1
                pool.shutdown(cancel_futures=True)
        self._report()
        logger.info("The colony ends after %d evaluations", self._evaluations)
        return self._record.answer(self._statistics())

    def _search(self, pool: ThreadPoolExecutor) -> None:
        ants = self._settings.ants
        batches: deque[Batch] = deque()
        for size in (ants - ants // 2, ants // 2):
            batches.extend(self._send(pool, subcolony, size) for subcolony in self._subcolonies)
        while batches and not self._record.proven and not self._is_stagnant():
            batch = batches.popleft()
            results = self._wait_for(batch)
            if not results:
                continue
            self._learn(batch.subcolony, results)
            self._report_if_due()
            if not self._halt[0]:
                batches.append(self._send(pool, batch.subcolony, len(results)))

    def _send(self, pool: ThreadPoolExecutor, subcolony: Subcolony, ants: int) -> Batch:
        """Set ants to work, as far as the limit on evaluations allows."""
        batch = Batch(subcolony, [], [])
        for assignment in subcolony.assign(ants, is_late=self._is_late()):
            if self._unassigned <= 0:
                break
            if self._calls_for_last_ant(subcolony, assignment):
                assignment = replace(assignment, steps=ENDLESS_STEPS, is_last=True)
            evaluations = int(min(1 + assignment.steps, self._unassigned, self._most_per_ant()))
            self._unassigned -= evaluations
            assignment = replace(assignment, steps=evaluations - 1)
            batch.assignments.append(assignment)
            batch.futures.append(pool.submit(subcolony.search.prepare_ant(assignment)))
        return batch

    def _is_late(self) -> bool:
        """Whether little is left of the evaluations or, if they have no limit, of the time."""
        if self._settings.evaluations:
            return self._unassigned < LATE_SHARE * self._settings.evaluations
        seconds_left = self._clock.seconds_left
        return seconds_left < LATE_SHARE * (self._clock.seconds + seconds_left)

    def _most_per_ant(self) -> float:
        """No one ant takes a small allowance whole, as every subcolony needs its turn."""
        if self._settings.evaluations is None:
            return math.inf
        ants = self._settings.ants * len(self._subcolonies)
        return math.ceil(self._settings.evaluations / ants)

    def _calls_for_last_ant(self, subcolony: Subcolony, assignment: Assignment) -> bool:
        """Where the time allows only a few ants, one that takes all of it does better."""
        search = subcolony.search
        if self._settings.evaluations or len(self._subcolonies) > 1:
            return False
        if not search.cools_by_clock or not subcolony.has_feasible or subcolony.keeps_trajectories:
            return False
        steps_left = self._steps_left()
        usual_steps = search.usual_steps * len(search.problem.jobs)
        return steps_left < FEW_ANTS * usual_steps and steps_left < LAST_GROWTH * assignment.steps

    def _steps_left(self) -> float:
        """How many more steps one thread has time for; infinite until its speed is known."""
        if self._first_batch is None:
            return math.inf
        seconds = self._clock.seconds - self._first_batch.seconds
        evaluations = self._evaluations - self._first_batch.evaluations
        seconds_left = self._clock.seconds_left
        if seconds <= TIMING_SHARE * seconds_left:
            return math.inf
        return seconds_left * evaluations / seconds / self._threads

    def _wait_for(self, batch: Batch) -> list[tuple[Assignment, Outcome]]:
        """What a batch's ants found. Once the time is up, its ants are told to return."""
        futures = batch.futures
        while not self._is_out_of_time() and wait(futures, POLL_SECONDS).not_done:
            self._report_if_due()
        if self._is_out_of_time():
            self._halt[0] = 1
            # Ants that have not begun are called off, unless there would be no schedule at all.
            if batch.subcolony.best is not None:
                for future in futures:
                    future.cancel()
        ants = zip(batch.assignments, futures, strict=True)
        return [(assigned, future.result()) for assigned, future in ants if not future.cancelled()]

    def _learn(self, subcolony: Subcolony, results: list[tuple[Assignment, Outcome]]) -> None:
        subcolony.learn(results)
        for _, outcome in results:
            if outcome is subcolony.best:
                self._evaluations_to_best = self._evaluations + outcome.evaluations_to_best
                self._has_news = True
            self._evaluations += outcome.evaluations
        if self._first_batch is None:
            self._first_batch = Progress(self._clock.seconds, self._evaluations)

    def _is_out_of_time(self) -> bool:
        return self._monitor.should_stop() or self._clock.should_stop()

    def _is_stagnant(self) -> bool:
        if any(subcolony.best is None for subcolony in self._subcolonies):
            return False
        without_gain = self._evaluations - self._evaluations_to_best
        if self._settings.stagnation is not None:
            return without_gain >= self._settings.stagnation
        patience = sum(subcolony.search.patience for subcolony in self._subcolonies)
        return self._may_give_up and without_gain >= max(patience, self._evaluations_to_best)

    def _statistics(self) -> dict[str, float]:
        return {"evaluations": self._evaluations, "evaluations_to_best": self._evaluations_to_best}

    def _report_if_due(self) -> None:
        if self._record.is_due:
            self._report()

    def _report(self) -> None:
        """Join the subcolonies' best schedules, and pass the whole on if it is new and feasible."""
        if not self._has_news:
            return
        if not all(subcolony.has_feasible for subcolony in self._subcolonies):
            return
        plan = [DEFERRED] * len(self._problem.jobs)
        for subcolony in self._subcolonies:
            assert subcolony.best is not None
            placements = subcolony.search.to_plan(subcolony.best)
            for job, placement in zip(subcolony.search.problem.jobs, placements, strict=True):
                plan[job.tasks[0]] = placement
        self._record.report(plan, self._statistics())
        self._has_news = False


# Which search serves a problem

MOST_COMPONENTS = 16  # past this, the ants are too short-lived for a subcolony each to pay


def local_searches(case: Case, problem: Problem, context: SearchContext) -> list[Search]:
    """One search for each independent component of the problem, or one for the whole."""
    if not supports(problem):
        from .general.planes import PlaneSearch, follows_planes
        from .general.search import general_search

        if follows_planes(problem):
            return [PlaneSearch(problem, context)]
        return [general_search(case, problem, context)]
    seed, _ = context.keys
    return [
        LevellingSearch(component, replace(context, keys=(seed, number)))
        for number, component in enumerate(_components(problem))
    ]


def compile_search(problem: Problem) -> None:
    """Compile the search that serves a problem, or load it from the cache."""
    if supports(problem):
        compile_levelling(with_beam=is_worth_rebuilding(problem))
    else:
        from .general.planes import follows_planes, with_planes
        from .general.search import compile_general

        compile_general(with_planes(problem) if follows_planes(problem) else problem)


def _components(problem: Problem) -> list[Problem]:
    least_lost_work, most_lost_work = problem.lost_range
    if least_lost_work != most_lost_work:  # the lost work ties all jobs together
        return [problem]
    components = decompose(problem)
    if len(components) > MOST_COMPONENTS:
        return [problem]
    return components
