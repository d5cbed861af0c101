"""The solvers side by side, for the page and for the terminal.

A row shows only what its solver did itself. A heuristic is there to find schedules, so its row has
those, measured against the optimum or the best bound. An exact solver is there to prove, so its row
has its bound, measured against the best schedule.
"""

from collections import Counter
from typing import NamedTuple

from ...models import Result
from ..registry import ENGINES
from ..results.comparison import Comparison, SolverSummary
from ..results.figures import Notation, gap_basis, percent, shown_gap
from ..results.verdict import PRECHECK, START, distance
from .tables import TextColumn, TextTable


class _Method(NamedTuple):
    """What a solver is, for a narrow column and for a wide one."""

    short: str
    long: str


_METHODS = {
    "aco-mmas": _Method("the paper's method", "the paper's method: Foong et al. (2007)"),
    "aco-eas": _Method("the paper's other", "the elitist ant colony of Foong et al. (2007)"),
    "aco": _Method("our ant colony", "an ant colony with annealing and beam search"),
    "greedy": _Method("greedy placing", "places one task after another"),
    "anneal": _Method("annealing", "simulated annealing"),
    "dp": _Method("dynamic programme", "a dynamic programme over the periods"),
    "mip": _Method("MIP", "a mixed-integer programme"),
    "cp": _Method("CP-SAT", "a constraint programme, solved by CP-SAT"),
    START: _Method("your schedule", "the schedule that you gave to begin from"),
    PRECHECK: _Method("quick checks", "the checks that are made before any solver runs"),
}
_NOT_ITS_OWN = "none better"  # than the schedule that it was handed


class SolverRow(NamedTuple):
    """One solver's cells. Those that its kind of solver does not have are empty."""

    solver: str
    method: _Method
    exact: bool
    runs: int
    outcome: str
    best: str
    mean: str
    worst: str
    bound: str
    gap: str
    seconds: float


def solver_rows(comparison: Comparison, notation: Notation) -> list[SolverRow]:
    """A row for each solver, over its seeds."""
    return [_row(comparison, summary, notation) for summary in comparison.summaries]


def solver_table(comparison: Comparison) -> TextTable:
    """The table of the page."""
    bests = [summary.best for summary in comparison.summaries]
    rows = solver_rows(comparison, Notation(comparison.case, bests, comparison.bound))
    columns = [
        TextColumn("Solver", "name", [row.solver for row in rows]),
        TextColumn("What it is", "prose", [row.method.long for row in rows]),
        TextColumn("Result", "fixed", [row.outcome for row in rows]),
        TextColumn("Best it found", "figure", [row.best for row in rows]),
    ]
    if any(row.runs > 1 for row in rows):
        columns += [
            TextColumn("Runs", "figure", [str(row.runs) for row in rows]),
            TextColumn("Mean", "figure", [row.mean for row in rows]),
            TextColumn("Worst", "figure", [row.worst for row in rows]),
        ]
    columns += [
        TextColumn("Its own bound", "figure", [row.bound for row in rows]),
        TextColumn(gap_heading(comparison).capitalize(), "figure", [row.gap for row in rows]),
        TextColumn("Seconds a run", "figure", [f"{row.seconds:,.1f}" for row in rows]),
    ]
    return TextTable(columns)


def gap_heading(comparison: Comparison) -> str:
    """What the rows' gaps are measured against."""
    return "off optimum" if comparison.proven else "gap"


def solver_messages(comparison: Comparison) -> list[tuple[str, str]]:
    """Each solver's name with each of its distinct messages."""
    said = Counter((each.solver, each.message) for each in comparison.results if each.message)
    messages = []
    for (solver, text), runs in said.items():
        if runs > 1:
            text += f" ({runs} runs)"
        messages.append((solver, text))
    return messages


def solver_footnotes(comparison: Comparison) -> list[str]:
    """What a ± is, and what a gap is where there is no optimum to measure the rows against."""
    notes = []
    if comparison.best_error:
        notes.append("The scores are sampled, and each ± is one standard error.")
    if not (comparison.gap is None or comparison.proven or comparison.contradictions):
        basis = gap_basis(comparison.case)
        notes.append(
            f"A gap is how far a schedule may still be from the optimum, as a share {basis}."
        )
    return notes


def _row(comparison: Comparison, summary: SolverSummary, notation: Notation) -> SolverRow:
    results = [result for result in comparison.results if result.solver == summary.solver]
    exact = summary.exact or summary.solver == PRECHECK
    best = _NOT_ITS_OWN if summary.inherited else notation.score(summary.best)
    if summary.best is not None and summary.error and not summary.inherited:
        best = notation.sampled(summary.best, summary.error)
    mean = worst = bound = ""
    if exact:
        bound = notation.bound(summary.bound)
    elif not summary.inherited:
        mean, worst = notation.score(summary.mean), notation.score(summary.worst)
    return SolverRow(
        summary.solver,
        _method(comparison, results[0]),
        exact,
        summary.runs,
        _outcome(comparison, summary, results[0]),
        best,
        mean,
        worst,
        bound,
        _gap(comparison, summary),
        summary.seconds,
    )


def _method(comparison: Comparison, result: Result) -> _Method:
    """What a solver is, with the engine that it used, and `dp` if that may have helped it."""
    short, long = _METHODS.get(result.solver, _Method("", ""))
    if result.solver == "mip":
        engine = result.parameters.get("engine", "highs").replace("highs", "HiGHS")
        short, long = f"{short} ({engine})", f"{long}, solved by {engine}"
    may_call_dp = "dp" not in comparison.provers and not comparison.independent
    is_auto = result.parameters.get("formulation") == "auto"
    if result.solver in ENGINES and may_call_dp and is_auto and result.proven_by != result.solver:
        return _Method(f"{short} + dp", f"{long}, with the dynamic programme's help")
    return _Method(short, long)


def _outcome(comparison: Comparison, summary: SolverSummary, result: Result) -> str:
    """What a solver came to, in a word or two."""
    status = summary.status
    if status == "optimal" and result.proven_by == "dp" and summary.solver != "dp":
        return "proved by dp"
    if status == "optimal":
        return "proved optimal"
    if status not in ("feasible", "unknown", "stopped"):
        return status
    if result.ending == "interrupted":
        return "interrupted"
    if status == "stopped" and not (comparison.confirming and summary.solver in ENGINES):
        return "stopped early"
    if summary.exact:
        return "no proof"
    return "no schedule" if status == "unknown" else status


def _gap(comparison: Comparison, summary: SolverSummary) -> str:
    """How far a solver's own work leaves it from a proof. A contradiction voids every gap."""
    case, best = comparison.case, comparison.best
    own = summary.bound if summary.exact else summary.best
    if own is None or best is None or comparison.contradictions or not comparison.settled:
        return percent(None)
    if not summary.exact and (summary.gap is None or summary.inherited):
        return percent(None)
    if comparison.proven:
        return distance(case, own, best)
    if summary.exact:
        return percent(shown_gap(case, best, own))
    return percent(shown_gap(case, own, comparison.bound))
