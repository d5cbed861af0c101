"""What the reader is told about a file, where the file itself may not say."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from .limits import MAX_ROWS


@dataclass(frozen=True, kw_only=True)
class Hints:
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    day_first: bool | None = None
    sheet: str | None = None
    most_rows: int = MAX_ROWS
    headers: Mapping[str, str] = field(
        default_factory=dict
    )  # the file's own header, and our column for it
    names: Collection[str] = ()  # names that the file is likely to hold, which settle its code page
    foreign: bool = (
        False  # made for another program: a header close to one of ours is no misspelling
    )
