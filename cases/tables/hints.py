"""What the reader is told about a file, where the file itself may not say."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from .limits import MAX_ROWS, FileLimits


@dataclass(frozen=True, kw_only=True)
class Hints:
    """How to read one file.

    Attributes:
        encoding: The encoding of a text file that has no byte-order mark.
        decimal: The decimal mark, "." or ",".
        day_first: Whether 03/04/2027 is in April.
        sheet: The sheet to read, if the file is a workbook.
        most_rows: The most rows with content that the table can use.
        limits: The largest text file to open.
        headers: For each header that the user has named, the column that it stands for.
        names: Names that the file is likely to hold, which settle its code page.
        foreign: Whether the file was made for another program and is being imported. A header
            close to one of ours is then no misspelling, and errors name the import's options.
    """

    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    sheet: str | None = None
    most_rows: int = MAX_ROWS
    limits: FileLimits = field(default_factory=FileLimits)
    headers: Mapping[str, str] = field(default_factory=dict)
    names: Collection[str] = ()
    foreign: bool = False
