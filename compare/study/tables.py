"""The table of runs, and writing any of a study's tables as CSV."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...cases.atomic import write_atomically
from ...cases.tables.delimited import render_delimited
from ...models import Result
from .plan import Run

Row = Mapping[str, Any]

_LEADING = ("case", "solver", "seed", "setting")
_OUTCOME = ("status", "objective", "bound", "gap", "cut", "seconds")
_TRAILING = ("ending", "message", "case_hash", "run")


def run_table(finished: Sequence[tuple[Run, Result]]) -> tuple[list[str], list[Row]]:
    """The columns and one row for each run, with its parameters as used and its solver's statistics."""
    fixed = {*_LEADING, *_OUTCOME, *_TRAILING}
    given = dict.fromkeys(
        name for run, result in finished for name in (*run.setting.parameters, *result.parameters)
    )
    parameters = {name: f"{name}_parameter" if name in fixed else name for name in given}
    taken = {*fixed, *parameters, "evaluations"}
    measured = dict.fromkeys(name for _, result in finished for name in result.statistics)
    statistics = {name: f"{name}_used" if name in taken else name for name in measured}
    rows: list[Row] = [
        {
            **{name: getattr(result, name) for name in (*_OUTCOME, "ending", "message")},
            **{
                parameters[name]: value
                for name, value in {**result.parameters, **run.setting.parameters}.items()
            },
            **{statistics[name]: _whole(value) for name, value in result.statistics.items()},
            "case": run.setting.case,
            "solver": run.setting.solver,
            "seed": run.seed,
            "setting": run.setting.label,
            "case_hash": run.setting.case_hash,
            "run": run.key,
        }
        for run, result in finished
    ]
    return [*_LEADING, *parameters.values(), *_OUTCOME, *statistics.values(), *_TRAILING], rows


def _whole(value: float) -> float:
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    lines = ([_cell(row.get(column)) for column in columns] for row in rows)
    write_atomically(path, render_delimited([columns, *lines]))


def _cell(value: Any) -> Any:
    """A user's solver may put any type into a parameter, and text that UTF-8 cannot hold into a message."""
    if value is None or isinstance(value, int | float):
        return value
    return str(value).encode(errors="backslashreplace").decode()
