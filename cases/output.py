"""Writing a command's output without destroying anyone's work.

A folder that is written to gets a hidden record of the SHA-256 of each file written. A file is
replaced only while it still matches that record and is not an input of the command. Any other is
kept under a fresh name, and a note says so. A lost or damaged record can therefore cost a spare
copy, but never a file.
"""

import hashlib
import json
import logging
import os
import re
import signal
import threading
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Self

from ..models import InputError
from .notes import note

# Writing files so that a full disk or Ctrl-C leaves all of them or none, and never part of one.


class FileInUseError(InputError):
    """A file cannot be replaced, which on Windows means that another program has it open."""


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a user when the system refuses to write a file."""
    return InputError(f"cannot write {path}: {error.strerror or error}")


def draft_in(folder: Path) -> Path:
    """A hidden name that no file in the folder has."""
    return folder / f".{uuid.uuid4().hex}.tmp"


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a request to terminate back until the block, which must be brief, ends."""
    received: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other is ever interrupted
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is not None:
                handlers[number] = signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])


def write_atomically(path: Path, content: str | bytes) -> None:
    """Create or replace a file in one step. Text is written as UTF-8.

    Raises:
        FileInUseError: If the folder takes new files, but this one cannot be replaced.
        InputError: If the system refuses in any other way.
    """
    with uninterrupted(), ExitStack() as undo:
        rename(write_draft(path, content, undo), path, in_use=path)


def write_draft(path: Path, content: str | bytes, undo: ExitStack) -> Path:
    """Write a hidden file beside `path`. Unless it has been moved by then, `undo` removes it."""
    draft = draft_in(path.parent)
    _create(draft, content, undo, blame=path)
    return draft


def rename(source: Path, target: Path, *, in_use: Path) -> None:
    """Move `source` onto `target`. If that is denied, blame `in_use`, which is one of the two."""
    try:
        source.replace(target)
    except PermissionError as error:
        message = f"cannot write {in_use}: it is open in another program, or is read-only"
        raise FileInUseError(message) from error
    except OSError as error:
        raise cannot_write(in_use, error) from error


@contextmanager
def new_files(files: Mapping[Path, bytes]) -> Iterator[None]:
    """Create all of the files or none. They and their new folders go again if the block fails.

    A file that exists, even if it has only just appeared, is never replaced.
    """
    with ExitStack() as undo:
        with uninterrupted():
            for path, content in files.items():
                _create(path, content, undo, blame=path)
        yield
        undo.pop_all()


def _create(path: Path, content: str | bytes, undo: ExitStack, *, blame: Path) -> None:
    """Create a file and any folders that it needs, and tell `undo` how to remove them."""
    if isinstance(content, str):
        content = content.encode(errors="backslashreplace")  # a file's name may hold any byte
    try:
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir(exist_ok=True)
                undo.callback(_remove, folder)
        with path.open("xb") as file:
            undo.callback(_remove, path)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise cannot_write(blame, error) from error


def _remove(path: Path) -> None:
    """Remove a file, or a folder that holds nothing."""
    with suppress(OSError):
        if path.is_dir():
            path.rmdir()
        else:
            path.unlink()


logger = logging.getLogger(__name__)

RECORD_NAME = ".ppmso-written.json"
KEPT_PREFIX = "previous-"

_OPENING_BYTES = 4096
# How each kind of text file that a command writes begins, even after an edit in a spreadsheet.
_OPENINGS = {
    "schedule": rb"(?!.*(capacity|earliest))(?=.*\b(unit|task)\b).*\bstart",
    "solution of the challenge": rb"[a-z][^\s,;]* +\d+\s*(\n|\Z)",
    "table of results": rb"(?=.*\bsolver\b).*\bseed\b",
    "JSON": rb'\s*\{[\s\S]*"(format|schedule)"\s*:',
    "report": rb"<!doctype html>[\s\S]*: maintenance plan</title>",
    "MPS or LP model": rb"\* source:|name\b[\s\S]*\nrows\b|\\\* source pyomo",
    "calendar": rb"begin:vcalendar[\s\S]*-//ppmso//",
    "Microsoft Project file": rb"<\?xml[\s\S]*schemas\.microsoft\.com/project",
    "table of margins": rb"period\b.*\barea\b.*\bshort_mw",
}


class OutputFolder:
    """A folder that a command writes to. Use it in a `with` block, which saves the record.

    Args:
        path: The folder. It is created when the first file is written.
        inputs: The files that the command has read. These are kept even if they are unchanged.
    """

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = list(inputs)
        self._recorded = self._read_record()
        self._written: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if not self._written:
            return
        # The record is read again, as another command may have added to it meanwhile.
        digests = self._read_record() | self._written
        present = {name: digests[name] for name in digests if os.path.exists(self.path / name)}
        with suppress(InputError):  # without a record, the next run only keeps spare copies
            write_atomically(self.path / RECORD_NAME, json.dumps(present, indent=1) + "\n")

    def write(self, name: str, content: str | bytes) -> Path:
        """Write a file, whose name may lead into a subfolder, and return where it went.

        That is a name with the date and time if the file is open in another program, such as Excel.
        """
        return self.write_all({name: content})[name]

    def write_all(
        self, files: Mapping[str, str | bytes], retiring: Iterable[str] = ()
    ) -> dict[str, Path]:
        """Write files that belong together, each as `write` does, and return where each went.

        None is put in place until all are on the disk, and Ctrl-C waits until the last is in place.

        Args:
            files: The content of each file, by its name.
            retiring: Patterns of an earlier run's files to `retire` in the same step.
        """
        with uninterrupted(), ExitStack() as undo:
            drafts = {}
            for name, content in files.items():
                path = self.path / name
                if os.path.isdir(path):
                    raise InputError(f"cannot write {path}: it is a folder")
                drafts[name] = write_draft(path, content, undo)
            paths = {name: self._put(draft, self.path / name) for name, draft in drafts.items()}
            for pattern in retiring:
                self.retire(pattern)
        return paths

    def is_untouched(self, path: Path) -> bool:
        """Whether a command wrote this file, and nothing has changed it since."""
        recorded = self._recorded.get(self._name(path))
        return recorded is not None and recorded == _file_digest(path)

    def retire(self, pattern: str, *, always_keep: bool = False) -> None:
        """Clear away an earlier run's files, so that they cannot pass for this run's.

        Args:
            pattern: A glob. Files that were written in this `with` block, or kept, are passed over.
            always_keep: Whether even an untouched file is kept under a fresh name, not deleted.
        """
        for path in sorted(self.path.glob(pattern)):
            is_current = self._name(path) in self._written
            if is_current or path.name.startswith(KEPT_PREFIX) or not path.is_file():
                continue
            try:
                if always_keep or not self._is_disposable(path):
                    _keep(path)
                else:
                    path.unlink()
            except (InputError, OSError):
                note(f"{path} is from an earlier run, and could not be moved out of the way")

    def _put(self, draft: Path, path: Path) -> Path:
        """Move a draft to its path, or beside it if that is in use."""
        try:
            self._replace(draft, path)
        except FileInUseError:
            dated = path.with_stem(f"{path.stem}-{datetime.now():%Y-%m-%d-%H%M}")
            spare = next(each for each in _numbered(dated) if not os.path.lexists(each))
            self._replace(draft, spare)
            note(f"{path} is open in another program or is read-only; saved as {spare} instead")
            return spare
        return path

    def _replace(self, draft: Path, path: Path) -> None:
        digest = _file_digest(draft) or ""
        if _file_digest(path) != digest:
            if os.path.lexists(path) and not self._is_disposable(path):
                _keep(path)
            rename(draft, path, in_use=path)
        self._recorded[self._name(path)] = digest
        self._written[self._name(path)] = digest
        logger.info("wrote %s", path)

    def _is_disposable(self, path: Path) -> bool:
        if _is_among(path, self._inputs):
            return False
        is_empty = os.path.isfile(path) and os.path.getsize(path) == 0
        return is_empty or self.is_untouched(path)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def _read_record(self) -> dict[str, str]:
        try:
            record = json.loads((self.path / RECORD_NAME).read_bytes())
        except (OSError, ValueError):
            return {}
        if not isinstance(record, dict):
            return {}
        return record


def write_output(path: Path, content: str | bytes, inputs: Iterable[Path] = ()) -> Path:
    """Write one file as `OutputFolder.write` does, and return where it went."""
    with OutputFolder(path.parent, inputs) as folder:
        return folder.write(path.name, content)


def check_output(path: Path, schedules: Iterable[Path] = ()) -> None:
    """Refuse, before the work begins, a file that cannot be written or that is no earlier output.

    Such a file is a case, a load table or the like, and naming it was almost surely a slip.

    Args:
        path: The file that is to be written.
        schedules: The schedules that the command has read. They may be named, and will be kept.
    """
    check_writable(path.parent)
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise InputError(f"cannot write {path}: it is not a file")
    if _is_among(path, schedules) or OutputFolder(path.parent).is_untouched(path):
        return
    if not _looks_like_output(path):
        raise InputError(
            f"{path} exists and is not a schedule or a result, so it is left as it is. "
            "Choose another name."
        )


def check_writable(folder: Path) -> None:
    """Refuse, before the work begins, a folder that cannot be created or written to."""
    try:
        lineage = (folder.absolute(), *folder.absolute().parents)
        existing = next((each for each in lineage if each.exists()), folder)
        # Not tempfile, which on Windows retries in a read-only folder almost for ever.
        probe = draft_in(existing)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from error


def _keep(path: Path) -> None:
    """Move a file to a name that nothing has, and say so."""
    try:
        kept = _claim_name(path)
        try:
            rename(path, kept, in_use=path)
        except InputError:
            kept.unlink()
            raise
    except OSError as error:
        raise cannot_write(path, error) from error
    note(f"the earlier {path} is kept as {kept}")


def _claim_name(path: Path) -> Path:
    """Create an empty file under the first free name, so that no other process can take it."""
    for kept in _numbered(path.with_name(KEPT_PREFIX + path.name)):
        with suppress(FileExistsError):
            kept.touch(exist_ok=False)
            break
    return kept


def _numbered(path: Path) -> Iterator[Path]:
    """Such as plan.csv, plan-2.csv, plan-3.csv, and so on without end."""
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def _file_digest(path: Path) -> str | None:
    """The SHA-256 of a regular file, or None if there is none that can be read."""
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether one of the others is the same file, under whatever name."""
    for other in others:
        with suppress(OSError):
            if path.samefile(other):
                return True
    return False


def _looks_like_output(path: Path) -> bool:
    """A guess from the content. Either mistake is safe: the file is then refused, or kept."""
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES)
        if opening.startswith(b"PK"):
            with zipfile.ZipFile(path) as workbook:
                sheets = workbook.read("xl/workbook.xml").lower()
            return b'name="schedule"' in sheets and b'name="units"' not in sheets
    except PermissionError:  # Excel may lock a workbook even against reading
        return True
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    # Dropping byte-order marks and zero bytes makes UTF-16 readable too.
    text = opening.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"").lower()
    return not text or any(re.match(pattern, text) for pattern in _OPENINGS.values())
