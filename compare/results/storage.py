"""A comparison on disk: the folder that `--out` writes, and reading its results back."""

import json
import re
import tempfile
from pathlib import Path

from ...cases import write_schedule
from ...cases.atomic import write_atomically
from ...cases.tables.delimited import render_delimited
from ...models import InputError, Result
from .comparison import RESULT_COLUMNS, Comparison


def check_writable(folder: Path) -> None:
    """Refuse before the solving, not after it."""
    try:
        existing = next(
            each for each in (folder.absolute(), *folder.absolute().parents) if each.exists()
        )
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error


def save_results(comparison: Comparison, folder: str | Path) -> None:
    """Write results.json, results.csv, report.html, the best schedule as CSV and .xlsx, and each run's schedule."""
    from ..report import write_report

    folder, case = Path(folder), comparison.case
    write_atomically(folder / "results.json", json.dumps(comparison.to_dict(), indent=1) + "\n")
    rows = [[getattr(result, column) for column in RESULT_COLUMNS] for result in comparison.results]
    write_atomically(folder / "results.csv", render_delimited([RESULT_COLUMNS, *rows]))
    for result in comparison.results:
        if result.schedule is not None:
            name = re.sub(r"[^\w-]", "_", result.solver)
            write_schedule(
                case, result.schedule, folder / "schedules" / f"{name}-seed{result.seed}.csv"
            )
    for path in (folder / "schedule.csv", folder / "schedule.xlsx"):
        if comparison.schedule is not None:
            write_schedule(case, comparison.schedule, path)
        elif path.is_file():  # an earlier run's, which must not pass for this one's
            path.replace(path.with_stem("previous-schedule"))
    write_report(comparison, folder / "report.html")


def load_results(path: str | Path) -> list[Result]:
    """The results in a folder that `save_results` wrote, or in the JSON of `run` or `solve`."""
    path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    try:
        stored = json.loads(path.read_bytes())
        return [
            Result.from_dict(each)
            for each in ([stored] if "solver" in stored else stored["results"])
        ]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} does not hold results that can be read: {error}") from error
