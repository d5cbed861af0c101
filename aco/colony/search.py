"""A run of the colony: its nests, its threads and when to stop."""

import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from ...models import Answer, Case, Monitor, Request
from ...models.integer.decomposition import decompose
from ...models.integer.problem import DEFERRED, LEVELS, Problem
from ..record import Record
from .nest import Find, Nest, Trip
from .settings import Settings

DEFAULT_SECONDS = 60.0  # without a limit on time or evaluations
MOST_PARTS = 16  # past this, the ants are too short-lived for a nest each to pay
POLL_SECONDS = 0.02

Batch = tuple[Nest, list[Future[Find]]]


class Search:
    """Each nest has two batches of ants out at a time, so no thread waits while one is being learnt from.

    Batches are planned and learnt from in a fixed order, which makes a run the same on any number of threads.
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
        self._problem, self._settings, self._monitor, self._record = (
            problem,
            settings,
            monitor,
            record,
        )
        self._halt = np.zeros(1, dtype=np.int64)
        self._threads = request.threads
        unlimited = math.isinf(monitor.seconds_left) and settings.evaluations is None
        self._clock = Monitor(DEFAULT_SECONDS) if unlimited else monitor
        # With a limit on evaluations the ants must not see the clock, or a seed would not repeat.
        clock = Monitor() if settings.evaluations else self._clock
        if problem.objective in LEVELS:
            parts = (
                decompose(problem) if problem.cut_range[0] == problem.cut_range[1] else [problem]
            )
            parts = parts if len(parts) <= MOST_PARTS else [problem]
            self._nests = [
                Nest(part, settings, (request.seed, index), self._halt, clock)
                for index, part in enumerate(parts)
            ]
        else:
            from .judged import JudgedNest

            self._nests = [
                JudgedNest(case, problem, settings, (request.seed, 0), self._halt, clock)
            ]
            self._threads = (
                1 if callable(case.objective) else request.threads
            )  # a user's function may not be thread-safe
        self._gives_up = settings.evaluations is None and not request.use_all_time
        self._unplanned = settings.evaluations or math.inf
        self._evaluations = self._evaluations_to_best = 0
        self._unreported = False

    def run(self) -> Answer:
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                self._forage(pool)
            finally:
                self._halt[0] = 1
                pool.shutdown(cancel_futures=True)
        self._report()
        return self._record.answer(self._statistics())

    def _forage(self, pool: ThreadPoolExecutor) -> None:
        ants = self._settings.ants
        batches = deque(
            self._send(pool, nest, size)
            for size in (ants - ants // 2, ants // 2)
            for nest in self._nests
        )
        while batches:
            nest, futures = batches.popleft()
            while not self._out_of_time() and wait(futures, POLL_SECONDS).not_done:
                if self._record.is_due:
                    self._report()
            if self._out_of_time():
                self._halt[0] = 1
                # Ants that have not set out are called off, unless their nest would be left with nothing.
                futures = [future for future in futures if nest.best is None or not future.cancel()]
            if futures:
                self._learn(nest, [future.result() for future in futures])
            if self._record.is_due:
                self._report()
            if self._record.proven or self._stagnant():
                return
            if futures and not self._halt[0]:
                batches.append(self._send(pool, nest, len(futures)))

    def _send(self, pool: ThreadPoolExecutor, nest: Nest, ants: int) -> Batch:
        futures = []
        for trip in nest.plan_trips(ants):
            if self._calls_for_last_walk(nest, trip):
                trip = replace(trip, steps=10**15, hot=nest.scales.hot)
            if self._unplanned > 0:
                # No one ant takes a small allowance whole: every nest needs its turn.
                share = math.ceil(
                    (self._settings.evaluations or 10**18)
                    / (self._settings.ants * len(self._nests))
                )
                steps = int(min(trip.steps, self._unplanned - 1, share - 1))
                self._unplanned -= steps + 1
                futures.append(pool.submit(nest.travel, replace(trip, steps=steps)))
        return nest, futures

    def _calls_for_last_walk(self, nest: Nest, trip: Trip) -> bool:
        """Where the time would allow only a few walks of the usual length, one that takes all of it does better."""
        if (
            self._settings.evaluations
            or len(self._nests) > 1
            or self._problem.objective not in LEVELS
        ):
            return False
        steps_left = (
            self._clock.seconds_left
            * self._evaluations
            / self._threads
            / max(self._clock.seconds, 1e-9)
        )
        usual = nest.usual_steps * len(trip.order)
        return (
            bool(nest.best and nest.best.feasible)
            and 4 * usual > steps_left
            and 30 * trip.steps > steps_left
        )

    def _learn(self, nest: Nest, finds: list[Find]) -> None:
        before = nest.best
        nest.learn(finds)
        for find in finds:
            if find is nest.best and find is not before:
                self._evaluations_to_best, self._unreported = (
                    self._evaluations + find.evaluations_to_best,
                    True,
                )
            self._evaluations += find.evaluations

    def _out_of_time(self) -> bool:
        return self._monitor.should_stop() or self._clock.should_stop()

    def _stagnant(self) -> bool:
        patience: float | None = self._settings.stagnation
        if patience is None:
            usual = max(sum(nest.patience for nest in self._nests), self._evaluations_to_best)
            patience = usual if self._gives_up else math.inf
        return self._evaluations - self._evaluations_to_best >= patience and all(
            nest.best for nest in self._nests
        )

    def _statistics(self) -> dict[str, float]:
        return {"evaluations": self._evaluations, "evaluations_to_best": self._evaluations_to_best}

    def _report(self) -> None:
        if not self._unreported or not all(
            nest.best and nest.best.feasible for nest in self._nests
        ):
            return
        plan = [DEFERRED] * len(self._problem.jobs)
        for nest in self._nests:
            assert nest.best is not None
            for job, placement in zip(
                nest.packed.problem.jobs, nest.packed.unpack(nest.best.plan), strict=True
            ):
                plan[job.tasks[0]] = placement
        self._record.report(plan, self._statistics())
        self._unreported = False
