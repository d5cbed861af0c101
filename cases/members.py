"""A group's units in one cell, such as 15+16. A name with a + may stand in quotation marks."""

import csv
import re
from collections.abc import Collection, Sequence

from .notes import quoted
from .tables.grid import CellError


class Members:
    """Writes and reads lists of units. It needs the fleet's names, as a name may hold a +."""

    def __init__(self, units: Collection[str]) -> None:
        self._units = units
        self._most_parts = 1 + max((name.count("+") for name in units), default=0)

    def join(self, names: Sequence[str]) -> str:
        """The cell that lists the names."""
        needs_quotes = self._most_parts > 1 or re.search('["\r\n]', "".join(names))
        if needs_quotes:
            names = ['"' + name.replace('"', '""') + '"' for name in names]
        return "+".join(names)

    def split(self, cell: str) -> list[str]:
        """The names in a cell. Unknown ones are returned as they are, for validation to name."""
        readings = self._readings(cell.split("+"))
        if len(readings) > 1:
            one, other = map(self.join, readings)
            raise CellError(
                f"{quoted(cell)} is ambiguous, as some units have a + in their name. "
                f"Write {one} or {other}."
            )
        if readings:
            return list(readings[0])
        listed = [name.strip() for name in re.split("[,;\n]", cell)]
        if all(name in self._units for name in listed):
            return listed
        try:
            names = next(csv.reader([cell], delimiter="+", skipinitialspace=True))
        except csv.Error:
            raise CellError(f"{quoted(cell)} is not a list of units such as 15+16") from None
        return [name.strip() for name in names]

    def _readings(self, parts: list[str]) -> list[tuple[str, ...]]:
        """Up to two ways to join the parts into known names (the word-break problem)."""
        # readings_of[n] holds the ways to read the first n parts.
        readings_of: list[list[tuple[str, ...]]] = [[()]]
        for end in range(1, len(parts) + 1):
            readings: list[tuple[str, ...]] = []
            for start in range(max(0, end - self._most_parts), end):
                name = "+".join(parts[start:end]).strip()
                if name in self._units:
                    readings += [(*earlier, name) for earlier in readings_of[start]]
            readings_of.append(readings[:2])
            if end >= self._most_parts:
                # No later name reaches back this far, and a large group's readings are large.
                readings_of[end - self._most_parts] = []
        return readings_of[-1]
