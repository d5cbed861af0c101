"""What the terminal shows of a comparison: the solvers' table, the verdict and the exit code."""

import math
from collections.abc import Iterable, Sequence

from ...cases.published import published_note
from ...models import Case, Result
from ...models.text import counted, printable
from ..report.solver_table import SolverRow, gap_heading, solver_footnotes, solver_rows
from ..results.comparison import Comparison
from ..results.figures import Notation, objective_label, percent
from .console import WIDTH, Exit, console, note, say, say_list, say_prose

_TABLE_DIGITS = 9  # the most that the columns have space for
_LARGEST_UNSCALED = 1e8


def say_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int = 1,
    width: int = WIDTH,
) -> None:
    """Print a table. Only the first column folds, so a figure is never cut.

    Args:
        headers: The heading of each column.
        rows: The cells.
        text_columns: How many columns, from the left, are aligned to the left.
        width: The most characters in a line, whatever the terminal's width.
    """
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold")
    for index, header in enumerate(headers):
        table.add_column(header, overflow="fold", no_wrap=index > 0)
    for column in table.columns[text_columns:]:
        column.justify = "right"
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    terminal = console()
    terminal.width = width
    terminal.print(table, crop=False)


def say_title(case: Case) -> None:
    """Print the case's name and size."""
    size = f"{counted(len(case.tasks), 'task')}, {counted(case.periods, case.period_noun)}"
    say_prose(f"{case.title or case.name}: {size}")


def say_aim(case: Case) -> None:
    """Print the objective and its sense."""
    if case.maximise:
        say(f"Maximise: {objective_label(case)}")
    else:
        say(f"Minimise: {objective_label(case)}")


def say_comparison(comparison: Comparison) -> None:
    """Print a table of the heuristics and one of the exact solvers, and then the verdict."""
    power = _common_power(comparison)
    bests = [summary.best for summary in comparison.summaries]
    notation = Notation(
        comparison.case, bests, comparison.bound, most_digits=_TABLE_DIGITS, power=power
    )
    rows = solver_rows(comparison, notation)
    _say_heuristics([row for row in rows if not row.exact], gap_heading(comparison))
    _say_exact_solvers([row for row in rows if row.exact])

    remarks = [*solver_footnotes(comparison), *solver_remarks(comparison.results)]
    if power:
        remarks.insert(0, f"Objectives and bounds are in units of 1e{power}.")
    published = published_note(comparison.case)
    if published:
        remarks.append(published)
    for remark in remarks:
        say_prose(remark)
    if remarks:
        say()
    say_verdict(comparison)


def _say_heuristics(rows: list[SolverRow], gap: str) -> None:
    if not rows:
        return
    runs = max(row.runs for row in rows)
    columns = {
        "solver": [row.solver for row in rows],
        "heuristic": [row.method.short for row in rows],
    }
    if any(row.outcome != "feasible" for row in rows):
        columns["result"] = [row.outcome for row in rows]
    text_columns = len(columns)
    columns[f"best of {runs}" if runs > 1 else "best"] = [row.best for row in rows]
    if runs > 1:
        columns["mean"] = [row.mean for row in rows]
    if runs > 1 and "result" not in columns:  # there is no space for both
        columns["worst"] = [row.worst for row in rows]
    columns[gap] = [row.gap for row in rows]
    columns["time"] = [f"{row.seconds:.1f}s" for row in rows]
    say_table(list(columns), zip(*columns.values(), strict=True), text_columns=text_columns)
    say()


def _say_exact_solvers(rows: list[SolverRow]) -> None:
    if not rows:
        return
    headers = ("solver", "exact method", "result", "it found", "its bound", "gap", "time")
    cells = [
        (
            row.solver,
            row.method.short,
            row.outcome,
            row.best,
            row.bound,
            row.gap,
            f"{row.seconds:.1f}s",
        )
        for row in rows
    ]
    say_table(headers, cells, text_columns=3)
    say()


def solver_remarks(results: Iterable[Result]) -> list[str]:
    """The solvers' distinct messages, each with the solvers that gave it."""
    givers: dict[str, list[str]] = {}
    for result in results:
        if result.message and result.solver not in givers.setdefault(result.message, []):
            givers[result.message].append(result.solver)
    return [f"{', '.join(solvers)}: {message}" for message, solvers in givers.items()]


def say_verdict(comparison: Comparison) -> None:
    """Print the verdict, and for an infeasible case the reasons."""
    say_prose(comparison.verdict)
    say_list("Further contradictions:", comparison.contradictions[1:])
    say_list("These rules collide:", comparison.why_not)
    say_list("Ways out:", comparison.ways_out)
    if comparison.no_way_out:
        say(comparison.no_way_out)


def exit_code(comparison: Comparison) -> Exit:
    """The exit code of `run`, `solve` or `replan`, before `--max-gap` is considered."""
    if comparison.contradictions:
        return Exit.CONTRADICTION
    if comparison.best_effort and not comparison.interrupted:
        return Exit.NOT_MET
    if comparison.status == "infeasible" and not comparison.best_effort:
        return Exit.INFEASIBLE
    if comparison.interrupted:
        return Exit.INTERRUPTED
    if comparison.schedule is None:
        return Exit.NOT_MET
    return Exit.DONE


def check_gaps(gaps: dict[str, float | None], max_gap: float) -> Exit:
    """Hold the named gaps to `--max-gap`, and say which miss it."""
    code = Exit.DONE
    for name, gap in gaps.items():
        if gap is None:
            note(f"--max-gap {max_gap:g}% missed: {name} has no certified gap.")
            code = Exit.NOT_MET
        elif gap > max_gap:
            note(f"--max-gap {max_gap:g}% missed: {name} has a gap of {percent(gap)} of its score.")
            code = Exit.NOT_MET
    return code


def _common_power(comparison: Comparison) -> int:
    """A multiple of three, as the power of ten that keeps the table's figures short."""
    largest = 0.0
    for each in comparison.summaries:
        largest = max(largest, abs(each.best or 0), abs(each.worst or 0), abs(each.bound or 0))
    if largest < _LARGEST_UNSCALED:
        return 0
    return (math.floor(math.log10(largest)) - 4) // 3 * 3
