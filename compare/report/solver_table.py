"""The solvers side by side, for the page and for the terminal."""

from collections import Counter

from ...models.text import listing
from ..results.comparison import Comparison, SolverSummary
from ..results.figures import Notation, percent
from .tables import TextColumn, TextTable

INHERITED_MARK = "*"
_STATUS_MEANINGS = {
    "stopped": "Stopped: the run was ended because another solver had the proof.",
    "skipped": "Skipped: no time was left for the solver.",
    "declined": "Declined: the solver cannot take this case.",
    "unknown": "Unknown: the solver found no schedule, and did not show that none exists.",
}


def solver_table(comparison: Comparison) -> TextTable:
    """A row for each solver, over its seeds."""
    summaries = comparison.summaries
    notation = Notation(comparison.case, [each.best for each in summaries], comparison.bound)
    columns = [
        TextColumn("Solver", "name", [each.solver for each in summaries]),
        TextColumn("Status", "fixed", [each.status for each in summaries]),
        TextColumn("Runs", "figure", [str(each.runs) for each in summaries]),
        TextColumn("Best", "figure", [best_cell(each, notation) for each in summaries]),
    ]
    if any(each.runs > 1 for each in summaries):
        columns += [
            TextColumn("Mean", "figure", [notation.score(each.mean) for each in summaries]),
            TextColumn("Worst", "figure", [notation.score(each.worst) for each in summaries]),
        ]
    warm_starts = {each.solver: "no" for each in summaries}
    warm_starts |= {result.solver: "yes" for result in comparison.results if result.warm_start}
    columns += [
        TextColumn("Own bound", "figure", [notation.bound(each.bound) for each in summaries]),
        TextColumn("Gap", "figure", [gap_cell(comparison, each) for each in summaries]),
        TextColumn("Seconds a run", "figure", [f"{each.seconds:,.1f}" for each in summaries]),
        TextColumn("Warm start", "fixed", list(warm_starts.values())),
    ]
    return TextTable(columns)


def best_cell(summary: SolverSummary, notation: Notation) -> str:
    """A solver's best score, marked if that is of a schedule which it was handed."""
    if summary.inherited:
        return INHERITED_MARK + notation.score(summary.best)
    return notation.score(summary.best)


def gap_cell(comparison: Comparison, summary: SolverSummary) -> str:
    """A solver's gap. A bound that a schedule contradicts certifies nothing."""
    if comparison.contradictions:
        return percent(None)
    return percent(summary.gap)


def solver_messages(comparison: Comparison) -> list[tuple[str, str]]:
    """Each solver's name with each of its distinct messages."""
    said = Counter((each.solver, each.message) for each in comparison.results if each.message)
    messages = []
    for (solver, text), runs in said.items():
        if runs > 1:
            text += f" ({runs} runs)"
        messages.append((solver, text))
    return messages


def credit_notes(comparison: Comparison) -> list[str]:
    """The footnotes that say which rows owe their schedule or their proof to another."""
    notes = []
    if any(summary.inherited for summary in comparison.summaries):
        notes.append(
            f"{INHERITED_MARK} The solver was handed this schedule, and did not better it."
        )
    helped = [
        result.solver
        for result in comparison.results
        if result.status == "optimal" and result.proven_by == "dp" and result.solver != "dp"
    ]
    if helped:
        notes.append(f"The proof of {listing(helped)} was made by the dynamic programme, dp.")
    return notes


def solver_footnotes(comparison: Comparison) -> list[str]:
    """What a reader of the page needs in order to understand the table."""
    footnotes = []
    if comparison.gap is not None:
        footnotes.append(
            "The gap runs from a solver's best schedule to the best bound of any solver, "
            "as a share of that schedule's score."
        )
    if any(result.warm_start for result in comparison.results):
        footnotes.append("A warm start is a schedule that a solver was handed to begin from.")
    footnotes += credit_notes(comparison)
    statuses = {summary.status for summary in comparison.summaries}
    footnotes += [meaning for status, meaning in _STATUS_MEANINGS.items() if status in statuses]
    return footnotes
