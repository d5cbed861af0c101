"""A study's summary for an 80-column terminal. The files hold the rest."""

from collections import Counter
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table

from ...models.text import counted, number, printable
from ..results.verdict import figure, percent
from ..study.results import StudyResults
from ..study.sample import CaseSamples
from ..study.significance import LEVEL, PairTest
from ..study.summary import SummaryRow
from .console import Exit, console, say

MOST_MESSAGES = 5


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> None:
    """The first `labels` columns are text, and give way before a figure does."""
    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        padding=(0, 1, 0, 0),
    )
    for place, heading in enumerate(headings):
        is_label = place < labels
        table.add_column(
            heading, justify="left" if is_label else "right", overflow="fold", no_wrap=not is_label
        )
    for row in rows:
        table.add_row(*map(printable, row))
    console().print(table)


def print_study(results: StudyResults) -> None:
    for case in results.cases:
        leaders = [
            row for row in results.summary_rows if row.case == case.name and row.best_setting
        ]
        say(f"{case.name}: {case.objective_label}")
        print_table(
            ("solver", "found", "best", "mean", "worst", "deviation", "cut"),
            map(_objective_cells, leaders),
        )
        say()
        headings = ("solver", "gap", "at target", "time to it", "integral", "evaluations", "time")
        print_table(headings, map(_speed_cells, leaders))
        say()
        for sentence in (
            *_settings(case),
            _target(case),
            *_differences(case, results.pair_tests),
            *_troubles(case),
        ):
            say(sentence)
        say()
    for contradiction in results.contradictions[:MOST_MESSAGES]:
        say(f"Contradiction: {contradiction}.")


def exit_code(results: StudyResults) -> Exit:
    """A failed run is a row like any other, so a study that found any schedule is done."""
    if results.contradictions:
        return Exit.CONTRADICTION
    if any(sample.found for case in results.cases for sample in case.samples):
        return Exit.DONE
    return (
        Exit.INFEASIBLE
        if all(case.comparison.status == "infeasible" for case in results.cases)
        else Exit.NOT_MET
    )


def _objective_cells(row: SummaryRow) -> list[str]:
    deviation = None if row.deviation is None else float(f"{row.deviation:.3g}")
    figures = map(_compact, (row.best, row.mean, row.worst, deviation))
    return [row.solver, f"{row.found}/{row.runs}", *figures, _formatted(row.mean_cut, "{:.1f}")]


def _speed_cells(row: SummaryRow) -> list[str]:
    return [
        row.solver,
        percent(row.gap),
        _formatted(row.hit_rate, "{:.0%}"),
        *map(_seconds, (row.seconds_to_target, row.primal_integral)),
        _formatted(row.evaluations_to_best, "{:,.0f}"),
        _seconds(row.seconds),
    ]


def _compact(value: float | None) -> str:
    return f"{value:.5e}" if value and abs(value) >= 1e9 else figure(value)


def _formatted(value: float | None, pattern: str) -> str:
    return "-" if value is None else pattern.format(value)


def _seconds(value: float | None) -> str:
    return _formatted(value, "{:.3f} s" if (value or 0) < 10 else "{:,.1f} s")


def _settings(case: CaseSamples) -> Iterable[str]:
    tried = Counter(sample.setting.solver for sample in case.samples)
    for solver, leader in case.leaders.items():
        if tried[solver] > 1 and leader.found:
            yield f"Best of {tried[solver]:,} settings for {solver}: {leader.setting.label}."


def _target(case: CaseSamples) -> str:
    comparison = case.comparison
    if comparison.best is None:
        return comparison.verdict
    if comparison.proven:
        return f"The target is the proven optimum, {figure(comparison.best)}."
    bound = (
        "no run gave a bound"
        if comparison.bound is None
        else f"the best bound is {figure(comparison.bound)}"
    )
    return f"The target is the best found, {figure(comparison.best)}; {bound}."


def _differences(case: CaseSamples, tests: Sequence[PairTest]) -> Iterable[str]:
    for test in (
        test for test in tests if test.case == case.name and test.solver != test.other_solver
    ):
        values = {"t-test": test.t_p_holm, "rank test": test.rank_p_holm}
        made = {name: value for name, value in values.items() if value is not None}
        verb = "beats" if max(made.values()) < LEVEL else "is not shown to beat"
        shown = ", ".join(
            f"{name} {'<0.001' if value < 0.001 else number(round(value, 3))}"
            for name, value in made.items()
        )
        yield f"{test.solver} {verb} {test.other_solver} (Holm's p: {shown})."


def _troubles(case: CaseSamples) -> Iterable[str]:
    troubles = Counter(
        (result.solver, "declined" if result.ending == "declined" else "failed in", result.message)
        for result in case.comparison.results
        if result.status == "error" or result.ending == "declined"
    )
    for (solver, verb, message), count in troubles.most_common(MOST_MESSAGES):
        yield f"{solver} {verb} {counted(count, 'run')}: {message}"
    if len(troubles) > MOST_MESSAGES:
        yield "runs.csv has the other messages."
