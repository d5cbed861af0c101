"""Finding a case by its bundled name or its path."""

import os
from pathlib import Path

from ..models import Case, InputError
from ..models.text import near_match
from .notes import Problems, note
from .reading.assembly import read_case
from .reading.source import Source, folder_source, workbook_source
from .tables.files import WORKBOOK_SUFFIXES

_DATA = Path(__file__).parent / "data"


def bundled_cases() -> list[str]:
    """The names of the cases that ship with the package."""
    return sorted(path.parent.name for path in _DATA.glob("*/case.toml"))


def load_case(source: str | Path) -> Case:
    """Read a bundled case by its name, or the case in a folder, its case.toml or an .xlsx workbook.

    Raises InputError with every fault and its place. What was ignored or rounded is warned of as an InputNote.
    """
    problems = Problems()
    return read_case(_locate(str(source), problems), problems)


def load_bundled(name: str) -> Case:
    """A bundled case, even where the working folder has one of the same name."""
    return load_case(_DATA / name)


def _locate(source: str, problems: Problems) -> Source:
    path = Path(os.path.expanduser(source))
    if source in bundled_cases():
        if os.path.isfile(path / "case.toml"):
            note(f"reading the folder {path}{os.sep}, not the bundled case of that name")
        else:
            path = _DATA / source
    if not source or not os.path.exists(path):
        raise InputError(_not_found(source, path))
    if path.is_dir():
        return folder_source(path, None, problems)
    if path.suffix.lower() == ".toml":
        return folder_source(path.parent, path, problems)
    if path.suffix.lower() in (*WORKBOOK_SUFFIXES, ".xls"):
        return workbook_source(path, problems)
    raise InputError(
        f"{path} is not a case. Give a case's folder or an .xlsx workbook; `compare import` makes one from your tables."
    )


def _not_found(source: str, path: Path) -> str:
    try:
        nearby = [
            str(each)
            for each in sorted(path.parent.iterdir())
            if each.suffix.lower() in WORKBOOK_SUFFIXES or os.path.isfile(each / "case.toml")
        ]
    except (OSError, ValueError):
        nearby = []
    return f"unknown case '{source}': no bundled case, folder or file has that name. " + near_match(
        source, [*bundled_cases(), *nearby]
    )
