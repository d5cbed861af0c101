"""The reproduction for an 80-column terminal, with the published row under each of ours."""

from collections.abc import Sequence
from itertools import groupby

from ...cases.published import CostFigures, PublishedRow, published_cases
from ..study.reproduction import ReproducedEffect, ReproducedRow
from ..study.significance import p_value_text
from .console import say
from .study_display import formatted, print_table

MILLION = 1e6

_HEADINGS = ("with", "", "best", "mean", "worst", "dev.", "cut", "evals", "found", "off")
_KEY = (
    "with: the heuristic (H) and local search (LS). evals: evaluations to the best.",
    "found: runs with a feasible schedule; the costs include penalties.",
    "off: our mean less the paper's, in the paper's deviations.",
)


def print_reproduction(rows: Sequence[ReproducedRow], effects: Sequence[ReproducedEffect]) -> None:
    """Print Tables 4-12, a key to their columns, and how much of them agrees."""
    for _, table in groupby(rows, key=lambda row: row.published.table):
        _print_costs(list(table))
    _print_effects(effects)
    for line in _KEY:
        say(line)
    say()
    _print_agreement(rows, effects)


def _print_costs(rows: Sequence[ReproducedRow]) -> None:
    """One of Tables 4-11."""
    first = rows[0].published
    title = f"Table {first.table}: {first.solver} on {first.case}, cost"
    unit = 1.0
    if (first.figures.best or 0) >= MILLION:
        unit = MILLION
        title += " in millions"
    say(title)

    lines = []
    for row in rows:
        found = f"{len(row.sample.found)}/{len(row.sample.results)}"
        off = formatted(row.distance, "+,.1f")
        lines.append([_features(row.published), "ours", *_cells(row.figures, unit), found, off])
        lines.append(["", "paper", *_cells(row.published.figures, unit), "", ""])
    print_table(_HEADINGS, lines, labels=2)
    say()


def _features(row: PublishedRow) -> str:
    """The column "with"."""
    features = []
    if row.heuristic:
        features.append("H")
    if row.local_search:
        features.append("LS")
    return "+".join(features) or "-"


def _cells(figures: CostFigures, unit: float) -> list[str]:
    """The columns from "best" to "evals"."""
    costs = (figures.best, figures.mean, figures.worst, figures.deviation)
    return [
        *(_cost_text(cost, unit) for cost in costs),
        formatted(figures.cut or None, ".1f"),
        formatted(figures.evaluations, ",.0f"),
    ]


def _cost_text(cost: float | None, unit: float) -> str:
    """A cost with two decimals, as the paper has it, unless it is too long for them."""
    if cost is None:
        return "-"
    if cost / unit < 10_000:
        return f"{cost / unit:.2f}"
    return f"{cost / unit:.0f}"


def _print_effects(effects: Sequence[ReproducedEffect]) -> None:
    say("Table 12: what local search does to the mean, by a t-test at 5%")
    lines = []
    for effect in effects:
        labels = (effect.case, effect.solver, "yes" if effect.heuristic else "no")
        lines.append([*labels, effect.ours or "-", p_value_text(effect.p), effect.published])
    print_table(("case", "solver", "heuristic", "ours", "p", "paper"), lines, labels=3)
    say()


def _print_agreement(rows: Sequence[ReproducedRow], effects: Sequence[ReproducedEffect]) -> None:
    """Count the means that are near the published ones, and the cells of Table 12 that agree."""
    for name, rows_of_case in groupby(rows, key=lambda row: row.published.case):
        distances = [row.distance for row in rows_of_case]
        near = sum(distance is not None and abs(distance) <= 1 for distance in distances)
        say(f"{name}: {near} of {len(distances)} means are within one published deviation.")
        differs = published_cases()[name].differs
        if differs:
            say(f"  Not the paper's case: {differs}.")

    tested = [effect for effect in effects if effect.ours]
    if tested:
        agreeing = sum(effect.ours == effect.published for effect in tested)
        say(f"Table 12: {agreeing} of {len(tested)} cells agree.")
