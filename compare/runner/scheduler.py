"""Running a portfolio: starting and stopping its attempts, and passing schedules to the provers."""

import logging
import math
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from typing import Literal

from ...models import Request, Result
from ..registry import Entry
from .allocation import Allocator, Scale
from .pool import WorkerPool
from .portfolio import Attempt, Portfolio, ProgressUpdate, Role
from .runs import SolverRun, Supervisor
from .standings import Standings
from .stopping import StoppingRules
from .verifier import ScoredSchedule, Verifier

logger = logging.getLogger(__name__)

TICK_SECONDS = 0.05
GRACE_SECONDS = 0.5  # past the deadline, for a solver to hand in its best before it is killed
COMPILING_SECONDS = 3.0  # a `prepare` that takes longer has compiled, which is not charged
IMPORTING_SECONDS = 1.0  # what is charged of it all the same
SEED_STRIDE = 1_000_003  # a resumed attempt must not repeat the random numbers of any other
NO_TIME = "was skipped, as the time limit left no time for it"


class _AttemptSupervisor(Supervisor):
    """Connects an attempt's worker to the scheduler."""

    def __init__(self, scheduler: "Scheduler", attempt: Attempt, run: SolverRun) -> None:
        super().__init__()
        self.attempt = attempt
        self.verifier = Verifier(run, lambda _: scheduler.on_report(self))
        self.handed: ScoredSchedule | None = None
        self._scheduler = scheduler

    def begin(self, request: Request, prepare_seconds: float) -> Request:
        return self._scheduler.on_ready(self, request, prepare_seconds)

    def hand(self, scored: ScoredSchedule | None) -> None:
        """Give the solver a schedule, if it is better than any that it has."""
        if scored and scored.improves_on(self.handed) and scored.improves_on(self.verifier.best):
            self.verifier.note_handed(scored)
            self.handed = scored
            if self.attempt.role is Role.PROVER:
                self.incumbent = scored.schedule


class Scheduler:
    """Runs one portfolio to its end. The `on_` methods are called from the pool's threads.

    Args:
        portfolio: What is to run.
        pool: The workers.
        scale: The size of the case.
        deadline: When all must be over, on the monotonic clock.
        last_resort: A prover for when the others decline and no heuristic finds a schedule.

    Attributes:
        standings: What is known so far.
        allocator: Has the attempts, and the deadline, which compiling puts off.
        rules: Say when an attempt must stop.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        pool: WorkerPool,
        scale: Scale,
        deadline: float,
        last_resort: Entry,
    ) -> None:
        self.standings = Standings(portfolio.start, maximise=portfolio.case.maximise)
        self.allocator = Allocator(portfolio, self.standings, scale, deadline)
        self.rules = StoppingRules(portfolio, self.standings, self.allocator)
        self._portfolio = portfolio
        self._pool = pool
        self._last_resort: Entry | None = last_resort
        self._half_time = (time.monotonic() + deadline) / 2
        self._changed = threading.Condition()
        self._supervisors: dict[Future[Result], _AttemptSupervisor] = {}
        self._seed_bests: dict[tuple[str, int], ScoredSchedule] = {}
        self._compiled_until = -math.inf

    def run(self) -> None:
        """Return when every attempt has its result. After Ctrl-C each hands in its best."""
        while True:
            try:
                with self._changed:
                    self._step(time.monotonic())
                    if not self._supervisors:
                        return
                    self._changed.wait(TICK_SECONDS)
            except KeyboardInterrupt:
                self.rules.interrupted = True

    def unstarted_results(self) -> list[Result]:
        """A result for each solver and seed that never started, saying why."""
        ending = self.rules.common_ending() or "skipped"
        if ending == "finished" or (ending == "stopped" and not self._portfolio.compares):
            return []
        message = NO_TIME if ending == "skipped" else ""
        provers = [(solver, self._portfolio.seeds[0]) for solver in self.allocator.due_provers()]
        return [
            Result(solver.name, seed, "unknown", ending=ending, message=message)
            for solver, seed in [*self.allocator.waiting_heuristics, *provers]
        ]

    def on_ready(
        self, supervisor: _AttemptSupervisor, request: Request, prepare_seconds: float
    ) -> Request:
        """Settle the time limit and the start of an attempt that is ready to solve."""
        attempt = supervisor.attempt
        with self._changed:
            now = time.monotonic()
            if attempt.solver.built_in == "dp" or not attempt.solver.exact:
                self._excuse_compiling(prepare_seconds, now)
            self.allocator.begin(attempt, now)
            end = max(self.allocator.deadline, now + attempt.time_limit)
            supervisor.kill_time = end + GRACE_SECONDS
            supervisor.hand(self._start_for(attempt))
            logger.info("%s: solves for at most %.1f s", _label(attempt), attempt.time_limit)
            self._tell(supervisor, "running")
            return replace(
                request,
                time_limit=attempt.time_limit,
                start=supervisor.handed.schedule if supervisor.handed else None,
                use_all_time=self._uses_all_time(attempt),
            )

    def on_report(self, supervisor: _AttemptSupervisor) -> None:
        """Take in what an attempt has reported, and pass a better schedule on to the provers."""
        attempt, best = supervisor.attempt, supervisor.verifier.best
        with self._changed:
            self.standings.absorb(supervisor.verifier)
            seed = attempt.solver.name, attempt.seed
            if best and best.improves_on(self._seed_bests.get(seed)):
                self._seed_bests[seed] = best
            for other in self._supervisors.values():
                if other.attempt.role is Role.PROVER and other.attempt.began is not None:
                    other.hand(self._start_for(other.attempt))
            self._tell(supervisor, "running")
            self._changed.notify()

    def _step(self, now: float) -> None:
        """Collect the attempts that are over, stop those that should be, and start new ones."""
        if self._portfolio.stop and self._portfolio.stop.is_set():
            self.rules.interrupted = True
        for future in [future for future in self._supervisors if future.done()]:
            self._collect(self._supervisors.pop(future), future.result())
        self._call_last_resort(now)
        for supervisor in self._supervisors.values():
            ending = self.rules.ending(supervisor.attempt, supervisor.verifier, now)
            if ending:
                supervisor.stop(ending)
        if not self.rules.common_ending():
            for attempt in iter(lambda: self.allocator.next_attempt(now), None):
                self._launch(attempt)

    def _launch(self, attempt: Attempt) -> None:
        """Submit an attempt. Its time limit and start are settled once it is ready."""
        portfolio = self._portfolio
        has_dp = any(solver.built_in == "dp" for solver in portfolio.solvers)
        request = Request(
            seed=attempt.seed + SEED_STRIDE * attempt.resumption,
            threads=attempt.threads,
            parameters=portfolio.parameters.get(attempt.solver.name, {}),
            use_dp=not has_dp and not portfolio.independent,
        )
        run = SolverRun(portfolio.case, attempt.solver, request)
        supervisor = _AttemptSupervisor(self, attempt, run)
        logger.info("%s: starts on %d of the cores", _label(attempt), attempt.threads)
        self._tell(supervisor, "starting")
        future = self._pool.submit(self._pool.run, run, supervisor, supervisor.verifier)
        self._supervisors[future] = supervisor
        future.add_done_callback(self._wake)

    def _wake(self, _: object) -> None:
        with self._changed:
            self._changed.notify()

    def _collect(self, supervisor: _AttemptSupervisor, result: Result) -> None:
        """Record the result of an attempt that is over, and any proof in it."""
        attempt = supervisor.attempt
        attempt.result = replace(result, seed=attempt.seed)
        if result.ending == "skipped":
            attempt.result = replace(attempt.result, message=result.message or NO_TIME)
        self.allocator.finish(attempt)
        if result.status in ("optimal", "infeasible"):
            self.standings.proof = self.standings.proof or supervisor.verifier
        # A user's solver may be wrong about this, and the others must get the chance to show it.
        if result.status == "infeasible" and attempt.solver.built_in:
            self.standings.is_infeasible = True
        logger.info("%s: %s, %r", _label(attempt), result.ending, attempt.result)
        self._tell(supervisor, "finished")

    def _start_for(self, attempt: Attempt) -> ScoredSchedule | None:
        """The schedule that an attempt may build on. A heuristic sees only its own seed's."""
        if attempt.role is Role.PROVER and self._portfolio.independent:
            return None
        if attempt.role is Role.PROVER:
            return self.standings.best
        start = self._portfolio.start
        own = self._seed_bests.get((attempt.solver.name, attempt.seed))
        if own and own.improves_on(start):
            return own
        return start

    def _uses_all_time(self, attempt: Attempt) -> bool:
        """Whether an attempt is to go on when it stagnates, as no one else needs its cores."""
        if attempt.role is Role.RESUMED:
            return True
        if self.standings.proof or self.allocator.has_active_provers():
            return False
        return self._portfolio.use_all_time

    def _excuse_compiling(self, prepare_seconds: float, now: float) -> None:
        """Put off the deadline by the time spent on compiling, counting an overlap once."""
        if prepare_seconds > COMPILING_SECONDS:
            since = max(now - prepare_seconds + IMPORTING_SECONDS, self._compiled_until)
            self.allocator.deadline += now - since
            self._half_time += now - since
            self._compiled_until = now
            logger.info("%.1f s of compiling are not charged to the time limit", now - since)

    def _call_last_resort(self, now: float) -> None:
        """Have the rules alone examined, once the heuristics have failed or had half the time."""
        allocator = self.allocator
        if self._last_resort is None or self.standings.best or self.standings.proof:
            return
        if not allocator.all_provers_declined():
            return
        is_starting = any(attempt.began is None for attempt in allocator.running)
        is_searching = allocator.running or allocator.waiting_heuristics
        if is_starting or (is_searching and now < self._half_time):
            return
        for supervisor in self._supervisors.values():
            supervisor.stop("finished")
        allocator.waiting_provers.append(self._last_resort)
        self._last_resort = None

    def _tell(
        self, supervisor: _AttemptSupervisor, state: Literal["starting", "running", "finished"]
    ) -> None:
        """Give the caller's progress function the state of an attempt."""
        if self._portfolio.progress is None:
            return
        attempt = supervisor.attempt
        bound = supervisor.verifier.bound
        update = ProgressUpdate(
            attempt.solver.name, attempt.seed, state, bound=bound, result=attempt.result
        )
        best = self._seed_bests.get((attempt.solver.name, attempt.seed))
        if best:
            update = replace(update, objective=best.objective, schedule=best.schedule)
        self._portfolio.progress(update)


def _label(attempt: Attempt) -> str:
    """An attempt's name in the log."""
    label = f"{attempt.solver.name} seed {attempt.seed}"
    if attempt.role is Role.RESUMED:
        return f"{label}, resumed"
    return label
