"""What the terminal shows of solvers: their progress and tables, the verdict and the exit code."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Self

from rich.text import Text

from ...cases.published import published_note
from ...models import Case, Result
from ...models.text import counted, printable
from ..infeasibility.follow_up import BEST_EFFORT
from ..registry import BUILT_IN, ENGINES
from ..report.tables import SolverRow, gap_heading, solver_footnotes, solver_rows
from ..results.comparison import Comparison, SolverSummary
from ..results.figures import (
    figure,
    gap_basis,
    is_risk_or_cost,
    objective_label,
    percent,
    shown_gap,
    with_error,
)
from ..runner.portfolio import ProgressUpdate
from .console import Exit, console, note, say, say_list, say_prose, say_table

if TYPE_CHECKING:
    from rich.live import Live

_TABLE_DIGITS = 9  # the most that the columns have space for
_LARGEST_UNSCALED = 1e8

LINE_SECONDS = 5.0  # between two lines about solvers that are still running
SLOW_START_SECONDS = 3.5
MOST_LINES = 12
COMPILING = (
    "Still starting. The first run compiles the solvers, which is not counted as their time."
)


def say_title(case: Case) -> None:
    """Print the case's name and size."""
    size = f"{counted(len(case.tasks), 'task')}, {counted(case.periods, case.period_noun)}"
    say_prose(f"{case.title or case.name}: {size}")


def say_aim(case: Case) -> None:
    """Print the objective and its sense."""
    say(f"{'Maximise' if case.maximise else 'Minimise'}: {objective_label(case)}")


def say_comparison(comparison: Comparison) -> None:
    """Print a table of the heuristics and one of the exact solvers, and then the verdict."""
    power = _common_power(comparison)
    rows = solver_rows(comparison, most_digits=_TABLE_DIGITS, power=power)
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
    has_all_runs = runs > 1 and all(row.runs == runs for row in rows)
    columns[f"best of {runs}" if has_all_runs else "best"] = [row.best for row in rows]
    if runs > 1:
        columns["mean"] = [row.mean for row in rows]
    if runs > 1 and "result" not in columns:  # there is no space for both
        columns["worst"] = [row.worst for row in rows]
    columns[gap] = [row.gap for row in rows]
    columns["time"] = list(map(_time, rows))
    say_table(list(columns), zip(*columns.values(), strict=True), text_columns=text_columns)
    say()


def _say_exact_solvers(rows: list[SolverRow]) -> None:
    if not rows:
        return
    headers = ("solver", "exact method", "result", "it found", "its bound", "gap", "time")
    cells = [
        (row.solver, row.method.short, row.outcome, row.best, row.bound, row.gap, _time(row))
        for row in rows
    ]
    say_table(headers, cells, text_columns=3)
    say()


def _time(row: SolverRow) -> str:
    return f"{row.seconds:.1f}s"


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


def check_gaps(comparison: Comparison, solvers: Sequence[SolverSummary], max_gap: float) -> Exit:
    """Hold these solvers, or else the best schedule, to `--max-gap`, and say which miss it."""
    case, code = comparison.case, Exit.DONE
    held = [(each.solver, each.best, each.gap) for each in solvers]
    for name, best, gap in held or [("the schedule", comparison.best, comparison.gap)]:
        if gap is not None and gap <= max_gap:
            continue
        finding = "no certified gap"
        if gap is not None and is_risk_or_cost(case.goal):
            shown = percent(shown_gap(case, best, comparison.bound))
            finding = f"a gap of {shown} {gap_basis(case)}, which is over {max_gap:g}% of its score"
        elif gap is not None:
            finding = f"a gap of {percent(gap)} of its score"
        note(f"--max-gap {max_gap:g}% missed: {name} has {finding}.")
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


class LiveProgress:
    """The `progress` function of the commands. It shows its panel inside a `with`.

    Args:
        announce: Prints the verdict that comes before the engines confirm it.
        shows_declined: Whether a solver that does not apply to the case has a line.
    """

    def __init__(
        self, announce: Callable[[str], None] = note, *, shows_declined: bool = True
    ) -> None:
        self._shows_declined = shows_declined
        self._announce = announce
        self._began = time.monotonic()
        self._last_line = self._began
        self._descriptions: dict[str, str] = {}
        self._starting_since: dict[str, float] = {}
        self._shown_tracebacks: set[str] = set()
        self._slow_start = threading.Timer(SLOW_START_SECONDS, self._explain_wait)
        self._panel: Live | None = None

    def __enter__(self) -> Self:
        self._slow_start.start()
        self._open_panel()
        return self

    def __exit__(self, *_: object) -> None:
        self._slow_start.cancel()
        if self._panel:
            self._panel.stop()

    def __call__(self, update: ProgressUpdate) -> None:
        """Show a change in one solver's run."""
        name = f"{update.solver} seed {update.seed}"
        self._descriptions[name] = _describe(update)
        self._starting_since.pop(name, None)
        if update.state == "starting" and update.solver in (*BUILT_IN, BEST_EFFORT):
            self._starting_since[name] = time.monotonic()
        if update.result and update.result.ending == "declined" and not self._shows_declined:
            del self._descriptions[name]
            return
        if update.result:
            self._show_traceback(name, update.result)
        has_figures = update.objective is not None or update.bound is not None
        is_due = has_figures and time.monotonic() - self._last_line >= LINE_SECONDS
        if not self._panel and (update.result or is_due):
            self._last_line = time.monotonic()
            note(f"{name}: {self._descriptions[name]}")
        if update.verdict:
            self._show_verdict(update.verdict)

    def _show_verdict(self, verdict: str) -> None:
        """Print it above the panel, which would otherwise draw over standard output."""
        if self._panel:
            self._panel.stop()
        self._announce(verdict)
        self._open_panel()  # a new one, as the old one would erase as many lines as it had

    def _open_panel(self) -> None:
        terminal = console(stderr=True)
        if terminal.is_terminal:
            from rich.live import Live

            self._panel = Live(
                console=terminal, transient=True, get_renderable=self._render, redirect_stdout=False
            )
            self._panel.start()

    def _show_traceback(self, name: str, result: Result) -> None:
        """Print a traceback, unless another seed has already given the same one."""
        if result.traceback and result.traceback not in self._shown_tracebacks:
            self._shown_tracebacks.add(result.traceback)
            note(f"{name} failed.\n{result.traceback.rstrip()}")

    def _explain_wait(self) -> None:
        """Say why nothing has happened, if a solver is still starting."""
        now = time.monotonic()
        if any(now - since > SLOW_START_SECONDS - 1 for since in [*self._starting_since.values()]):
            note(COMPILING)

    def _render(self) -> Text:
        latest = list(self._descriptions.items())[-MOST_LINES:]
        lines = [f"{name:<20} {description}" for name, description in latest]
        seconds = time.monotonic() - self._began
        lines.append(f"{seconds:.0f} s; Ctrl-C stops and shows the best so far")
        return Text(printable("\n".join(lines)))


def _describe(update: ProgressUpdate) -> str:
    """A run's state in a few words."""
    result = update.result
    best = with_error(update.objective, update.error)
    if update.state == "starting":
        return "starting"
    if result is None and update.objective is None and update.bound is None:
        return "searching"
    if result is None and update.solver in ("dp", *ENGINES):  # their best may have been handed over
        return f"bound {figure(update.bound)}, against a best of {best}"
    if result is None:
        return f"best {best}, bound {figure(update.bound)}"
    if update.solver == BEST_EFFORT and result.status == "unknown":
        return f"finished, {result.seconds:.1f} s"  # the status speaks only of valid schedules
    parts: list[str] = [result.status if result.ending == "finished" else result.ending]
    if result.objective is not None and not result.inherited:
        parts.append(best if result.objective == update.objective else figure(result.objective))
    return ", ".join([*parts, f"{result.seconds:.1f} s"])
