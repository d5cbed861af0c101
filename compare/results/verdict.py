"""The one sentence that sums up a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...models.text import listing
from .figures import figure, objective_label, percent  # noqa: F401

if TYPE_CHECKING:
    from .comparison import Comparison, SolverSummary

PRECHECK = "precheck"  # stands as the solver of a result for which none had to run
START = "start"  # stands as the solver of the schedule that the user gave to begin from


def verdict(comparison: Comparison) -> str:
    if comparison.contradictions:
        return f"Contradiction: {comparison.contradictions[0]}."
    if comparison.status == "infeasible":
        return "No schedule can meet all the rules of this case."
    lead = "Interrupted: " if comparison.interrupted else ""
    sentence = lead + _finding(comparison)
    return f"{sentence}."


def _finding(comparison: Comparison) -> str:
    winner = comparison.winner
    if winner is None:
        return "No schedule was found, which does not show that none exists"
    best = figure(comparison.best)
    if not comparison.proven:
        found = f"The best schedule scores {best} ({winner.solver})"
        if comparison.gap is not None:
            return f"{found}, within {percent(comparison.gap)} of the optimum, which is not proven"
        if not comparison.settled:
            return f"{found}; {'the fewest moves are' if comparison.case.replan else 'the least cut is'} not proven"
        return f"{found}; no solver gave a bound"
    provers = [summary.solver for summary in comparison.summaries if summary.status == "optimal"]
    if winner.solver == PRECHECK:
        return f"The schedule is still valid, and scores {best}"
    lead = "With the fewest moves, the optimum" if comparison.case.replan else "The optimum"
    proof = f"{lead} is {best}, proven by {listing(provers)}"
    heuristics = [
        _standing(comparison, summary)
        for summary in comparison.summaries
        if summary.best is not None and summary.solver not in ("mip", "cp", *provers)
    ]
    return "; ".join([proof, *heuristics])


def _standing(comparison: Comparison, summary: SolverSummary) -> str:
    winner = comparison.winner
    assert winner is not None and winner.objective is not None and summary.best is not None
    target = (winner.priority, winner.objective)
    hits = sum(
        (each.priority, each.objective) == target
        for each in comparison.results
        if each.solver == summary.solver
    )
    if hits:
        return f"{summary.solver} reached it" + (
            f" in {hits} of {summary.runs} seeds" if summary.runs > 1 else ""
        )
    if summary.gap is None:
        return f"{summary.solver} cuts or moves more than it"
    distance = abs(summary.best - winner.objective)
    amount = (
        percent(100 * distance / abs(winner.objective)) if winner.objective else figure(distance)
    )
    return f"the best of {summary.solver} is {amount} {'below' if comparison.case.maximise else 'above'} it"
