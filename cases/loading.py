"""Finding a case by its bundled name or its path."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from ..models import Case, InputError
from ..models.text import near_match
from ..models.validation import validate
from .notes import Problems, merging_notes, note
from .reading.assembly import read_case
from .reading.source import Source, folder_source, workbook_source
from .tables.files import WORKBOOK_SUFFIXES

logger = logging.getLogger(__name__)

_DATA = Path(__file__).parent / "data"


def bundled_cases() -> list[str]:
    """List the cases that ship with the package.

    Returns:
        Their names, in alphabetical order. `load_case` takes each.
    """
    return sorted(path.parent.name for path in _DATA.glob("*/case.toml"))


def load_case(source: str | Path, *, objective: str | None = None) -> Case:
    """Read a case. What was ignored or rounded is warned of as an `InputNote`.

    Args:
        source: The name of a bundled case, or the path of a case's folder, its `case.toml`, an
            `.xlsx` workbook, or a `.json` instance of the ROADEF/EURO 2020 challenge.
        objective: The name of an objective to use in place of the case's own.

    Returns:
        The case, validated.

    Raises:
        InputError: With every fault that was found, and the file, row and column of each.
    """
    path = _locate(str(source))
    logger.info("reading the case %s", source)
    if path.suffix.lower() == ".json" and not path.is_dir():
        from .roadef.instance import read_instance

        with merging_notes():
            case = read_instance(path)
        return validate(replace(case, objective=objective)) if objective else case
    return read_tables(path, objective)


def read_tables(path: Path, objective: str | None = None) -> Case:
    """Read the case in a folder or a workbook."""
    problems = Problems()
    return read_case(_open(path, problems), problems, objective)


def load_bundled(name: str) -> Case:
    """Read a bundled case, even where the working folder has one of the same name."""
    return load_case(_DATA / name)


def _locate(source: str) -> Path:
    path = Path(os.path.expanduser(source))
    if source in bundled_cases():
        if not os.path.isfile(path / "case.toml"):
            return _DATA / source
        note(f"reading the folder {path}{os.sep}, not the bundled case of that name")
    if not source or not os.path.exists(path):
        hint = near_match(source, [*bundled_cases(), *_cases_in(path.parent)])
        raise InputError(
            f"unknown case '{source}': no bundled case, folder or file has that name. {hint}"
        )
    return path


def _cases_in(folder: Path) -> list[str]:
    try:
        paths = sorted(folder.iterdir())
    except (OSError, ValueError):
        return []
    return [
        str(path)
        for path in paths
        if path.suffix.lower() in WORKBOOK_SUFFIXES or os.path.isfile(path / "case.toml")
    ]


def _open(path: Path, problems: Problems) -> Source:
    suffix = path.suffix.lower()
    if path.is_dir():
        return folder_source(path, None, problems)
    if suffix == ".toml":
        return folder_source(path.parent, path, problems)
    if suffix in (*WORKBOOK_SUFFIXES, ".xls"):
        return workbook_source(path, problems)
    raise InputError(
        f"{path} is not a case. Give a case's folder or an .xlsx workbook; "
        "`compare import` makes one from your tables."
    )
