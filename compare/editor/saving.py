"""Saving the edited plan, only where the command line said and under the rules of `--out`."""

import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from ...cases.output import write_output
from ...cases.writing import render_schedule
from ..report.page import check_report
from ..report.view import ScheduleView
from ..report.workbook import schedule_sheets

FILE_NAMES = ("schedule.csv", "schedule.xlsx", "report.html")  # of a folder
KINDS = {
    ".csv": "Schedule",
    ".xlsx": "Workbook",
    ".txt": "Schedule",
    ".json": "Schedule",
    ".html": "Report",
}


class Saver:
    """The files that a session may write. The page can choose among them, and name no other.

    Args:
        paths: The files, each with a suffix among `KINDS`.
        check: Raises `InputError` for a file that must not be written.
        inputs: The schedules that the command has read. One that is written over is kept.
    """

    def __init__(
        self, paths: Sequence[Path], check: Callable[[Path], None], inputs: Sequence[Path] = ()
    ) -> None:
        self.paths = paths
        self._check = check
        self._inputs = inputs
        self._written: set[Path] = set()
        self._lock = threading.Lock()

    def save(self, view: ScheduleView, paths: Sequence[Path]) -> list[str]:
        """Write a plan to some of the files, and say what was written and what was kept.

        Raises:
            InputError: If a file cannot or must not be written.
        """
        with self._lock:
            for path in paths:
                self._check(path)
            contents = {path: _render(view, path.suffix.lower()) for path in paths}
            with warnings.catch_warnings(record=True) as notes:
                warnings.simplefilter("always")
                written = [self._write(path, content) for path, content in contents.items()]
        messages = [f"Wrote {path}." for path in written]
        return messages + [f"Note: {note.message}." for note in notes]

    def _write(self, path: Path, content: bytes) -> Path:
        # A schedule that was read is kept once. After that, the file holds only our own.
        inputs = () if path in self._written else self._inputs
        written = write_output(path, content, inputs)
        self._written.add(written)
        return written


def _render(view: ScheduleView, suffix: str) -> bytes:
    assert view.schedule is not None and view.score is not None
    if suffix == ".html":
        return check_report(view, view.score)
    if suffix == ".xlsx":
        return render_schedule(view.case, view.schedule, suffix, sheets=schedule_sheets(view))
    return render_schedule(view.case, view.schedule, suffix)
