"""Writing files so that a full disk or Ctrl-C leaves all of them or none, and never part of one."""

import os
import signal
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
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
