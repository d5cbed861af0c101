"""One fault of a case."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """A fault and where it lies, so that a reader can turn it into a file, row and column.

    Attributes:
        collection: The field of the case that holds it, or "settings".
        index: The position in that collection, if one item is at fault.
        field: The item's field, or the setting, that is at fault.
        message: What is wrong.
    """

    collection: str
    index: int | None
    field: str
    message: str
