"""Keeping a session's edits, taking them up though the case has changed, and saving the plan.

The journal is replaced in one step before an edit is acknowledged. A lock keeps a second server
off it, and the system frees that lock however the first one ends.
"""

import glob
import hashlib
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import msgspec
from filelock import FileLock, Timeout
from msgspec.structs import replace

from ...cases.notes import note
from ...cases.output import OutputFolder, cannot_write, write_atomically, write_output
from ...models import Case, InputError, Outage, Schedule
from ...models.text import counted, listing
from ..report.page import render_checked
from ..report.view import ScheduleView
from ..study.store import case_hash
from .edits import (
    Addition,
    Draft,
    History,
    Step,
    fitted,
    fitted_outage,
    fitted_with_notes,
    tasks_table,
    with_additions,
)
from .scoring import Reference

JOURNAL_FORMAT = 1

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


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """All that a session keeps.

    Attributes:
        case_hash: The hash of the case, by which a change to it is noticed.
        starting: The plan with which the edits are compared.
        history: The edits.
        read_digest: The digest of the schedule that the command read, if it read one.
        saved_digests: For each file's name, that of the schedule that was last saved in it.
        file_digests: For each file's name, that of the bytes that were last saved in it. It is
            empty text if the case has changed since.
        reference: The best plan and bound without pins, as far as they are known.
        format: The version of this layout.
    """

    case_hash: str
    starting: tuple[Outage, ...]
    history: History
    read_digest: str = ""
    saved_digests: dict[str, str] = msgspec.field(default_factory=dict)
    file_digests: dict[str, str] = msgspec.field(default_factory=dict)
    reference: Reference | None = None
    format: int = JOURNAL_FORMAT


class _Version(msgspec.Struct):
    """The part of a journal that every release can read."""

    format: int


def schedule_digest(schedule: Schedule) -> str:
    """A hash of a schedule's outages, whatever their order."""
    outages = sorted(schedule, key=lambda outage: outage.task)
    return hashlib.sha256(msgspec.json.encode(outages, enc_hook=int)).hexdigest()


class Journal:
    """The journal of one case and schedule. Use it in a `with` block, which holds its lock.

    Args:
        folder: Where the session's files are saved.
        subject: What is edited. Sessions with different subjects can share a folder.
    """

    def __init__(self, folder: Path, subject: str) -> None:
        key = hashlib.sha256(subject.encode(errors="backslashreplace")).hexdigest()[:12]
        self.path = folder / f".ppmso-edits-{key}.json"
        self._lock = FileLock(self.path.with_suffix(".lock"), thread_local=False)

    def __enter__(self) -> Self:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                "another `compare edit` already has this plan open. Use its page, stop it, "
                "or give this one another --out."
            ) from None
        except OSError as error:
            raise cannot_write(self.path, error) from error
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def read(self) -> Record | None:
        """What an earlier run kept, if anything. A damaged journal is set aside with a note.

        Raises:
            InputError: If the journal cannot be opened, or a later release wrote it.
        """
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
        try:
            if msgspec.json.decode(content, type=_Version).format > JOURNAL_FORMAT:
                raise InputError(f"{self.path} is from a newer ppmso; upgrade, or give --fresh")
            return msgspec.json.decode(content, type=Record)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            note(f"{self.path} is damaged, so the earlier edits cannot be resumed")
            self.set_aside()
            return None

    def write(self, record: Record) -> None:
        """Replace the journal in one step."""
        write_atomically(self.path, msgspec.json.encode(record, enc_hook=int))

    def set_aside(self) -> None:
        """Keep the journal, if there is one, under another name."""
        with OutputFolder(self.path.parent) as folder:
            folder.retire(glob.escape(self.path.name), always_keep=True)


# Resuming


def new_record(case: Case, schedule: Schedule) -> Record:
    """The record of a session that begins with a schedule that fits the case."""
    return Record(
        case_hash=case_hash(case), starting=schedule.outages, history=History(schedule.outages)
    )


def opening_record(case: Case, given: Schedule | None, earlier: Record | None) -> Record | None:
    """What a session begins with. Whatever is resumed or adjusted is told in notes.

    Args:
        case: The case as it is now.
        given: The schedule that the command has read, if any.
        earlier: What an earlier run of the same command kept, if any.

    Returns:
        None if there is no plan yet, so that the case must first be solved.

    Raises:
        InputError: If the schedule is ambiguous, or it or the earlier edits are of another case.
    """
    if earlier is None:
        if given is None:
            return None
        record = new_record(case, fitted_with_notes(case, given, "the schedule"))
        return replace(record, read_digest=schedule_digest(given))

    if earlier.history.done:
        edits = counted(earlier.history.done, "edit")
        note(f"resumed the earlier session, with its {edits}; --fresh would start again")
    record = _for_case(case, earlier)
    own_digests = [record.read_digest, *record.saved_digests.values()]
    if given is None or schedule_digest(given) in own_digests:
        return record
    return _with_new_start(case, record, given)


def _for_case(case: Case, record: Record) -> Record:
    """The record with every outage fitted to the case, and no bound if the case is another."""
    present_hash = case_hash(case)
    if record.case_hash != present_hash:
        if not any(outage.task in case.task_by_name for outage in record.starting):
            raise InputError(
                f"the earlier edits are of another case called {case.name}; "
                "give --fresh to set them aside, or another --out"
            )
        note("the case has changed since the last session; the plan is scored on the new case")
        schedule, _, additions = record.history.draft()
        larger = with_additions(case, _still_new(case, additions))
        fitted_with_notes(larger, schedule, "the edited plan")
        outdated = dict.fromkeys(record.saved_digests, "")
        record = replace(record, case_hash=present_hash, reference=None, file_digests=outdated)
    history = replace(
        record.history,
        first=fitted(case, Schedule(record.history.first)).outages,
        steps=tuple(_fitted_steps(case, record.history.steps)),
    )
    starting = fitted(case, Schedule(record.starting))
    return replace(record, starting=starting.outages, history=history)


def _fitted_steps(case: Case, steps: Sequence[Step]) -> Iterator[Step]:
    larger = case
    for step in steps:
        additions = step.additions and _still_new(case, step.additions)
        if additions is not None:
            larger = with_additions(case, additions)
        tasks = larger.task_by_name
        kept = [outage for outage in step.outages if outage.task in tasks]
        yield replace(
            step,
            outages=tuple(fitted_outage(case, tasks[outage.task], outage) for outage in kept),
            pinned=tuple(name for name in step.pinned if name in tasks),
            additions=additions,
        )


def _still_new(case: Case, additions: Sequence[Addition]) -> tuple[Addition, ...]:
    """The added tasks that the case can still take, and has not since been given itself."""
    kept = []
    for addition in additions:
        with suppress(InputError):
            kept.append(addition.checked(case))
    return tuple(kept)


def _with_new_start(case: Case, record: Record, given: Schedule) -> Record:
    """Go on from a schedule that was changed elsewhere, by a step that can be undone."""
    edited = record.history.draft()
    added = edited.schedule.outages[len(case.tasks) :]
    whole = Schedule([*given, *(each for each in added if each.task not in given.by_task)])
    schedule = fitted_with_notes(with_additions(case, edited.additions), whole, "the schedule")
    starting = schedule.outages[: len(case.tasks)]
    history = History(starting)
    if record.history.steps:
        note(
            "the schedule has changed since the last session, and is now the starting plan; "
            "Undo brings back the plan as you had edited it"
        )
        old, new = edited.schedule.by_task, schedule.by_task
        freed = sorted(name for name in edited.pins if old[name] != new[name])
        if freed:
            tasks = with_additions(case, edited.additions).task_by_name
            labels = [tasks[name].label for name in freed]
            note(f"unpinned {listing(labels)}, which the changed schedule has elsewhere")
        draft = Draft(schedule, edited.pins.difference(freed), edited.additions)
        history = record.history.leading_to(draft, "reading the changed schedule")
    return replace(record, starting=starting, history=history, read_digest=schedule_digest(given))


# Saving, only where the command line said and under the rules of `--out`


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
