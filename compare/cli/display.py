"""What the terminal shows of a comparison: the solvers' table, the verdict and the exit code."""

import math
from collections.abc import Iterable, Iterator, Sequence

from ...cases.published import published_note
from ...models import Case, Result
from ...models.text import counted, listing, printable
from ..report.solver_table import best_cell, credit_notes, gap_cell
from ..results.comparison import Comparison
from ..results.figures import Notation, objective_label, percent
from .console import WIDTH, Exit, console, note, say, say_list, say_prose

_HEADERS = ("solver", "status", "best", "mean", "worst", "bound", "gap", "time")
_TABLE_DIGITS = 9  # the most that four columns of figures have room for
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
    """Print a row for each solver, the footnotes and the verdict."""
    summaries = comparison.summaries
    power = _common_power(comparison)
    bests = [each.best for each in summaries]
    notation = Notation(
        comparison.case, bests, comparison.bound, most_digits=_TABLE_DIGITS, power=power
    )
    rows = [
        (
            each.solver,
            each.status,
            best_cell(each, notation),
            notation.score(each.mean),
            notation.score(each.worst),
            notation.bound(each.bound),
            gap_cell(comparison, each),
            f"{each.seconds:.1f}s",
        )
        for each in summaries
    ]
    say_title(comparison.case)
    say_aim(comparison.case)
    say()
    say_table(_HEADERS, rows, text_columns=2)
    remarks = [*_footnotes(comparison, power), *solver_remarks(comparison.results)]
    if remarks:
        say()
    for remark in remarks:
        say_prose(remark)
    say()
    say_verdict(comparison)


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
            note(f"--max-gap {max_gap:g}% missed: {name} has a gap of {percent(gap)}.")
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


def _footnotes(comparison: Comparison, power: int) -> Iterator[str]:
    if power:
        yield f"Objectives and bounds are in units of 1e{power}."
    seeds = max(each.runs for each in comparison.summaries)
    if seeds > 1:
        yield f"Heuristics ran {seeds} seeds; a gap is from a row's best to the best bound."
    warm = [each.solver for each in comparison.results if each.warm_start]
    if warm:
        solvers = listing(list(dict.fromkeys(warm)))
        yield f"{solvers} started from the best schedule so far; --independent runs cold."
    yield from credit_notes(comparison)
    stopped = [each.solver for each in comparison.summaries if each.status == "stopped"]
    if stopped:
        yield f"Stopped when another solver had the proof: {listing(stopped)}."
    published = published_note(comparison.case)
    if published:
        yield published
