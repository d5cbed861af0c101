"""The results of several solvers on one case: what they establish together, and their files."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

from ...cases.output import OutputFolder, uninterrupted
from ...cases.tables.files import render_delimited
from ...cases.tables.grid import Value
from ...cases.writing import render_schedule
from ...models import Case, InputError, Result, Schedule, evaluate
from ...models.result import RESULT_FORMAT, Status, beats_bound, gap_percent, tightest_bound
from ...models.text import number
from .best_effort import BestEffort, UnmetCap
from .verdict import verdict

if TYPE_CHECKING:
    import pandas as pd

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
    "inherited",
)
_STATUS_ORDER = ("optimal", "feasible", "infeasible", "error", "unknown")

RESULTS_JSON = "results.json"
RESULTS_CSV = "results.csv"
BEST_SCHEDULES = ("schedule.csv", "schedule.xlsx")

Sheets = Mapping[str, Sequence[Sequence[Value]]]  # each sheet's rows, the header first


@dataclass(frozen=True)
class SolverSummary:
    """One solver over its seeds: a row of the table.

    Args:
        solver: Its name.
        status: The best status of its runs, or "stopped", "declined" or "skipped".
        runs: How many seeds it had.
        best: The objective of its best run.
        mean: The mean objective of its runs that have a schedule.
        worst: The objective of the worst of those.
        bound: Its own tightest bound.
        gap: The percentage from its best to the tightest bound of any solver.
        seconds: The mean time of its runs.
        inherited: Whether its best is a schedule that it was handed, and did not find.
        exact: Whether it is a prover, and not a heuristic.
        error: The standard error of its best, if that is sampled.
    """

    solver: str
    status: str
    runs: int
    best: float | None
    mean: float | None
    worst: float | None
    bound: float | None
    gap: float | None
    seconds: float
    inherited: bool = False
    exact: bool = False
    error: float | None = None


def rank(result: Result, *, maximise: bool) -> tuple[float, ...]:
    """The sort key of a result that has a schedule: the lower, the better."""
    assert result.objective is not None
    if maximise:
        return (*result.priority, -result.objective)
    return (*result.priority, result.objective)


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `run` returns: a result for each solver and seed, and the conclusions from them.

    Args:
        case: The problem.
        results: The results, solver by solver.
        interrupted: Whether the user stopped the run.
        why_not: For an infeasible case, the rules that collide.
        ways_out: For an infeasible case, the least changes that give a schedule.
        independent: Whether the provers ran cold and exchanged nothing.
        confirming: Whether the engines were to go on to proofs of their own after the first.
        provers: The names of the exact solvers among the results.
        first_proof: What had the proof first. That may be one solver's exact bound meeting
            another's schedule, which no single result shows.
        no_way_out: For an infeasible case without a way out, why none was found.
        colliding_tasks: The names of the tasks in `why_not`.
        best_effort: If one was asked for and no valid schedule is known, the schedule that breaks
            least.
        unmet_caps: With no valid schedule, how near one can come to each cap that is at fault.
    """

    case: Case
    results: tuple[Result, ...]
    interrupted: bool = False
    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()
    _: KW_ONLY
    independent: bool = False
    confirming: bool = False
    provers: tuple[str, ...] = ("dp", "mip", "cp")
    first_proof: str | None = None
    no_way_out: str = ""
    colliding_tasks: tuple[str, ...] = ()
    best_effort: BestEffort | None = None
    unmet_caps: tuple[UnmetCap, ...] = ()

    @cached_property
    def winner(self) -> Result | None:
        """The result with the best schedule; among equals, one with a proof."""
        best_results = self._best_results
        return min(best_results, key=lambda result: result.status != "optimal", default=None)

    @property
    def found_by(self) -> str | None:
        """The solver that found the best schedule itself, or "start" if the user gave it."""
        finder = min(self._best_results, key=lambda result: result.inherited, default=None)
        return finder.solver if finder else None

    @property
    def best(self) -> float | None:
        """The objective of the best schedule."""
        return self.winner.objective if self.winner else None

    @cached_property
    def best_error(self) -> float | None:
        """The standard error of that objective, if it is sampled."""
        return self._error(self.schedule)

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule."""
        return self.winner.schedule if self.winner else None

    @property
    def delivered(self) -> Schedule | None:
        """The schedule to show and to write: the best one, or else the best effort."""
        if self.best_effort:
            return self.best_effort.schedule
        return self.schedule

    @property
    def bound(self) -> float | None:
        """The tightest bound of any solver."""
        return self._tightest_bound(self.results)

    @property
    def settled(self) -> bool:
        """Whether the best's moves and lost work, where they rank first, are proven least."""
        winner = self.winner
        if winner is None:
            return False
        return any(
            result.settled and result.priority == winner.priority
            for result in self._ranked(self.results)
        )

    @property
    def gap(self) -> float | None:
        """The certified gap of the best schedule, in percent."""
        if not self.settled:
            return None
        return gap_percent(self.best, self.bound)

    @property
    def proven(self) -> bool:
        """Whether the best schedule is proven optimal, and nothing contradicts that."""
        if self.contradictions:
            return False
        if self.first_proof and self.gap == 0:
            return True
        return any(result.status == "optimal" for result in self.results)

    @property
    def proven_by(self) -> str | None:
        """What made the proof: "dp", "mip", "cp", "bound" or a user's solver. None without one."""
        if self.status not in ("optimal", "infeasible"):
            return None
        provers = [self.first_proof, *(result.proven_by for result in self.results)]
        return next(filter(None, provers), None)

    @property
    def status(self) -> Status:
        """The status of the case as a whole. A contradiction makes it "error"."""
        if self.contradictions:
            return "error"
        if self.proven:
            return "optimal"
        if self.winner:
            return "feasible"
        statuses = {result.status for result in self.results}
        if self.why_not or "infeasible" in statuses:
            return "infeasible"
        if statuses == {"error"}:
            return "error"
        return "unknown"

    @cached_property
    def contradictions(self) -> tuple[str, ...]:
        """Each claim of a solver that the evaluator or another solver's schedule disproves."""
        return tuple(dict.fromkeys(self._find_contradictions()))

    @cached_property
    def summaries(self) -> tuple[SolverSummary, ...]:
        """One row for each solver."""
        by_solver: dict[str, list[Result]] = {}
        for result in self.results:
            by_solver.setdefault(result.solver, []).append(result)
        return tuple(map(self._summarise, by_solver.values()))

    @cached_property
    def verdict(self) -> str:
        """What the run established, in words."""
        return verdict(self)

    def __repr__(self) -> str:
        return f"<Comparison {self.case.name}: {self.verdict}>"

    def summary(self) -> "pd.DataFrame":
        """A pandas frame with one row for each solver."""
        import pandas as pd

        columns = list(SolverSummary.__annotations__)
        return pd.DataFrame(list(self.summaries), columns=columns).set_index("solver")

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame with one row for each solver and seed."""
        import pandas as pd

        columns = {name: [getattr(each, name) for each in self.results] for name in RESULT_COLUMNS}
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """The comparison in the form that is stored as JSON."""
        stored = {
            "format": RESULT_FORMAT,
            "case": self.case.name,
            "status": self.status,
            "best": self.best,
            "objective_error": self.best_error,
            "bound": self.bound,
            "gap": self.gap,
            "proven": self.proven,
            "proven_by": self.proven_by,
            "found_by": self.found_by,
            "verdict": self.verdict,
            "interrupted": self.interrupted,
            "contradictions": list(self.contradictions),
            "why_not": list(self.why_not),
            "ways_out": list(self.ways_out),
            "no_way_out": self.no_way_out,
            "unmet_caps": [cap._asdict() for cap in self.unmet_caps],
            "schedule": None if self.schedule is None else self.schedule.to_records(),
            "results": [result.to_dict() for result in self.results],
        }
        if self.best_effort:
            stored |= self.best_effort.to_dict()
        return stored

    def _error(self, schedule: Schedule | None) -> float | None:
        if schedule is None or not self.case.goal.is_sampled(self.case):
            return None
        return evaluate(self.case, schedule).error

    def _rank(self, result: Result) -> tuple[float, ...]:
        return rank(result, maximise=self.case.maximise)

    def _ranked(self, results: Sequence[Result]) -> list[Result]:
        """Those of the results that have a schedule, the best first."""
        return sorted((result for result in results if result.schedule is not None), key=self._rank)

    @cached_property
    def _best_results(self) -> list[Result]:
        """All the results whose schedules tie for the best."""
        ranked = self._ranked(self.results)
        return [result for result in ranked if self._rank(result) == self._rank(ranked[0])]

    def _tightest_bound(self, results: Sequence[Result]) -> float | None:
        return tightest_bound((result.bound for result in results), maximise=self.case.maximise)

    def _find_contradictions(self) -> Iterator[str]:
        for result in self.results:
            if result.contradiction:
                yield f"{result.solver} {result.contradiction}"
        winner = self.winner
        if winner is None or winner.objective is None:
            return
        evidence = f"{self.found_by} has a schedule of {number(winner.objective)}"
        maximise = self.case.maximise
        for result in self.results:
            bound = result.bound
            if result.status == "infeasible":
                yield f"{result.solver} calls the case infeasible, but {evidence}"
            elif bound is not None and beats_bound(winner.objective, bound, maximise=maximise):
                yield f"{result.solver} claims a bound of {number(bound)}, but {evidence}"
            elif result.settled and result.schedule and winner.priority < result.priority:
                yield (
                    f"{result.solver} claims the least lost work or moves, "
                    f"but {self.found_by} has a schedule with less"
                )

    def _summarise(self, results: list[Result]) -> SolverSummary:
        """The row of one solver's results."""
        ranked = self._ranked(results)
        values = [result.objective for result in ranked if result.objective is not None]
        lead = min(results, key=lambda result: _STATUS_ORDER.index(result.status))
        status: str = lead.status
        is_open = lead.status in ("feasible", "unknown")
        if is_open and lead.ending in ("stopped", "declined", "skipped"):
            status = lead.ending
        best = mean = worst = gap = None
        if values:
            best, mean, worst = values[0], fmean(values), values[-1]
            if self.winner and self.settled and ranked[0].priority == self.winner.priority:
                gap = gap_percent(best, self.bound)
        return SolverSummary(
            solver=lead.solver,
            status=status,
            runs=len(results),
            best=best,
            mean=mean,
            worst=worst,
            bound=self._tightest_bound(results),
            gap=gap,
            seconds=fmean(result.seconds for result in results),
            inherited=bool(ranked) and ranked[0].inherited,
            exact=lead.solver in self.provers,
            error=self._error(ranked[0].schedule) if ranked else None,
        )


def render_json(document: Any) -> str:
    """The text of a JSON file or of `--json`."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def store_results(
    comparison: Comparison,
    folder: OutputFolder,
    sheets: Sheets,
    others: Mapping[str, str] | None = None,
) -> dict[str, Path]:
    """Write the results and the schedules, all or none, and clear away an earlier run's.

    Args:
        comparison: The results.
        folder: Where they go.
        sheets: What the best schedule's workbook holds besides the schedule.
        others: Files that belong with them, such as the report, by name.

    Returns:
        Where each file went.
    """
    case, best = comparison.case, comparison.delivered
    rows = [[getattr(result, column) for column in RESULT_COLUMNS] for result in comparison.results]
    files: dict[str, str | bytes] = {
        RESULTS_JSON: render_json(comparison.to_dict()),
        RESULTS_CSV: render_delimited([RESULT_COLUMNS, *rows]),
        **(others or {}),
    }
    if best is not None:
        for name in BEST_SCHEDULES:
            files[name] = render_schedule(case, best, Path(name).suffix, sheets=sheets)
    for result in comparison.results:
        if result.schedule is not None:
            solver = re.sub(r"[^\w-]", "_", result.solver)
            name = f"schedules/{solver}-seed{result.seed}.csv"
            files[name] = render_schedule(case, result.schedule, ".csv")

    with uninterrupted():
        paths = folder.write_all(files, retiring=["schedules/*-seed*[0-9].csv"])
        for name in BEST_SCHEDULES:
            if name not in files:
                folder.retire(name, always_keep=True)  # it may be the only plan that the user has
    return paths


def load_results(path: str | Path) -> list[Result]:
    """Read stored results.

    Args:
        path: A folder that `save_results` or `--out` wrote, or the JSON of `run` or `solve`.

    Returns:
        The result of each run.

    Raises:
        InputError: If the file is missing, holds no results, or is from a newer release.
    """
    path = Path(path)
    if path.is_dir():
        path /= RESULTS_JSON
    try:
        stored = json.loads(path.read_bytes())
        if "solver" in stored:
            return [Result.from_dict(stored)]
        return [Result.from_dict(each) for each in stored["results"]]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} does not hold results that can be read: {error}") from error
