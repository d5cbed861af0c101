"""Rescoring all that one run of a solver claims, and turning it into a result."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...models import Answer, Case, Evaluation, Result, Schedule, TracePoint, Violation, evaluate
from ...models.objectives import OBJECTIVES
from ...models.result import Status, beats_bound, tightest_bound
from ...models.text import number
from .runs import Completion, Report, SolverRun

AGREEMENT = 1e-9  # the relative tolerance for a claim that was computed in floats
RESCORING_SECONDS = 0.2  # for a backlog of reports; after it only the latest schedule is rescored
RESTING_FACTOR = 3  # after a longer rescoring, reports are held back for this many times as long
MOST_RESTING_SECONDS = 5.0
PLAUSIBLE_ERRORS = 4  # the standard errors by which a sampled figure may be off


class ScoredSchedule(NamedTuple):
    """A feasible schedule with the evaluator's score of it."""

    schedule: Schedule
    score: Evaluation

    @property
    def objective(self) -> float:
        """The objective, which a feasible schedule always has."""
        assert self.score.objective is not None
        return float(self.score.objective)

    def improves_on(self, other: "ScoredSchedule | None") -> bool:
        """Whether this is strictly better than the other, or there is no other."""
        return other is None or self.score.rank < other.score.rank


def is_sampled(case: Case) -> bool:
    """Whether the objective or a capped measure is an estimate, so that nothing is optimal."""
    return any(measure.is_sampled(case) for measure in case.measures)


def bound_beside_sample(bound: float | None, best: ScoredSchedule, case: Case) -> float | None:
    """A true bound, weakened so that the luck of a sample neither passes it nor closes the gap.

    One that is further off than luck can explain is left as it is, to be seen as a contradiction.
    """
    error = best.score.error
    if bound is None:
        return None
    if not error:  # only a cap is sampled, and the schedule may owe it to luck that it keeps it
        return None if beats_bound(best.objective, bound, maximise=case.maximise) else bound
    if bound > best.objective + PLAUSIBLE_ERRORS * error:
        return bound
    return min(bound, best.objective - error)


class Verifier:
    """Keeps the best that one run has shown, and notes any claim that the evaluator contradicts.

    Args:
        run: The run whose reports are entered.
        listener: Is called with this verifier after new reports have been entered.

    Attributes:
        best: The best feasible schedule that the solver has reported.
        bound: Its tightest bound.
        exact_bound: The same as a fraction, if the solver gave it as one.
        settled_priority: The moves and lost work that it has proven least, if it has.
        last_answer: Its latest report.
    """

    def __init__(
        self, run: SolverRun, listener: Callable[["Verifier"], None] | None = None
    ) -> None:
        self.best: ScoredSchedule | None = None
        self.bound: float | None = None
        self.exact_bound: Fraction | None = None
        self.settled_priority: tuple[int, ...] | None = None
        self.last_answer = Answer()
        self._run = run
        self._listener = listener
        self._handed: ScoredSchedule | None = None
        self._handed_ranks: set[tuple[Fraction | int, ...]] = set()
        self._inherited = False
        self._statistics: dict[str, float] = {}
        self._trace: list[TracePoint] = []
        self._evaluation_trace: list[tuple[float, float]] = []
        self._contradiction = ""
        self._error = ""
        self._is_sampled = is_sampled(run.case)
        self._held: list[Report] = []
        self._scoring_seconds = 0.0  # what the latest rescoring took
        self._resting_until = -math.inf

    @property
    def objective(self) -> float | None:
        """The objective of the best schedule, if there is one."""
        return self.best.objective if self.best else None

    @property
    def credit(self) -> str:
        """What to credit if this run's bound closes the gap."""
        solver = self._run.solver
        if solver.built_in is None:
            return solver.name
        if self.last_answer.proven_by:
            return self.last_answer.proven_by
        if solver.built_in == "dp" or (solver.exact and self.last_answer.proven):
            return solver.built_in
        return "bound"

    def note_handed(self, handed: ScoredSchedule) -> None:
        """Note a schedule that the solver is being given, so as not to credit it with that one."""
        self._handed = handed
        self._handed_ranks.add(handed.score.rank)

    def enter(self, reports: Sequence[Report]) -> None:
        """Take the solver's latest reports, if any. Slow rescoring must not starve the solvers."""
        self._held += reports
        if time.monotonic() >= self._resting_until:
            self._enter_held()

    def _enter_held(self) -> None:
        """Rescore the answers that the solver has reported, oldest first."""
        reports, self._held = self._held, []
        if not reports:
            return
        with_schedule = [report for report in reports if report.content.schedule is not None]
        superseded = {id(report) for report in with_schedule[:-1]}
        hurry_time = time.monotonic() + RESCORING_SECONDS
        for report in reports:
            if id(report) in superseded and time.monotonic() + self._scoring_seconds > hurry_time:
                continue
            try:
                self._enter_answer(report.content)
            except Exception as error:  # a user's solver can put anything into an answer
                self._error = f"gave an answer that cannot be scored: {error!r}"
            self._extend_trace(report.seconds)
            self._extend_evaluation_trace()
        if self._listener:
            self._listener(self)

    def close(self, completion: Completion) -> Result:
        """The run's result. After an error it still holds the best that was reported."""
        self._enter_held()
        error = self._error or completion.error
        claims_proof = self.last_answer.proven and not error
        if self._is_sampled and (self.best or self.last_answer.schedule is not None):
            claims_proof = False
        if self._is_sampled and self.best:
            self.bound = bound_beside_sample(self.bound, self.best, self._run.case)
        self._check_own_bound(claims_proof)
        proven = claims_proof and not self._contradiction
        if proven:
            self._raise_bound_to_proof(completion.seconds)
        solver, request = self._run.solver, self._run.request
        result = Result(
            solver.name,
            request.seed,
            "unknown",
            bound=self.bound,
            seconds=completion.seconds,
            ending=completion.ending,
            message=error or self._contradiction or self.last_answer.message or completion.message,
            traceback=completion.traceback,
            contradiction=self._contradiction,
            warm_start=solver.exact and self._handed is not None and completion.seconds > 0,
            setup_seconds=completion.setup_seconds,
            parameters={**self.last_answer.parameters, **request.parameters},
            statistics=self._statistics,
            trace=tuple(self._trace),
            evaluation_trace=tuple(self._evaluation_trace),
        )
        if self.best:
            result = self._with_schedule(result, self.best)
        if error or self._contradiction:
            return replace(result, status="error")
        if not proven:
            return result
        status: Status = "optimal" if self.best else "infeasible"
        return replace(
            result, status=status, settled=True, proven_by=self.credit, ending="finished"
        )

    def _with_schedule(self, result: Result, best: ScoredSchedule) -> Result:
        """The result with the best schedule and the evaluator's figures for it."""
        priority = tuple(map(int, best.score.priority))
        return replace(
            result,
            status="feasible",
            objective=best.objective,
            schedule=best.schedule,
            cut=int(best.score.cut),
            priority=priority,
            settled=not any(priority) or priority == self.settled_priority,
            inherited=self._inherited,
        )

    def _raise_bound_to_proof(self, seconds: float) -> None:
        """A proof is a bound. One that holds only to an engine's margin keeps its own figure."""
        if self.objective is None:
            self.bound = None
        elif self.bound is None or _agree(self.objective, self.bound):
            self.bound = self.objective
            self._extend_trace(seconds)

    def _enter_answer(self, answer: Answer) -> None:
        if answer.schedule is not None:
            self._enter_schedule(answer, answer.schedule)
        if answer.bound is not None and math.isfinite(answer.bound):
            self._enter_bound(answer.bound)
        if answer.settled and self.best:
            self.settled_priority = self.best.score.priority
        self._statistics = {name: float(value) for name, value in answer.statistics.items()}
        self.last_answer = answer

    def _enter_bound(self, bound: float | Fraction) -> None:
        """Keep a bound if it is the tightest so far."""
        tightest = tightest_bound([self.bound, float(bound)], maximise=self._run.case.maximise)
        if tightest == float(bound):
            self.bound = tightest
            self.exact_bound = None
            if isinstance(bound, Fraction | int) and not self._is_sampled:
                self.exact_bound = Fraction(bound)

    def _enter_schedule(self, answer: Answer, schedule: Schedule) -> None:
        """Rescore a schedule, check what is claimed of it, and keep it if it is the best."""
        score = self._score(schedule)
        if score.violations and all(map(self._may_be_luck, score.violations)):
            return
        if not score.feasible or score.objective is None:
            self._contradiction = f"gave a schedule that breaks a rule: {score.violations[0]}"
            return
        is_comparable = score.error is None  # a solver has a sample of its own
        if (
            is_comparable
            and answer.objective is not None
            and not _agree(answer.objective, score.objective)
        ):
            self._contradiction = (
                f"scored its schedule {number(answer.objective)}, "
                f"but the evaluator scores it {number(score.objective)}"
            )
        if self.best is None or score.rank < self.best.score.rank:
            self.best = ScoredSchedule(_with_plain_integers(schedule), score)
            self._inherited = score.rank in self._handed_ranks
        elif answer.proven and not self._is_sampled and score.rank > self.best.score.rank:
            self._contradiction = "calls a schedule optimal that is worse than one it had found"

    def _score(self, schedule: Schedule) -> Evaluation:
        """Evaluate a schedule, unless it is one whose score is known."""
        for known in (self.best, self._handed):
            if known and known.schedule == schedule:
                return known.score
        began = time.thread_time()
        score = evaluate(self._run.case, schedule)
        self._scoring_seconds = time.thread_time() - began
        if self._scoring_seconds > RESCORING_SECONDS:
            rest = min(RESTING_FACTOR * self._scoring_seconds, MOST_RESTING_SECONDS)
            self._resting_until = time.monotonic() + rest
        return score

    def _may_be_luck(self, violation: Violation) -> bool:
        """Whether this is a sampled cap, which the solver's own sample may have kept."""
        return violation.rule == "cap" and OBJECTIVES[violation.subject].is_sampled(self._run.case)

    def _check_own_bound(self, claims_proof: bool) -> None:
        """Note a contradiction between the run's bound and its own schedule or proof."""
        objective, bound = self.objective, self.bound
        if objective is None or bound is None:
            return
        if beats_bound(objective, bound, maximise=self._run.case.maximise):
            self._contradiction = (
                f"claims a bound of {number(bound)} but has a schedule of {number(objective)}"
            )
        elif claims_proof and not _agree(objective, bound):
            self._contradiction = (
                f"calls its schedule optimal, but its bound is only {number(bound)}"
            )

    def _extend_trace(self, seconds: float) -> None:
        """Add a point to the trace if the objective or the bound has changed."""
        last = self._trace[-1] if self._trace else TracePoint(0.0, None, None)
        if (self.objective, self.bound) != (last.objective, last.bound):
            self._trace.append(TracePoint(seconds, self.objective, self.bound))

    def _extend_evaluation_trace(self) -> None:
        """Note how many evaluations a new objective took, if the solver counts them."""
        count = self._statistics.get("evaluations_to_best", self._statistics.get("evaluations"))
        if count is None or not math.isfinite(count) or self.objective is None:
            return
        last_count, last_objective = next(reversed(self._evaluation_trace), (0.0, None))
        if self.objective != last_objective:
            self._evaluation_trace.append((max(count, last_count), self.objective))


def _agree(claimed: float | Fraction, true: float | Fraction) -> bool:
    """Whether two figures differ only by rounding."""
    return math.isclose(claimed, true, rel_tol=AGREEMENT, abs_tol=1e-12)


def _with_plain_integers(schedule: Schedule) -> Schedule:
    """A user's solver may hand over NumPy integers, which JSON cannot hold."""
    return Schedule(
        replace(outage, start=outage.start and int(outage.start), duration=int(outage.duration))
        for outage in schedule
    )
