"""What a study runs: a list of settings, each with its seeds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...models import Case, Request
from ..registry import Entry
from ..runner.runs import SolverRun
from .fingerprint import digest


@dataclass(frozen=True)
class Setting:
    """One solver with one set of parameters on one case, for the seeds from 1 to `seeds`."""

    case: str
    solver: str
    parameters: Mapping[str, Any]
    seeds: int
    time_limit: float | None
    case_hash: str
    solver_hash: str

    @property
    def label(self) -> str:
        """The parameters in short, such as "ants=20 rho=0.4"."""
        pairs = [f"{name}={_spell(value)}" for name, value in self.parameters.items()]
        return " ".join(pairs) or "defaults"

    @cached_property
    def _digest(self) -> str:
        """A hash of all that a run's outcome depends on, apart from its seed."""
        case = [self.case, self.case_hash]
        solver = [self.solver, self.solver_hash]
        return digest([*case, *solver, self.parameters, self.time_limit])

    def runs(self) -> list["Run"]:
        """One run for each seed."""
        return [Run(self, seed, f"{self._digest}-{seed}") for seed in range(1, self.seeds + 1)]


class Run(NamedTuple):
    """One setting with one seed. Its result is stored under `key`."""

    setting: Setting
    seed: int
    key: str


@dataclass(frozen=True)
class StudyPlan:
    """A study's settings, with the cases and solvers that they name."""

    cases: Mapping[str, Case]
    solvers: Mapping[str, Entry]
    settings: tuple[Setting, ...]

    def job(self, run: Run) -> SolverRun:
        """What a worker needs to carry out a run."""
        limit = run.setting.time_limit
        request = Request(
            seed=run.seed,
            time_limit=limit,
            parameters=dict(run.setting.parameters),
            use_all_time=limit is not None,
        )
        case, solver = self.cases[run.setting.case], self.solvers[run.setting.solver]
        return SolverRun(case, solver, request)


def _spell(value: Any) -> str:
    """A parameter's value as a study's file would have it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)
