"""The file that keeps a session's edits, so that nothing is lost when the server ends.

It is replaced in one step before an edit is acknowledged. A lock keeps a second server off it, and
the system frees that lock however the first one ends.
"""

import glob
import hashlib
from pathlib import Path
from typing import Self

import msgspec
from filelock import FileLock, Timeout

from ...cases.atomic import cannot_write, write_atomically
from ...cases.notes import note
from ...cases.output import OutputFolder
from ...models import InputError, Outage, Schedule
from .history import History
from .reference import Reference

JOURNAL_FORMAT = 1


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
