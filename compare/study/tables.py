"""A study's tables: the table of runs, and any of them as CSV or as a pandas frame."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...cases.tables.delimited import render_delimited
from ...models import Result
from .plan import Run

if TYPE_CHECKING:
    import pandas as pd

# The fixed columns of runs.csv. The parameters and the statistics go between these groups.
_IDENTITY = ("case", "solver", "seed", "setting")
_OUTCOME = ("status", "objective", "bound", "gap", "cut", "seconds")
_DETAILS = ("proven_by", "ending", "message")
_KEYS = ("case_hash", "run")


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
