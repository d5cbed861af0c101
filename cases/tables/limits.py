"""The largest files accepted. Each limit is checked before the work that it bounds."""

from pathlib import Path

from ...models import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000


def check_limit(place: str | Path, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{place}: {size:,} {what} is past the limit of {limit:,}")


def check_rows(place: str, rows_so_far: int, limit: int) -> None:
    if rows_so_far > limit:
        raise InputError(f"{place}: there are more rows than the limit of {limit:,}")


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        check_limit(path, path.stat().st_size, MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    check_limit(path, len(content), MAX_FILE_BYTES, "bytes")
    return content
