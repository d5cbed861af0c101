"""What `--out` names: checking it before the work, and writing to it afterwards."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...cases.layouts import CASE_TABLES
from ...cases.output import check_output, write_output
from ...models import InputError
from .console import note


@dataclass(frozen=True)
class Destination:
    """Where a command writes.

    Attributes:
        path: A file or a folder.
        source: The CASE argument. That case is never written over.
        schedules: The schedules that the command has read. One that is written over is kept.
    """

    path: Path
    source: str
    schedules: Sequence[Path] = ()

    @property
    def suffix(self) -> str:
        """The file's suffix in lower case, or nothing for a folder."""
        if os.path.isdir(self.path):
            return ""
        return self.path.suffix.lower()

    def check(self, suffixes: Sequence[str], names: Sequence[str]) -> None:
        """Refuse all but a file with one of `suffixes`, or a folder that can take `names`."""
        if not self.suffix:
            self.check_folder(names)
        elif self.suffix in suffixes:
            self.check_file(self.path)
        else:
            choices = ", ".join(suffixes)
            raise InputError(f"--out {self.path}: give a folder, or a file that ends in {choices}")

    def check_folder(self, names: Sequence[str]) -> None:
        """Refuse a folder in which files of these names cannot safely be written."""
        for name in names:
            self.check_file(self.path / name)

    def check_file(self, path: Path) -> None:
        """Refuse a file that belongs to the case, cannot be written, or is no earlier output."""
        if self._belongs_to_case(path):
            raise InputError(f"--out {path} would overwrite the case itself; choose another name")
        check_output(path, self.schedules)

    def write(self, content: str | bytes, name_in_folder: str = "") -> None:
        """Write one file, and say where it went. It takes the given name if this is a folder."""
        path = self.path
        if not self.suffix:
            path /= name_in_folder
        written = write_output(path, content, self.schedules)
        note(f"Wrote {written}.")

    def _belongs_to_case(self, path: Path) -> bool:
        """Whether a file is the case or would be read as one of its tables, even a new one."""
        source = Path(os.path.realpath(os.path.expanduser(self.source)))
        if Path(os.path.realpath(path)) == source:
            return True
        if source.suffix.lower() == ".toml":
            source = source.parent
        is_beside_case = Path(os.path.realpath(path.parent)) == source
        return is_beside_case and any(path.stem.lower() == table.name for table in CASE_TABLES)
