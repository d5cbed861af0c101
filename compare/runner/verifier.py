"""Rescoring all that one run of a solver claims, and turning it into a result."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...models import (
    Answer,
    Case,
    Evaluation,
    Outage,
    Request,
    Result,
    Schedule,
    TracePoint,
    evaluate,
)
from ...models.result import Ending, Status
from ...models.text import number
from ..registry import Entry
from ..results.comparison import beats

AGREEMENT = 1e-9  # the relative room for a claim that was computed in floats


@dataclass(frozen=True)
class Job:
    """One run of one solver."""

    case: Case
    solver: Entry
    request: Request
    setup_counts: bool = False  # whether importing and preparing come out of the time limit


class Ledger:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.schedule: Schedule | None = None
        self.score: Evaluation | None = None
        self.bound: float | None = None
        self.setup_seconds = 0.0
        self._settled_at: tuple[int, ...] | None = None
        self._contradiction = ""
        self._trace: list[TracePoint] = []
        self._last = Answer()

    @property
    def objective(self) -> float | None:
        return (
            None
            if self.score is None or self.score.objective is None
            else float(self.score.objective)
        )

    def enter(self, answer: Answer, seconds: float) -> None:
        self._last = answer
        if answer.schedule is not None:
            self._rescore(answer, answer.schedule)
        if answer.bound is not None and math.isfinite(answer.bound):
            tighter = min if self.job.case.maximise else max
            self.bound = (
                float(answer.bound)
                if self.bound is None
                else tighter(self.bound, float(answer.bound))
            )
        if answer.settled and self.score:
            self._settled_at = self.score.priority
        self._mark(seconds)

    def _mark(self, seconds: float) -> None:
        if (self.objective, self.bound) != (self._trace[-1][1:] if self._trace else (None, None)):
            self._trace.append(TracePoint(seconds, self.objective, self.bound))

    def _rescore(self, answer: Answer, schedule: Schedule) -> None:
        score = (
            self.score
            if self.score and schedule == self.schedule
            else evaluate(self.job.case, schedule)
        )
        if not score.feasible or score.objective is None:
            self._contradiction = f"gave a schedule that breaks a rule: {score.violations[0]}"
            return
        if answer.objective is not None and not _agree(
            float(answer.objective), float(score.objective)
        ):
            claimed, true = number(answer.objective), number(score.objective)
            self._contradiction = (
                f"scored its schedule {claimed}, but the evaluator scores it {true}"
            )
        if self.score is None or score.rank < self.score.rank:
            self.score = score
            # A user's solver may hand over NumPy integers, which JSON cannot hold.
            self.schedule = Schedule(
                Outage(each.unit, each.start and int(each.start), int(each.duration), each.task)
                for each in schedule
            )
        elif answer.proven and score.rank > self.score.rank:
            self._contradiction = "calls a schedule optimal that is worse than one it had found"

    def close(
        self, seconds: float, ending: Ending = "finished", error: str = "", message: str = ""
    ) -> Result:
        """The result. After an error it still holds the best schedule and bound that were reported."""
        proven = self._last.proven and not error
        objective = self.objective
        if objective is not None and self.bound is not None:
            if beats(self.job.case, objective, self.bound):
                self._contradiction = f"claims a bound of {number(self.bound)} but has a schedule of {number(objective)}"
            elif proven and not _agree(objective, self.bound):
                self._contradiction = (
                    f"calls its schedule optimal, but its bound is only {number(self.bound)}"
                )
        if proven and objective is not None and not self._contradiction:
            self.bound = objective
            self._mark(seconds)
        status: Status = "error"
        if not error and not self._contradiction:
            status = (
                ("optimal" if proven else "feasible")
                if self.score
                else "infeasible"
                if proven
                else "unknown"
            )
        priority = self.score.priority if self.score else ()
        details: dict[str, Any] = {
            "objective": objective,
            "bound": None if status == "infeasible" else self.bound,
            "schedule": self.schedule,
            "cut": int(self.score.cut) if self.score else None,
            "priority": tuple(map(int, priority)),
            "settled": proven or not any(priority) or priority == self._settled_at,
        }
        result = Result(
            self.job.solver.name, self.job.request.seed, status, seconds=seconds, **details
        )
        return replace(
            result,
            ending="finished" if proven else ending,
            message=error or self._contradiction or message or self._last.message,
            contradiction=self._contradiction,
            warm_start=self.job.request.start is not None and self.job.solver.exact,
            setup_seconds=self.setup_seconds,
            parameters={**self._last.parameters, **self.job.request.parameters},
            statistics={name: float(value) for name, value in self._last.statistics.items()},
            trace=tuple(self._trace),
        )


def _agree(claimed: float, true: float) -> bool:
    return math.isclose(claimed, true, rel_tol=AGREEMENT, abs_tol=1e-12)
