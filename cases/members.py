"""A group's units in one cell: 15+16. A name that holds a + may stand in quotation marks."""

import csv
import re
from collections.abc import Collection, Sequence

from .notes import quoted
from .tables.grid import CellError


class Members:
    def __init__(self, units: Collection[str]) -> None:
        self._units = units
        self._most_parts = 1 + max((name.count("+") for name in units), default=0)

    def join(self, names: Sequence[str]) -> str:
        if self._most_parts == 1 and not any(
            '"' in name or "\n" in name or "\r" in name for name in names
        ):
            return "+".join(names)
        return "+".join('"' + name.replace('"', '""') + '"' for name in names)

    def split(self, cell: str) -> list[str]:
        """The names in a cell. Unknown ones are returned as they are, for validation to name."""
        readings = self._readings(cell.split("+"))
        if len(readings) > 1:
            one, other = map(self.join, readings)
            raise CellError(
                f"{quoted(cell)} is ambiguous, as some units have a + in their name. Write {one} or {other}."
            )
        if readings:
            return list(readings[0])
        listed = [name.strip() for name in re.split("[,;\n]", cell)]
        if all(name in self._units for name in listed):
            return listed
        try:
            return [
                name.strip()
                for name in next(csv.reader([cell], delimiter="+", skipinitialspace=True))
            ]
        except csv.Error:
            raise CellError(f"{quoted(cell)} is not a list of units such as 15+16") from None

    def _readings(self, parts: list[str]) -> list[tuple[str, ...]]:
        """Up to two ways to join the parts into known names."""
        ways: list[list[tuple[str, ...]]] = [[()]]
        for end in range(1, len(parts) + 1):
            names = {
                start: "+".join(parts[start:end]).strip()
                for start in range(max(0, end - self._most_parts), end)
            }
            ways.append(
                [
                    (*way, name)
                    for start, name in names.items()
                    if name in self._units
                    for way in ways[start]
                ][:2]
            )
            if end >= self._most_parts:
                ways[end - self._most_parts] = []  # out of reach, and large in a large group
        return ways[-1]
