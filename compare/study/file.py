"""Reading a study from a TOML file."""

import os
import sys
import tomllib
from pathlib import Path
from typing import Any

from ...cases import bundled_cases
from ...cases.tables.decoding import decode
from ...cases.tables.hints import Hints
from ...cases.tables.limits import read_bytes
from ...models import InputError
from ...models.text import near_match
from .design import Study

KEYS = ("cases", "solvers", "seeds", "time_limit", "grid")
_REQUIRED_KEYS = {"cases": 'cases = ["22unit"]', "solvers": 'solvers = ["aco", "mip"]'}


def read_study(path: str | Path) -> Study:
    """Read a study's TOML file.

    Cases and the modules of solvers are looked for beside the file, and in the working folder.

    Args:
        path: The file.

    Returns:
        The study. Its values are checked when it is planned or run.

    Raises:
        InputError: If the file cannot be read, lacks a key or has an unknown one.
    """
    path = Path(path)
    stated = _parse(path)
    _check_keys(path, stated)

    folder = str(path.parent.resolve())
    if folder not in sys.path:
        sys.path.append(folder)  # last, so that a user's file shadows no library

    cases = stated.pop("cases")
    if not isinstance(cases, list):
        cases = [cases]
    located = [_locate_case(case, path.parent) for case in cases]
    return Study(located, **stated, source=str(path))


def _parse(path: Path) -> dict[str, Any]:
    """Parse TOML as an editor may have saved it, in any encoding and with any line ending."""
    text = decode(read_bytes(path), path, Hints())
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = f"Write one key a line, such as {_REQUIRED_KEYS['cases']}."
        raise InputError(f"{path}: {error}. {advice}") from error


def _check_keys(path: Path, stated: dict[str, Any]) -> None:
    """Refuse unknown and missing keys, all at once."""
    problems = []
    for key in stated:
        if key not in KEYS:
            advice = f"{near_match(key, KEYS)} A solver's parameters go under [grid]."
            problems.append(f"{path}: unknown key '{key}'. {advice}")
    for key, example in _REQUIRED_KEYS.items():
        if key not in stated:
            problems.append(f"{path}: {key} is missing; write, say, {example}")
    if problems:
        raise InputError(*problems)


def _locate_case(case: Any, folder: Path) -> Any:
    """The case's path in the study file's folder if it is there, or else the case as given."""
    if not isinstance(case, str) or not case:
        return case
    nearby = folder / os.path.expanduser(case)
    evidence = nearby
    if case in bundled_cases():
        # A folder that merely has a bundled case's name, such as one of results, is not that case.
        evidence = nearby / "case.toml"
    if os.path.exists(evidence):
        return nearby
    return case
