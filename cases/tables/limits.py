"""The largest files accepted. Each limit is checked before the work that it bounds."""

from pathlib import Path
from typing import NamedTuple

from ...models import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
MAX_RISKS = 300_000_000  # over all tasks, starts, periods and scenarios; each takes 8 bytes


class FileLimits(NamedTuple):
    """The largest text file that a reader accepts."""

    size: int = MAX_FILE_BYTES
    rows: int = MAX_ROWS
    cells: int = MAX_CELLS


# An operator's load is converted a column at a time, so it may be larger than a case's tables.
LOAD_SERIES_LIMITS = FileLimits(size=150_000_000, rows=1_500_000, cells=12_000_000)


def check_limit(place: str | Path, size: int, limit: int, what: str) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise InputError(f"{place}: {size:,} {what} is past the limit of {limit:,}")


def check_rows(place: str, rows_so_far: int, limit: int) -> None:
    """Refuse a table as soon as it is too long, before its full length is known."""
    if rows_so_far > limit:
        raise InputError(f"{place}: there are more rows than the limit of {limit:,}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        check_limit(path, path.stat().st_size, limit, "bytes")
        with path.open("rb") as file:
            content = file.read(limit + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    check_limit(path, len(content), limit, "bytes")
    return content
