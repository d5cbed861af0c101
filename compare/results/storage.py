"""A comparison's results and schedules on disk, and reading the results back."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...cases.atomic import uninterrupted
from ...cases.output import OutputFolder
from ...cases.tables.delimited import render_delimited
from ...cases.tables.grid import Value
from ...cases.writing import render_schedule
from ...models import InputError, Result
from .comparison import RESULT_COLUMNS, Comparison

RESULTS_JSON = "results.json"
RESULTS_CSV = "results.csv"
BEST_SCHEDULES = ("schedule.csv", "schedule.xlsx")

Sheets = Mapping[str, Sequence[Sequence[Value]]]  # each sheet's rows, the header first


def render_json(document: Any) -> str:
    """The text of a JSON file or of `--json`."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def store_results(
    comparison: Comparison,
    folder: OutputFolder,
    sheets: Sheets,
    others: Mapping[str, str] | None = None,
) -> dict[str, Path]:
    """Write the results and the schedules, all or none, and clear away an earlier run's.

    Args:
        comparison: The results.
        folder: Where they go.
        sheets: What the best schedule's workbook holds besides the schedule.
        others: Files that belong with them, such as the report, by name.

    Returns:
        Where each file went.
    """
    case, best = comparison.case, comparison.delivered
    rows = [[getattr(result, column) for column in RESULT_COLUMNS] for result in comparison.results]
    files: dict[str, str | bytes] = {
        RESULTS_JSON: render_json(comparison.to_dict()),
        RESULTS_CSV: render_delimited([RESULT_COLUMNS, *rows]),
        **(others or {}),
    }
    if best is not None:
        for name in BEST_SCHEDULES:
            files[name] = render_schedule(case, best, Path(name).suffix, sheets=sheets)
    for result in comparison.results:
        if result.schedule is not None:
            solver = re.sub(r"[^\w-]", "_", result.solver)
            name = f"schedules/{solver}-seed{result.seed}.csv"
            files[name] = render_schedule(case, result.schedule, ".csv")

    with uninterrupted():
        paths = folder.write_all(files, retiring=["schedules/*-seed*[0-9].csv"])
        for name in BEST_SCHEDULES:
            if name not in files:
                folder.retire(name, always_keep=True)  # it may be the only plan that the user has
    return paths


def load_results(path: str | Path) -> list[Result]:
    """Read stored results.

    Args:
        path: A folder that `save_results` or `--out` wrote, or the JSON of `run` or `solve`.

    Returns:
        The result of each run.

    Raises:
        InputError: If the file is missing, holds no results, or is from a newer release.
    """
    path = Path(path)
    if path.is_dir():
        path /= RESULTS_JSON
    try:
        stored = json.loads(path.read_bytes())
        if "solver" in stored:
            return [Result.from_dict(stored)]
        return [Result.from_dict(each) for each in stored["results"]]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} does not hold results that can be read: {error}") from error
