"""Saving the edited plan, only where the command line said and under the rules of `--out`."""

import hashlib
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from ...cases.output import OutputFolder, write_output
from ..report.page import render_checked
from ..report.view import ScheduleView
from .additions import Addition, tasks_table
from .journal import Record

FILE_NAMES = ("schedule.csv", "schedule.xlsx", "report.html")  # of a folder
DATED_FILE_NAMES = ("schedule.ics", "schedule.xml")  # of that of a case with dates, too
KINDS = {
    ".csv": "Schedule",
    ".xlsx": "Workbook",
    ".txt": "Schedule",
    ".json": "Schedule",
    ".ics": "Calendar",
    ".xml": "Microsoft Project",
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

    def save(
        self, view: ScheduleView, paths: Sequence[Path], additions: Sequence[Addition] = ()
    ) -> tuple[dict[str, str], list[str]]:
        """Write a plan to some of the files, and beside them the tasks that it adds to its case.

        Returns:
            By name, the digest of each file that took it; and what was written and kept, in words.

        Raises:
            InputError: If a file cannot or must not be written.
        """
        assert view.score is not None
        with self._lock:
            for path in paths:
                self._check(path)
            contents = {
                path: render_checked(view, view.score, path.suffix.lower()) for path in paths
            }
            new_tasks = self.paths[0].with_name(f"{self.paths[0].stem}-new-tasks.csv")
            if additions:
                contents[new_tasks] = tasks_table(additions)
            with warnings.catch_warnings(record=True) as notes:
                warnings.simplefilter("always")
                written = [self._write(path, content) for path, content in contents.items()]
        messages = [f"Wrote {path}." for path in written]
        if additions:
            messages.append(f"Add the rows of {new_tasks.name} to the case's tasks: it lacks them.")
        # A file that is open in another program keeps its old plan.
        digests = {path.name: _digest(contents[path]) for path in paths if path in written}
        return digests, messages + [f"Note: {note.message}." for note in notes]

    def _write(self, path: Path, content: bytes) -> Path:
        # A schedule that was read is kept once. After that, the file holds only our own.
        inputs = () if path in self._written else self._inputs
        written = write_output(path, content, inputs)
        self._written.add(written)
        return written


def file_status(path: Path, record: Record, plan_digest: str) -> str:
    """What a file holds just now, in a few words."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return "Not saved"
    except OSError:
        return "Cannot be read"
    if path.name not in record.saved_digests:
        return "Exists, but was not saved here"
    saved = record.file_digests.get(path.name)
    if saved == "":
        return "Saved before the case changed"
    is_untouched = saved == _digest(content)
    if saved is None:  # an early journal has no digests of files
        is_untouched = OutputFolder(path.parent).is_untouched(path)
    if not is_untouched:
        return "Changed since it was saved"
    if record.saved_digests[path.name] != plan_digest:
        return "Holds another plan"
    return "Holds this plan"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
