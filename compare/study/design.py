"""A study as its author states it, in Python or TOML, checked and expanded into a plan."""

import logging
import math
import numbers
import os
import sys
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from ...cases import bundled_cases, load_case
from ...cases.tables.files import decode
from ...cases.tables.grid import Hints, read_bytes
from ...models import Case, InputError, Solver
from ...models.text import near_match
from ...models.validation import validate
from ..registry import BUILT_IN, ENGINES, Entry, find_solver, load_solver, share_parameters
from .store import Setting, StudyPlan, case_hash, may_call_dp, solver_hash

logger = logging.getLogger(__name__)

MAX_RUNS = 1_000_000

Grid = dict[str, list[Any]]  # the values of each parameter

KEYS = ("cases", "solvers", "seeds", "time_limit", "independent", "optimum", "grid")
_REQUIRED_KEYS = {"cases": 'cases = ["22unit"]', "solvers": 'solvers = ["aco", "mip"]'}


@dataclass(frozen=True)
class Study:
    """Every solver on every case, for each seed and each combination of parameters.

    Args:
        cases: Cases, the names of bundled ones, or paths.
        solvers: Solver objects, built-in names, or "module:Name" for your own.
        seeds: How many seeds, counted from 1. An exact solver runs once.
        time_limit: The seconds for each run, or a mapping from each solver's name, or "default",
            to its own. With None, each solver stops by its own rule.
        grid: A list of values for each parameter. A solver runs every combination of the
            parameters that it knows.
        independent: Whether `mip` and `cp` work alone. If not, each runs `dp` first.
        optimum: Known optima by the case's name, or one number for a single case. They are
            used to score the runs, and no solver sees them.
        source: Where the study was stated, for error messages.
    """

    cases: Sequence[Case | str | Path]
    solvers: Sequence[Solver | str]
    seeds: int = 1
    _: KW_ONLY
    time_limit: float | Mapping[str, float] | None = None
    grid: Mapping[str, Any] = field(default_factory=dict)
    independent: bool = True
    optimum: float | Mapping[str, float] | None = None
    source: str = field(default="study", compare=False)

    def plan(self) -> StudyPlan:
        """Load the cases and the solvers, and list what is to be run.

        Raises:
            InputError: With every mistake that was found, not only the first.
        """
        mistakes = _Mistakes(self.source)
        cases = _load_cases(self.cases, mistakes)
        solvers = _find_solvers(self.solvers, mistakes)
        grids, time_limits, optima = {}, {}, {}
        if not mistakes.has("solvers"):  # else a missing solver's parameters would be unknown too
            grids = _parse_grids(self.grid, solvers, mistakes)
            time_limits = _time_limits(self.time_limit, solvers, mistakes)
        if not mistakes.has("cases"):
            optima = _optima(self.optimum, cases, mistakes)
        self._check_values(mistakes)
        mistakes.raise_if_any()

        seeds = {name: 1 if entry.exact else int(self.seeds) for name, entry in solvers.items()}
        runs = len(cases) * sum(seeds[name] * _grid_size(grids[name]) for name in solvers)
        if runs > MAX_RUNS:
            raise InputError(
                f"{self.source}: {runs:,} runs is past the limit of {MAX_RUNS:,}; split the study"
            )
        combinations = {
            name: _combinations(entry, grids[name], mistakes) for name, entry in solvers.items()
        }
        mistakes.raise_if_any()

        logger.info("%s: planned %d runs", self.source, runs)
        case_hashes = {name: case_hash(case) for name, case in cases.items()}
        solver_hashes = {name: solver_hash(entry) for name, entry in solvers.items()}
        kinds = {name: _engine_name(entry) for name, entry in solvers.items()}
        settings = []
        for case, solver in product(cases, solvers):
            for parameters in combinations[solver]:
                has_choice = may_call_dp(kinds[solver], parameters)
                setting = Setting(
                    case=case,
                    solver=solver,
                    parameters=parameters,
                    seeds=seeds[solver],
                    time_limit=time_limits[solver],
                    case_hash=case_hashes[case],
                    solver_hash=solver_hashes[solver],
                    independent=self.independent if has_choice else None,
                )
                settings.append(setting)
        return StudyPlan(cases, solvers, tuple(settings), optima)

    def _check_values(self, mistakes: "_Mistakes") -> None:
        seeds = self.seeds
        if not _is_number(seeds, numbers.Integral) or seeds < 1:
            mistakes.add("seeds", f"must be a count of at least 1, such as 50, not {_shown(seeds)}")
        if not isinstance(self.independent, bool):
            mistakes.add("independent", f"must be true or false, not {self.independent!r}")


class _Mistakes:
    """What is wrong with a study, collected by key so that all of it is reported at once."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._by_key: dict[str, list[str]] = {}

    def add(self, key: str, problem: str) -> None:
        """Note a problem with a key's value."""
        self._by_key.setdefault(key, []).append(problem)

    def has(self, key: str) -> bool:
        """Whether a problem with this key has been noted."""
        return key in self._by_key

    @contextmanager
    def collecting(self, key: str) -> Iterator[None]:
        """Note an InputError from the block under a key, and go on after the block."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(key, problem)

    def raise_if_any(self) -> None:
        """Raise an InputError that names each problem once."""
        lines = []
        for key, problems in self._by_key.items():
            lines += [f"{self._source}: {key}: {problem}" for problem in dict.fromkeys(problems)]
        if lines:
            raise InputError(*lines)


def _load_cases(stated: Any, mistakes: _Mistakes) -> dict[str, Case]:
    """The cases by name. Files whose cases have the same name go by their paths instead."""
    loaded: list[tuple[Any, Case]] = []
    for given in _as_list(stated, "cases", mistakes):
        with mistakes.collecting("cases"):
            loaded.append((given, _load_case(given)))

    uses_of_name = Counter(case.name for _, case in loaded)
    cases: dict[str, Case] = {}
    for given, case in loaded:
        name = case.name
        if uses_of_name[name] > 1 and not isinstance(given, Case):
            name = str(given)
        if name in cases:
            mistakes.add("cases", f"'{name}' is listed twice; each case needs a name of its own")
        cases[name] = replace(case, name=name)
    return cases


def _load_case(given: Any) -> Case:
    if isinstance(given, Case):
        return validate(given)
    if isinstance(given, str | Path):
        return load_case(given)
    raise InputError(f"a case is a name or a path, in quotes, not {given!r}")


def _find_solvers(stated: Any, mistakes: _Mistakes) -> dict[str, Entry]:
    """The solvers by name."""
    solvers: dict[str, Entry] = {}
    for given in _as_list(stated, "solvers", mistakes):
        with mistakes.collecting("solvers"):
            entry = find_solver(given)
            if entry.name in solvers:
                raise InputError(
                    f"'{entry.name}' is listed twice; each solver needs a name of its own"
                )
            solvers[entry.name] = entry
    return solvers


def _engine_name(entry: Entry) -> str:
    """The built-in engine that a solver is or derives from, or else nothing."""
    ancestors = {kind.__name__ for kind in type(load_solver(entry.source)).__mro__}
    return next((name for name in ENGINES if BUILT_IN[name].partition(":")[2] in ancestors), "")


def _time_limits(
    stated: Any, solvers: Mapping[str, Entry], mistakes: _Mistakes
) -> dict[str, float | None]:
    """Each solver's seconds. A table must cover them all, or one could run for ever unnoticed."""
    if stated is None:
        return dict.fromkeys(solvers)
    if not isinstance(stated, Mapping):
        stated = {"default": stated}
    limits = {}
    for name, limit in stated.items():
        if name != "default" and name not in solvers:
            mistakes.add("time_limit", _unknown_name("solver", name, solvers))
        elif _is_number(limit, numbers.Real) and 0 < limit <= sys.float_info.max:
            limits[name] = float(limit)
        else:
            mistakes.add("time_limit", f"must be a number of seconds above 0, not {_shown(limit)}")
    missing = [name for name in solvers if name not in stated]
    if missing and "default" not in stated:
        problem = f"has none for {', '.join(missing)}; give each one, or add default = SECONDS"
        mistakes.add("time_limit", problem)
    return {name: limits.get(name, limits.get("default")) for name in solvers}


def _optima(stated: Any, cases: Mapping[str, Case], mistakes: _Mistakes) -> dict[str, float]:
    """The known optimum of each case that has one."""
    if stated is None:
        return {}
    if not isinstance(stated, Mapping):
        if len(cases) > 1:
            example = f'optimum = {{"{next(iter(cases))}" = 1234.5}}'
            mistakes.add("optimum", f"with several cases, name each one, as in {example}")
        stated = dict.fromkeys(cases, stated)
    optima = {}
    for name, value in stated.items():
        if name not in cases:
            mistakes.add("optimum", _unknown_name("case", name, cases))
        elif _is_number(value, numbers.Real) and abs(value) <= sys.float_info.max:
            optima[name] = float(value)
        else:
            mistakes.add("optimum", f"must be a number, not {_shown(value)}")
    return optima


def _unknown_name(kind: str, name: Any, known: Iterable[str]) -> str:
    """The message for a key of a table that should name one of the study's solvers or cases."""
    if name in KEYS:
        return f"put {name} above the first [table]"
    return f"the study has no {kind} '{name}'. {near_match(str(name), known)}"


def _parse_grids(stated: Any, solvers: Mapping[str, Entry], mistakes: _Mistakes) -> dict[str, Grid]:
    """For each solver, the distinct parsed values of each parameter that it knows."""
    grids: dict[str, Grid] = {name: {} for name in solvers}
    if not isinstance(stated, Mapping):
        mistakes.add("grid", "must be a table of lists, such as ants = [20, 200]")
        return grids

    for name, given in stated.items():
        takers = [entry for entry in solvers.values() if name in entry.parameters]
        if not takers:
            mistakes.add("grid", _unknown_parameter(name, solvers))
            continue
        values = _as_list(given, f"grid.{name}", mistakes)
        for entry in takers:
            with mistakes.collecting("grid"):
                parsed = [entry.parameters[name].parse(name, value) for value in values]
                grids[entry.name][name] = list(dict.fromkeys(parsed))
    return grids


def _unknown_parameter(name: str, solvers: Mapping[str, Entry]) -> str:
    """The message for a key of the grid that no solver takes."""
    if name in KEYS:
        advice = f"Put {name} above [grid]."
    else:
        known = [parameter for entry in solvers.values() for parameter in entry.parameters]
        advice = near_match(name, known)
    return f"unknown parameter '{name}' for {', '.join(solvers)}. {advice}"


def _grid_size(grid: Grid) -> int:
    return math.prod(len(values) for values in grid.values())


def _combinations(entry: Entry, grid: Grid, mistakes: _Mistakes) -> list[dict[str, Any]]:
    """Each point of a grid. A solver may refuse values together that it accepts one by one."""
    combinations = []
    for values in product(*grid.values()):
        parameters = dict(zip(grid, values, strict=True))
        with mistakes.collecting("grid"):
            combinations.append(share_parameters([entry], parameters)[entry.name])
    return combinations


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    """A value that should have been a number, as a message shows it."""
    if isinstance(value, str):
        return f"the text {value!r}; write a number without quotes"
    return repr(value)


def _as_list(given: Any, key: str, mistakes: _Mistakes) -> list[Any]:
    """The values under a key. A single value stands for a list of one."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        return [given]
    values = list(given)
    if not values:
        mistakes.add(key, "the list is empty")
    return values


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
