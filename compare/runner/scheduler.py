"""Carrying out the policy: starting and stopping attempts, and passing on what they report."""

import logging
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from typing import Literal

from ...models import Request, Result
from ...models.result import beats_bound
from ..results.comparison import optimum_clause
from .policy import Policy
from .pool import WorkerPool
from .portfolio import Attempt, Portfolio, ProgressUpdate, Role
from .runs import SolverRun, Supervisor
from .verifier import ScoredSchedule, Verifier

logger = logging.getLogger(__name__)

TICK_SECONDS = 0.05
GRACE_SECONDS = 0.5  # past the deadline, for a solver to hand in its best before it is killed
COMPILING_SECONDS = 3.0  # a `prepare` that takes longer has compiled, which is not charged
IMPORTING_SECONDS = 1.0  # what is charged of it all the same
SEED_STRIDE = 1_000_003  # a resumed attempt must not repeat the random numbers of any other
NO_TIME = "skipped for lack of time"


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
            if self.attempt.solver.exact:
                self.incumbent = scored.schedule


class Scheduler:
    """Runs one portfolio to its end. The `on_` methods are called from the pool's threads.

    Args:
        portfolio: What is to run.
        policy: What decides. It has the attempts and the standings afterwards.
        pool: The workers.
    """

    def __init__(self, portfolio: Portfolio, policy: Policy, pool: WorkerPool) -> None:
        self._portfolio = portfolio
        self._policy = policy
        self._pool = pool
        self._changed = threading.Condition()
        self._supervisors: dict[Future[Result], _AttemptSupervisor] = {}
        self._has_announced = False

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
                self._policy.interrupted = True

    def unstarted_results(self) -> list[Result]:
        """A result for each solver and seed that never started, saying why."""
        ending = self._policy.common_ending(time.monotonic()) or "skipped"
        if ending == "finished" or (ending == "stopped" and not self._portfolio.compares):
            return []
        message = NO_TIME if ending == "skipped" else ""
        return [
            Result(solver.name, seed, "unknown", ending=ending, message=message)
            for solver, seed in self._policy.unstarted()
        ]

    def on_ready(
        self, supervisor: _AttemptSupervisor, request: Request, prepare_seconds: float
    ) -> Request:
        """Settle the time limit and the start of an attempt that is ready to solve."""
        attempt, policy = supervisor.attempt, self._policy
        with self._changed:
            now = time.monotonic()
            compiles = attempt.solver.built_in == "dp" or not attempt.solver.exact
            if compiles and prepare_seconds > COMPILING_SECONDS:
                logger.info("%s: compiling is not charged to the time limit", _label(attempt))
                policy.excuse_compiling(now - prepare_seconds + IMPORTING_SECONDS, now)
            policy.begin(attempt, now)
            supervisor.kill_time = max(policy.deadline, now + attempt.time_limit) + GRACE_SECONDS
            supervisor.hand(policy.start_for(attempt))
            logger.info("%s: solves for at most %.1f s", _label(attempt), attempt.time_limit)
            self._tell(supervisor, "running")
            return replace(
                request,
                time_limit=attempt.time_limit,
                start=supervisor.handed.schedule if supervisor.handed else None,
                use_all_time=policy.uses_all_time(attempt),
            )

    def on_report(self, supervisor: _AttemptSupervisor) -> None:
        """Take in what an attempt has reported, and pass a better schedule on to the provers."""
        with self._changed:
            supervisor.attempt.root_solved = supervisor.verifier.last_answer.root_solved
            self._policy.standings.absorb(supervisor.attempt, supervisor.verifier)
            for other in self._supervisors.values():
                if other.attempt.solver.exact and other.attempt.began is not None:
                    other.hand(self._policy.start_for(other.attempt))
            self._tell(supervisor, "running")
            self._changed.notify()

    def _step(self, now: float) -> None:
        """Collect the attempts that are over, stop those that should be, and start new ones."""
        if self._portfolio.stop and self._portfolio.stop.is_set():
            self._policy.interrupted = True
        for future in [future for future in self._supervisors if future.done()]:
            self._collect(self._supervisors.pop(future), future.result())
        endings, started = self._policy.decide(now)
        for supervisor in self._supervisors.values():
            if supervisor.attempt in endings:
                supervisor.stop(endings[supervisor.attempt])
        for attempt in started:
            self._launch(attempt)

    def _launch(self, attempt: Attempt) -> None:
        """Submit an attempt. Its time limit and start are settled once it is ready."""
        request = Request(
            seed=attempt.seed + SEED_STRIDE * attempt.resumption,
            threads=attempt.threads,
            parameters=self._portfolio.parameters.get(attempt.solver.name, {}),
            use_dp=self._policy.may_use_dp(attempt),
        )
        run = SolverRun(self._portfolio.case, attempt.solver, request)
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
        """Record the result of an attempt that is over."""
        attempt = supervisor.attempt
        attempt.result = replace(result, seed=attempt.seed)
        if result.ending == "skipped":
            attempt.result = replace(attempt.result, message=result.message or NO_TIME)
        self._policy.standings.conclude(attempt, supervisor.verifier)
        self._policy.finish(attempt)
        logger.info("%s: %s, %r", _label(attempt), result.ending, attempt.result)
        self._tell(supervisor, "finished", self._first_verdict())

    def _first_verdict(self) -> str | None:
        """The optimum in words, once, if the engines have yet to confirm it."""
        policy = self._policy
        best, proof = policy.standings.best, policy.standings.proof
        if self._has_announced or not (best and proof and policy.is_confirming):
            return None
        case, bound = self._portfolio.case, policy.standings.bound
        if bound is not None and beats_bound(best.objective, bound, maximise=case.maximise):
            return None  # a contradiction, which the comparison will report
        if policy.interrupted or not policy.unconfirmed():
            return None
        self._has_announced = True
        return f"{optimum_clause(case, best.objective, [proof.credit])}."

    def _tell(
        self,
        supervisor: _AttemptSupervisor,
        state: Literal["starting", "running", "finished"],
        verdict: str | None = None,
    ) -> None:
        """Give the caller's progress function the state of an attempt."""
        if self._portfolio.progress is None:
            return
        attempt = supervisor.attempt
        name, bound = attempt.solver.name, supervisor.verifier.bound
        update = ProgressUpdate(
            name, attempt.seed, state, bound=bound, result=attempt.result, verdict=verdict
        )
        best = self._policy.standings.seed_bests.get((name, attempt.seed))
        if best:
            update = replace(
                update, objective=best.objective, schedule=best.schedule, error=best.score.error
            )
        self._portfolio.progress(update)


def _label(attempt: Attempt) -> str:
    """An attempt's name in the log."""
    label = f"{attempt.solver.name} seed {attempt.seed}"
    if attempt.role in (Role.RESUMED, Role.CONFIRMING):
        return f"{label}, {attempt.role.name.lower()}"
    return label
