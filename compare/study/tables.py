"""A study's tables: that of its runs, and the one across cases that goes into a paper."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...cases.tables.files import render_delimited
from ...models import Result
from ...models.text import printable
from ..results.figures import figure, percent
from .plan import Run
from .summary import CaseSamples, SummaryRow

if TYPE_CHECKING:
    import pandas as pd

# The fixed columns of runs.csv. The parameters and the statistics go between these groups.
_IDENTITY = ("case", "solver", "seed", "setting")
_OUTCOME = ("status", "objective", "bound", "gap", "cut", "seconds")
_DETAILS = ("proven_by", "ending", "message")
_KEYS = ("case_hash", "run", "dp_helped")

_HEADINGS = ("case", "solver", "found", "best", "mean", "s.d.", "excess", "hits", "seconds")
_TEXT_COLUMNS = 2
_KEY = (
    "Each row is a solver's best setting on the case, and the best mean is in bold. Found: runs "
    "with a schedule. Excess: from the target to the mean. Hits: runs that reach the target."
)
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


class StudyTable(NamedTuple):
    """Rows by column name. A row may lack some of the columns."""

    columns: Sequence[str]
    rows: Sequence[Mapping[str, Any]]

    def to_csv(self) -> bytes:
        """The table as a spreadsheet can open it."""
        lines = [self.columns]
        for row in self.rows:
            lines.append([_cell(row.get(column)) for column in self.columns])
        return render_delimited(lines)

    def to_frame(self) -> "pd.DataFrame":
        """The table as a pandas frame."""
        import pandas as pd

        frame = pd.DataFrame(list(self.rows), columns=list(self.columns))
        if frame.empty:
            return frame
        # A column of nothing but None would otherwise not be a column of numbers.
        empty_columns = [name for name in self.columns if frame[name].isna().all()]
        return frame.astype(dict.fromkeys(empty_columns, float))


def table_of(row_type: type[Any], rows: Iterable[Any]) -> StudyTable:
    """A table of named tuples of one type."""
    return StudyTable(row_type._fields, [row._asdict() for row in rows])


def run_table(finished: Sequence[tuple[Run, Result]]) -> StudyTable:
    """One row for each run, with its parameters as they were used and its solver's statistics."""
    parameter_names: list[str] = []
    statistic_names: list[str] = []
    for run, result in finished:
        parameter_names += [*run.setting.parameters, *result.parameters]
        statistic_names += result.statistics
    fixed = {*_IDENTITY, *_OUTCOME, *_DETAILS, *_KEYS}
    parameter_columns = _column_names(parameter_names, fixed, "_parameter")
    # "evaluations" is kept for the parameter, so that a column means the same in every study.
    taken = {*fixed, *parameter_columns, "evaluations"}
    statistic_columns = _column_names(statistic_names, taken, "_used")

    rows = []
    for run, result in finished:
        setting = run.setting
        row = {
            "case": setting.case,
            "solver": setting.solver,
            "seed": run.seed,
            "setting": setting.label,
            "case_hash": setting.case_hash,
            "run": run.key,
            "dp_helped": setting.dp_helped,
        }
        for name in (*_OUTCOME, *_DETAILS):
            row[name] = getattr(result, name)
        for name, value in {**result.parameters, **setting.parameters}.items():
            row[parameter_columns[name]] = value
        for name, value in result.statistics.items():
            row[statistic_columns[name]] = _int_if_whole(value)
        rows.append(row)

    columns = [*_IDENTITY, *parameter_columns.values(), *_OUTCOME, *statistic_columns.values()]
    return StudyTable([*columns, *_DETAILS, *_KEYS], rows)


class PaperTable:
    """Each solver's best setting on each case, with the notes that must go with the figures.

    Args:
        cases: The runs.
        summary: The rows of all their settings.
        notes: Sentences to stand under the table.
    """

    def __init__(
        self, cases: Sequence[CaseSamples], summary: Sequence[SummaryRow], notes: Sequence[str]
    ) -> None:
        self._cases = cases
        self._rows = {(row.case, row.solver): row for row in summary if row.best_setting}
        self._notes = notes
        self._shows_lost_work = any(row.mean_cut for row in self._rows.values())
        self._headings = [*_HEADINGS, "lost work"] if self._shows_lost_work else [*_HEADINGS]

    def figures(self) -> StudyTable:
        """The same rows, unrounded."""
        columns = ["case", "solver", "setting", "time_limit", "runs", "found", "best", "mean"]
        columns += ["deviation", "mean_cut", "target", "target_kind", "excess", "hit_rate"]
        kinds = {case.name: case.target_kind for case in self._cases}
        rows = [row._asdict() | {"target_kind": kinds[row.case]} for row in self._rows.values()]
        return StudyTable([*columns, "seconds", "dp_helped"], rows)

    def to_markdown(self) -> str:
        """A pipe table, followed by the notes."""
        rule = [":--"] * _TEXT_COLUMNS + ["--:"] * (len(self._headings) - _TEXT_COLUMNS)
        rows = [self._headings, rule]
        for case in self._cases:
            rows += self._cells(case, _markdown, "**{}**")
        lines = [f"| {' | '.join(row)} |" for row in rows]
        notes = [f"- {_markdown(note)}" for note in self._all_notes()]
        return "\n".join([*lines, "", *notes, ""])

    def to_latex(self) -> str:
        """A `tabular` for the package booktabs, followed by the notes."""
        alignment = "l" * _TEXT_COLUMNS + "r" * (len(self._headings) - _TEXT_COLUMNS)
        lines = [r"% Needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{alignment}}}"]
        lines += [r"\toprule", " & ".join(self._headings) + r" \\"]
        for case in self._cases:
            rows = self._cells(case, _latex, r"\textbf{{{}}}")
            lines += [r"\midrule", *(" & ".join(row) + r" \\" for row in rows)]
        lines += [r"\bottomrule", r"\end{tabular}", "", r"{\footnotesize"]
        return "\n".join([*lines, *map(_latex, self._all_notes()), r"\par}", ""])

    def _cells(
        self, case: CaseSamples, escape: Callable[[str], str], bold: str
    ) -> Iterator[list[str]]:
        """One case's rows. Only the first has its name."""
        best_merit = min(sample.merit for sample in case.leaders.values())
        for place, (solver, sample) in enumerate(case.leaders.items()):
            row = self._rows[case.name, solver]
            mean = case.notation.score(row.mean)
            cells = [
                "" if place else escape(case.name),
                escape(sample.setting.name),
                f"{row.found}/{row.runs}",
                case.notation.score(row.best),
                bold.format(mean) if row.found and sample.merit == best_merit else mean,
                figure(row.deviation, 3),
                escape(percent(row.excess)),
                f"{len(case.seconds_to_target(sample))}/{row.runs}",
                figure(row.seconds, 3),
            ]
            yield [*cells, figure(row.mean_cut, 3)] if self._shows_lost_work else cells

    def _all_notes(self) -> list[str]:
        targets = [
            f"{case.name} {case.notation.score(case.target)} ({case.target_kind})"
            for case in self._cases
            if case.target is not None
        ]
        return [_KEY, f"Targets: {'; '.join(targets) or 'none'}.", *self._notes]


def _markdown(text: str) -> str:
    """Text that Markdown shows as it is, on one line."""
    marked = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", _plain(text))
    return marked.replace("&", "&amp;").replace("<", "&lt;")


def _latex(text: str) -> str:
    """Text that LaTeX sets as it is."""
    return _plain(text).translate(str.maketrans(_LATEX))


def _plain(text: str) -> str:
    return printable(" ".join(_cell(text).split()))


def _column_names(names: Iterable[str], taken: set[str], suffix: str) -> dict[str, str]:
    """The column for each distinct name. One that is taken gets the suffix."""
    return {name: name + suffix if name in taken else name for name in dict.fromkeys(names)}


def _int_if_whole(value: float) -> float:
    """A count, which solvers report as a float, is shown without decimals."""
    if float(value).is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def _cell(value: Any) -> Any:
    """A user's solver may report a value of any type, or text that UTF-8 cannot hold."""
    if value is None or isinstance(value, int | float):
        return value
    return str(value).encode(errors="backslashreplace").decode()
