"""Writing a file so that a reader sees the old one or the new one, never a part."""

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from ..models import InputError


class FileInUseError(InputError):
    """A file cannot be replaced, which on Windows means that another program has it open."""


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a user when the system refuses to write a file."""
    return InputError(f"cannot write {path}: {error.strerror or error}")


def draft_in(folder: Path) -> Path:
    """A hidden name that no file in the folder has."""
    return folder / f".{uuid.uuid4().hex}.tmp"


def write_atomically(path: Path, content: str | bytes) -> None:
    """Create or replace a file in one step. Text is written as UTF-8.

    Raises:
        FileInUseError: If the folder takes new files, but this one cannot be replaced.
        InputError: If the system refuses in any other way.
    """
    if isinstance(content, str):
        content = content.encode()
    draft = draft_in(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            rename(draft, path, in_use=path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def rename(source: Path, target: Path, *, in_use: Path) -> None:
    """Move `source` onto `target`. If that is denied, blame `in_use`, which is one of the two."""
    try:
        source.replace(target)
    except PermissionError as error:
        message = f"cannot write {in_use}: it is open in another program, or is read-only"
        raise FileInUseError(message) from error


def write_new(files: Mapping[Path, bytes]) -> None:
    """Create all of the files or none.

    A file that exists, even if it has only just appeared, is never replaced.
    """
    created: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                created.append(path)
                file.write(content)
        created = []
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        for unfinished in created:
            unfinished.unlink(missing_ok=True)
