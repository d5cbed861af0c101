"""The results of several solvers on one case, and what they establish together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ...models import Case, Result, Schedule
from ...models.result import RESULT_FORMAT, Status, gap_percent
from ...models.text import number

if TYPE_CHECKING:
    import pandas as pd

PRECHECK = "precheck"  # stands as the solver of a result for which none had to run
RESULT_COLUMNS = (
    "solver",
    "seed",
    "status",
    "objective",
    "bound",
    "gap",
    "cut",
    "seconds",
    "ending",
    "message",
)
_STATUS_ORDER = ("optimal", "feasible", "infeasible", "error", "unknown")


@dataclass(frozen=True)
class SolverSummary:
    """One solver over its seeds: a row of the table."""

    solver: str
    status: str  # a result's status, or "stopped" or "declined"
    runs: int
    best: float | None
    mean: float | None
    worst: float | None
    bound: float | None  # the solver's own
    gap: float | None  # in percent, from its best to the best bound of any solver
    seconds: float  # the mean of its runs


def beats(case: Case, objective: float, bound: float) -> bool:
    """Whether an objective is on the impossible side of a bound, by more than a float's rounding."""
    return (objective - bound if case.maximise else bound - objective) > 1e-12 * max(
        abs(objective), abs(bound)
    )


@dataclass(frozen=True, repr=False)
class Comparison:
    case: Case
    results: tuple[Result, ...]
    interrupted: bool = False
    why_not: tuple[str, ...] = ()  # for an infeasible case, the rules that collide
    ways_out: tuple[str, ...] = ()  # and the least changes that give a schedule

    def _rank(self, result: Result) -> tuple[float, ...]:
        assert result.objective is not None
        return (*result.priority, -result.objective if self.case.maximise else result.objective)

    def _tightest(self, results: list[Result]) -> float | None:
        bounds = [result.bound for result in results if result.bound is not None]
        return (min if self.case.maximise else max)(bounds, default=None)

    @cached_property
    def winner(self) -> Result | None:
        """The result with the best schedule; among equals, one with a proof."""
        found = [result for result in self.results if result.schedule is not None]
        return min(
            found, key=lambda result: (self._rank(result), result.status != "optimal"), default=None
        )

    @property
    def best(self) -> float | None:
        return self.winner.objective if self.winner else None

    @property
    def schedule(self) -> Schedule | None:
        return self.winner.schedule if self.winner else None

    @property
    def bound(self) -> float | None:
        return self._tightest(list(self.results))

    @property
    def settled(self) -> bool:
        """Whether the best schedule's moves and cut, where they rank first, are proven least."""
        winner = self.winner
        return winner is not None and any(
            result.settled and result.schedule is not None and result.priority == winner.priority
            for result in self.results
        )

    @property
    def gap(self) -> float | None:
        """The certified gap of the best schedule, in percent."""
        return gap_percent(self.best, self.bound) if self.settled else None

    @property
    def proven(self) -> bool:
        return not self.contradictions and any(
            result.status == "optimal" for result in self.results
        )

    @property
    def status(self) -> Status:
        if self.contradictions:
            return "error"
        if self.winner:
            return "optimal" if self.proven else "feasible"
        statuses = {result.status for result in self.results}
        if self.why_not or "infeasible" in statuses:
            return "infeasible"
        return "error" if statuses == {"error"} else "unknown"

    @cached_property
    def contradictions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._find_contradictions()))

    def _find_contradictions(self) -> Iterator[str]:
        yield from (
            f"{result.solver} {result.contradiction}"
            for result in self.results
            if result.contradiction
        )
        winner = self.winner
        if winner is None or winner.objective is None:
            return
        found = f"{winner.solver} has a schedule of {number(winner.objective)}"
        for result in self.results:
            if result.status == "infeasible":
                yield f"{result.solver} calls the case infeasible, but {found}"
            elif result.bound is not None and beats(self.case, winner.objective, result.bound):
                yield f"{result.solver} claims a bound of {number(result.bound)}, but {found}"
            elif (
                result.schedule is not None and result.settled and winner.priority < result.priority
            ):
                yield f"{result.solver} claims the least cut or moves, but {winner.solver} has a schedule with less"

    @cached_property
    def summaries(self) -> tuple[SolverSummary, ...]:
        names = dict.fromkeys(result.solver for result in self.results)
        return tuple(
            self._summarise([result for result in self.results if result.solver == name])
            for name in names
        )

    def _summarise(self, results: list[Result]) -> SolverSummary:
        found = sorted(
            (result for result in results if result.schedule is not None), key=self._rank
        )
        values = [result.objective for result in found if result.objective is not None]
        lead = min(results, key=lambda result: _STATUS_ORDER.index(result.status))
        cut_short = lead.ending in ("stopped", "declined") and lead.status in (
            "feasible",
            "unknown",
        )
        comparable = (
            found and self.winner and self.settled and found[0].priority == self.winner.priority
        )
        return SolverSummary(
            solver=lead.solver,
            status=lead.ending if cut_short else lead.status,
            runs=len(results),
            best=values[0] if values else None,
            mean=fmean(values) if values else None,
            worst=values[-1] if values else None,
            bound=self._tightest(results),
            gap=gap_percent(values[0], self.bound) if comparable else None,
            seconds=fmean(result.seconds for result in results),
        )

    @property
    def verdict(self) -> str:
        """What the run established, in one sentence."""
        from .verdict import verdict

        return verdict(self)

    def __repr__(self) -> str:
        return f"<Comparison {self.case.name}: {self.verdict}>"

    def summary(self) -> "pd.DataFrame":
        """One row for each solver."""
        import pandas as pd

        return pd.DataFrame(
            list(self.summaries), columns=list(SolverSummary.__annotations__)
        ).set_index("solver")

    def to_frame(self) -> "pd.DataFrame":
        """One row for each solver and seed."""
        import pandas as pd

        columns = list(RESULT_COLUMNS)
        return pd.DataFrame(
            [[getattr(result, name) for name in columns] for result in self.results],
            columns=columns,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "case": self.case.name,
            "status": self.status,
            "best": self.best,
            "bound": self.bound,
            "gap": self.gap,
            "proven": self.proven,
            "verdict": self.verdict,
            "interrupted": self.interrupted,
            "contradictions": list(self.contradictions),
            "why_not": list(self.why_not),
            "ways_out": list(self.ways_out),
            "schedule": None if self.schedule is None else self.schedule.to_records(),
            "results": [result.to_dict() for result in self.results],
        }
