"""A study's finished runs, as frames, figures and files, with the table for a paper."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ...cases.output import OutputFolder, write_output
from ...cases.tables.files import render_delimited
from ...models import InputError, Result
from ...models.text import counted, near_match, printable
from ..results.figures import baseline_objective, figure, percent
from .significance import (
    PairTest,
    RankRow,
    SignedRankTest,
    across_cases,
    compare_settings,
    contests,
    friedman_test,
    signed_rank_tests,
)
from .store import Manifest, Run, digest
from .summary import CaseSamples, SummaryRow, fairness_notes, group_by_case, summarise

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

logger = logging.getLogger(__name__)

KNOWN_FORMATS = ("png", "pdf", "svg")
FIGURE_FORMATS = ("png", "pdf")  # unless others are asked for

_TABLES = ("summary.csv", "tests.csv", "friedman.csv", "signed_rank.csv")
_PAPER_TABLES = ("table.csv", "table.md", "table.tex")
_PLOTS = ("*.convergence", "*.evaluations", "*.spread", "profiles")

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


class StudyResults:
    """The finished runs of a study, and their statistics. `run_study` and `open_study` return one.

    Args:
        folder: The study's folder.
        manifest: What the study runs.
        finished: The result of each finished run, by its key.
    """

    def __init__(self, folder: Path, manifest: Manifest, finished: Mapping[str, Result]) -> None:
        self.folder = folder
        self._manifest = manifest
        self._finished = finished

    def __len__(self) -> int:
        """The number of finished runs."""
        return len(self._finished)

    def __repr__(self) -> str:
        planned = sum(setting.seeds for setting in self._manifest.settings)
        return f"<StudyResults {self.folder}: {len(self):,} of {counted(planned, 'run')}>"

    def runs(self) -> "pd.DataFrame":
        """One row for each run, as in runs.csv."""
        return self._run_table().to_frame()

    def summary(self) -> "pd.DataFrame":
        """One row for each case, solver and setting, as in summary.csv."""
        return table_of(SummaryRow, self.summary_rows).to_frame()

    def tests(self) -> "pd.DataFrame":
        """One row for each pair of settings that was tested, as in tests.csv."""
        return table_of(PairTest, self.pair_tests).to_frame()

    def table(self) -> "pd.DataFrame":
        """One row for each case and solver, with its best setting, as in table.csv."""
        return self._paper_table().figures().to_frame()

    def friedman(self) -> "pd.DataFrame":
        """Each solver's mean rank over the cases, and Friedman's test, as in friedman.csv."""
        return table_of(RankRow, friedman_test(self.cases)).to_frame()

    def signed_rank(self) -> "pd.DataFrame":
        """Wilcoxon's test of each pair of solvers over the cases, as in signed_rank.csv."""
        return table_of(SignedRankTest, signed_rank_tests(self.cases)).to_frame()

    @cached_property
    def notes(self) -> list[str]:
        """What the tests across cases show, and where the race was not even."""
        findings = []
        if len(self.cases) > 1:
            findings = across_cases(friedman_test(self.cases), signed_rank_tests(self.cases))
        unused = [
            f"The known optimum of {case.name} is not used, as no run is proven to have the least "
            "lost work or moves, which rank first."
            for case in self.cases
            if case.optimum is not None and not case.uses_optimum
        ]
        return [*findings, *unused, *fairness_notes(self.cases)]

    def result(self, run: str) -> Result:
        """The whole result of one run, with its schedule and its trace.

        Args:
            run: The run's key, from the column `run` of `runs()`.

        Raises:
            InputError: If no such run has finished.
        """
        if run not in self._finished:
            raise InputError(f"this study has no finished run '{run}'")
        return self._finished[run]

    def plot_convergence(
        self, case: str, by: Literal["seconds", "evaluations"] = "seconds"
    ) -> "Figure":
        """Plot how the objective of each solver's best setting improved, against the bound.

        Args:
            case: The name of one of the study's cases.
            by: What to measure effort in. Solvers that count no evaluations have no curve by them.
        """
        from .plots import convergence_figure

        if by not in ("seconds", "evaluations"):
            raise InputError(f"by must be 'seconds' or 'evaluations', not {by!r}")
        return convergence_figure(self._case(case), by)

    def plot_profiles(self) -> "Figure":
        """Plot each solver's performance profiles over the cases, by time and by quality."""
        from .plots import profile_figure

        return profile_figure(self.cases)

    def plot_spread(self, case: str) -> "Figure":
        """Plot the final objectives of each setting over its seeds.

        Args:
            case: The name of one of the study's cases.
        """
        from .plots import spread_figure

        return spread_figure(self._case(case))

    @cached_property
    def cases(self) -> list[CaseSamples]:
        """The runs, grouped by case and setting."""
        return group_by_case(self._manifest, self._finished)

    @cached_property
    def summary_rows(self) -> list[SummaryRow]:
        """The rows of `summary()`, without pandas."""
        return [row for case in self.cases for row in summarise(case)]

    @cached_property
    def pair_tests(self) -> list[PairTest]:
        """The rows of `tests()`, without pandas."""
        return [test for case in self.cases for test in compare_settings(case)]

    @property
    def contradictions(self) -> list[str]:
        """A sentence for each claim that another run or the evaluator disproves."""
        return [f"{case.name}: {each}" for case in self.cases for each in case.contradictions]

    def write_runs(self) -> Path:
        """Write runs.csv, and return its path. It gets another name while it is open in Excel."""
        return write_output(self.folder / "runs.csv", self._run_table().to_csv())

    def write_summary(self, figures: Sequence[str] = FIGURE_FORMATS) -> None:
        """Write the tables and the plots. A file that the user has changed is kept.

        Args:
            figures: The formats of the plots, among "png", "pdf" and "svg".
        """
        from ..report.drawing import render

        formats = check_formats(figures)
        logger.info("summarising %d runs", len(self))
        paper = self._paper_table()
        tables = {
            "summary": table_of(SummaryRow, self.summary_rows),
            "tests": table_of(PairTest, self.pair_tests),
            "friedman": table_of(RankRow, friedman_test(self.cases)),
            "signed_rank": table_of(SignedRankTest, signed_rank_tests(self.cases)),
            "table": paper.figures(),
        }
        with OutputFolder(self.folder) as folder:
            for name, table in tables.items():
                folder.write(f"{name}.csv", table.to_csv())
            folder.write("table.md", paper.to_markdown())
            folder.write("table.tex", paper.to_latex())
            for name, plot in self._figures() if formats else ():
                for each in formats:
                    folder.write(f"plots/{name}.{each}", render(plot, each))

    def remove_summary(self) -> None:
        """Clear away an earlier summary and its plots. A file that the user has changed is kept."""
        plots = [f"plots/{name}.{each}" for name in _PLOTS for each in KNOWN_FORMATS]
        with OutputFolder(self.folder) as folder:
            for pattern in (*_TABLES, *_PAPER_TABLES, *plots):
                folder.retire(pattern)

    def _figures(self) -> Iterator[tuple[str, "Figure"]]:
        """Each plot that has something to show, with the name of its file."""
        for case in self.cases:
            found = [result for sample in case.leaders.values() for result in sample.found]
            stem = _file_name(case.name)
            if found:
                yield f"{stem}.convergence", self.plot_convergence(case.name)
                yield f"{stem}.spread", self.plot_spread(case.name)
            if any(result.evaluation_trace for result in found):
                yield f"{stem}.evaluations", self.plot_convergence(case.name, "evaluations")
        entrants = contests(self.cases)
        if len(entrants) > 1 and len(entrants[0]) > 1:
            yield "profiles", self.plot_profiles()

    def _paper_table(self) -> "PaperTable":
        return PaperTable(self.cases, self.summary_rows, self.notes)

    def _run_table(self) -> StudyTable:
        runs = [run for run in self._manifest.runs() if run.key in self._finished]
        return run_table([(run, self._finished[run.key]) for run in runs])

    def _case(self, name: str) -> CaseSamples:
        cases = {case.name: case for case in self.cases}
        if name not in cases:
            advice = near_match(name, cases)
            raise InputError(f"this study has no runs on a case '{name}'. {advice}")
        return cases[name]


def check_formats(figures: Sequence[str]) -> list[str]:
    """The formats of the plots. One text may list several, with commas between them."""
    names = figures.replace(",", " ").split() if isinstance(figures, str) else figures
    formats = list(dict.fromkeys(str(name).lower() for name in names))
    for name in formats:
        if name not in KNOWN_FORMATS:
            raise InputError(f"figures: unknown format '{name}'. {near_match(name, KNOWN_FORMATS)}")
    return formats


def _file_name(case: str) -> str:
    """A case's name made safe for a file. If that changes it, a hash keeps it distinct."""
    safe = re.sub(r"[^\w-]+", "_", case)[:50]
    if safe == case:
        return safe
    return f"{safe}-{digest(case)[:6]}"


# The tables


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
        key = _KEY
        if any(baseline_objective(case.outline) is not None for case in self._cases):
            key += " The excess of a risk or a cost is a share of what maintenance adds."
        return [key, f"Targets: {'; '.join(targets) or 'none'}.", *self._notes]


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
