"""The reproduction for an 80-column terminal: under each of our rows, the chapter's."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from ...cases.published import published_cases
from ..study.reproduction import Effect, Reproduced
from .console import say
from .study_display import print_table

_HEADINGS = ("with", "", "best", "mean", "worst", "dev.", "cut", "evals", "found", "off")


def print_reproduction(rows: Sequence[Reproduced], effects: Sequence[Effect]) -> None:
    for table, members in groupby(rows, key=lambda row: row.published.table):
        _print_table(table, list(members))
    say("Table 12: what local search does to the mean, by a t-test at 5%")
    cells = [
        (each.case, each.solver, "yes" if each.heuristic else "no", *_verdicts(each))
        for each in effects
    ]
    print_table(("case", "solver", "heuristic", "ours", "p", "chapter"), cells, labels=3)
    say()
    say("with: the heuristic (H) and local search (LS). evals: evaluations to the best.")
    say("found: runs with a feasible schedule; the costs include penalties.")
    say("off: our mean less the chapter's, in the chapter's deviations.")
    say()
    for name, members in groupby(rows, key=lambda row: row.published.case):
        distances = [row.distance for row in members]
        near = sum(distance is not None and abs(distance) <= 1 for distance in distances)
        say(f"{name}: {near} of {len(distances)} means are within one published deviation.")
        if differs := published_cases()[name].differs:
            say(f"  Not the chapter's case: {differs}.")
    if tested := [each for each in effects if each.ours]:
        say(
            f"Table 12: {sum(each.ours == each.published for each in tested)} of {len(tested)} cells agree."
        )


def _print_table(table: int, rows: Sequence[Reproduced]) -> None:
    first = rows[0].published
    unit = 1e6 if first.figures["best"] >= 1e6 else 1
    say(f"Table {table}: {first.solver} on {first.case}, cost{' in millions' if unit > 1 else ''}")
    lines = []
    for row in rows:
        published, sample = row.published, row.sample
        used = "+".join(["H"] * published.heuristic + ["LS"] * published.local_search) or "-"
        found, distance = f"{len(sample.found)}/{len(sample.results)}", row.distance
        off = "-" if distance is None else f"{distance:+,.1f}"
        lines.append([used, "ours", *_cells(row.figures, unit), found, off])
        lines.append(["", "chapter", *_cells(published.figures, unit), "", ""])
    print_table(_HEADINGS, lines, labels=2)
    say()


def _cells(figures: Mapping[str, float | None], unit: float) -> list[str]:
    costs = [figures[name] for name in ("best", "mean", "worst", "deviation")]
    cut, evaluations = figures.get("cut"), figures["evaluations"]
    return [
        *(
            "-" if cost is None else f"{cost / unit:.{2 if cost / unit < 1e4 else 0}f}"
            for cost in costs
        ),
        f"{cut:.1f}" if cut else "-",
        "-" if evaluations is None else f"{evaluations:,.0f}",
    ]


def _verdicts(effect: Effect) -> tuple[str, str, str]:
    p = "-" if effect.p is None else "<0.001" if effect.p < 0.001 else f"{effect.p:.3f}"
    return effect.ours or "-", p, effect.published
