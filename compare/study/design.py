"""A study as its author states it, checked and expanded into a plan."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from ...cases import load_case
from ...models import Case, InputError, Solver
from ...models.text import near_match
from ...models.validation import validate
from ..registry import Entry, find_solver, share_parameters
from .fingerprint import case_hash, solver_hash
from .plan import Plan, Setting

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Study:
    """Every solver on every case, for each seed and each combination of the grid's parameters that the solver knows.

    An exact solver runs with one seed. Without a `time_limit`, each solver stops by its own rule.
    """

    cases: Sequence[Case | str | Path]
    solvers: Sequence[Solver | str]
    seeds: int = 1
    _: KW_ONLY
    time_limit: float | None = None
    grid: Mapping[str, Any] = field(default_factory=dict)
    source: str = field(default="study", compare=False)  # where it was stated, for messages

    def plan(self) -> Plan:
        """Load the cases and the solvers, or raise InputError with every fault."""
        faults = _Faults(self.source)
        cases, solvers = self._cases(faults), self._solvers(faults)
        grids = self._grids(solvers, faults) if not faults.under("solvers") else {}
        if not _is_number(self.seeds, numbers.Integral) or self.seeds < 1:
            faults.add(
                "seeds", f"must be a count of at least 1, such as 50, not {_shown(self.seeds)}"
            )
        if self.time_limit is not None and not (
            _is_number(self.time_limit) and 0 < self.time_limit < math.inf
        ):
            faults.add(
                "time_limit", f"must be a number of seconds above 0, not {_shown(self.time_limit)}"
            )
        faults.raise_()
        seeds = {name: 1 if entry.exact else int(self.seeds) for name, entry in solvers.items()}
        size = len(cases) * sum(
            seeds[name] * math.prod(map(len, grid.values())) for name, grid in grids.items()
        )
        if size > MAX_RUNS:
            raise InputError(
                f"{self.source}: {size:,} runs is past the limit of {MAX_RUNS:,}; split the study"
            )
        combinations = [
            (name, each)
            for name in solvers
            for each in _combinations(solvers[name], grids[name], faults)
        ]
        faults.raise_()
        limit = None if self.time_limit is None else float(self.time_limit)
        case_hashes = {name: case_hash(case) for name, case in cases.items()}
        code_hashes = {name: solver_hash(entry) for name, entry in solvers.items()}
        settings = (
            Setting(case, name, parameters, seeds[name], limit, content, code_hashes[name])
            for case, content in case_hashes.items()
            for name, parameters in combinations
        )
        return Plan(cases, solvers, tuple(settings))

    def _cases(self, faults: "_Faults") -> dict[str, Case]:
        loaded: list[tuple[Any, Case]] = []
        for given in _listed(self.cases, "cases", faults):
            with faults.at("cases"):
                if not isinstance(given, Case | str | Path):
                    raise InputError(f"a case is a name or a path, in quotes, not {given!r}")
                loaded.append(
                    (given, validate(given) if isinstance(given, Case) else load_case(given))
                )
        shared = Counter(case.name for _, case in loaded)
        cases: dict[str, Case] = {}
        for given, case in loaded:
            name = case.name if shared[case.name] == 1 or isinstance(given, Case) else str(given)
            if name in cases:
                faults.add("cases", f"'{name}' is listed twice; each case needs a name of its own")
            cases[name] = replace(case, name=name)
        return cases

    def _solvers(self, faults: "_Faults") -> dict[str, Entry]:
        solvers: dict[str, Entry] = {}
        for given in _listed(self.solvers, "solvers", faults):
            with faults.at("solvers"):
                entry = find_solver(given)
                if entry.name in solvers:
                    raise InputError(
                        f"'{entry.name}' is listed twice; each solver needs a name of its own"
                    )
                solvers[entry.name] = entry
        return solvers

    def _grids(
        self, solvers: Mapping[str, Entry], faults: "_Faults"
    ) -> dict[str, dict[str, list[Any]]]:
        """For each solver, the distinct parsed values of each parameter that it knows."""
        grids: dict[str, dict[str, list[Any]]] = {name: {} for name in solvers}
        if not isinstance(self.grid, Mapping):
            faults.add("grid", "must be a table of lists, such as ants = [20, 200]")
            return grids
        known = [name for entry in solvers.values() for name in entry.parameters]
        for name, given in self.grid.items():
            if name not in known:
                above = (
                    f"Put {name} above [grid]."
                    if name in ("seeds", "time_limit")
                    else near_match(name, known)
                )
                faults.add("grid", f"unknown parameter '{name}' for {', '.join(solvers)}. {above}")
                continue
            values = _listed(given, f"grid.{name}", faults)
            for entry in (entry for entry in solvers.values() if name in entry.parameters):
                with faults.at("grid"):
                    parsed = [entry.parameters[name].parse(name, value) for value in values]
                    grids[entry.name][name] = list(dict.fromkeys(parsed))
        return grids


def _combinations(
    entry: Entry, grid: Mapping[str, list[Any]], faults: "_Faults"
) -> Iterator[dict[str, Any]]:
    """A solver may refuse values together that it accepts one by one."""
    for values in product(*grid.values()):
        with faults.at("grid"):
            yield share_parameters([entry], dict(zip(grid, values, strict=True)))[entry.name]


def _is_number(value: Any, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    return (
        f"the text {value!r}; write a number without quotes"
        if isinstance(value, str)
        else repr(value)
    )


def _listed(given: Any, key: str, faults: "_Faults") -> list[Any]:
    """A single value stands for a list of one."""
    values = (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        else [given]
    )
    if not values:
        faults.add(key, "the list is empty")
    return values


class _Faults:
    def __init__(self, source: str) -> None:
        self._source = source
        self._found: dict[tuple[str, str], None] = {}

    def add(self, key: str, problem: str) -> None:
        self._found[key, problem] = None

    def under(self, key: str) -> bool:
        return any(key == place for place, _ in self._found)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(key, problem)

    def raise_(self) -> None:
        if self._found:
            raise InputError(*(f"{self._source}: {key}: {problem}" for key, problem in self._found))
