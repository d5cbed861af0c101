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
_EXAMPLES = {"cases": 'cases = ["22unit"]', "solvers": 'solvers = ["aco", "mip"]'}


def read_study(path: str | Path) -> Study:
    """Paths of cases, and modules of solvers, are looked for beside the file as well as in the working folder."""
    path = Path(path)
    stated = _parse(path)
    faults = [f"unknown key '{key}'. {_advice(key)}" for key in stated if key not in KEYS]
    faults += [
        f"{key} is missing; write, say, {example}"
        for key, example in _EXAMPLES.items()
        if key not in stated
    ]
    if faults:
        raise InputError(*(f"{path}: {fault}" for fault in faults))
    if (folder := str(path.parent.resolve())) not in sys.path:
        sys.path.append(folder)  # last, so that a user's file shadows no library
    cases = stated.pop("cases")
    beside = [_beside(path, case) for case in (cases if isinstance(cases, list) else [cases])]
    return Study(beside, **stated, source=str(path))


def _advice(key: str) -> str:
    return f"{near_match(key, KEYS)} A solver's parameters go under [grid]."


def _beside(path: Path, case: Any) -> Any:
    if not isinstance(case, str) or not case:
        return case
    nearby = path.parent / os.path.expanduser(case)
    # A folder that merely has a bundled case's name, such as one of results, does not stand for it.
    return (
        nearby
        if os.path.exists(nearby / "case.toml" if case in bundled_cases() else nearby)
        else case
    )


def _parse(path: Path) -> dict[str, Any]:
    text = (
        decode(read_bytes(path), path, Hints())
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .replace("\u00a0", " ")
    )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: {error}. Write one key a line, such as {_EXAMPLES['cases']}."
        ) from error
