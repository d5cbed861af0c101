"""The results folder: the stored results and schedules, with the report beside them."""

from collections.abc import Iterable
from pathlib import Path

from ...cases.output import OutputFolder
from ..results.comparison import Comparison
from ..results.storage import BEST_SCHEDULES, RESULTS_CSV, RESULTS_JSON, store_results
from .page import comparison_report
from .view import ScheduleView
from .workbook import schedule_sheets

REPORT = "report.html"
FILE_NAMES = (REPORT, RESULTS_JSON, RESULTS_CSV, *BEST_SCHEDULES)


def save_results(comparison: Comparison, folder: str | Path) -> None:
    """Write what `--out DIR` writes: the report, the results and the schedules.

    A file that ppmso did not write, or that has changed since, is kept under a name that begins
    with "previous-", and an `InputNote` says so.

    Args:
        comparison: What `run` returned.
        folder: Where to write. It is created if need be.

    Raises:
        InputError: If a file cannot be written.
    """
    write_folder(comparison, ScheduleView(comparison.case, comparison.delivered), Path(folder))


def write_folder(
    comparison: Comparison, view: ScheduleView, path: Path, inputs: Iterable[Path] = ()
) -> Path:
    """`save_results` for a command, whose `inputs` are kept. Returns where the report went."""
    with OutputFolder(path, inputs) as folder:
        store_results(comparison, folder, schedule_sheets(view))
        return folder.write(REPORT, comparison_report(comparison, view))
