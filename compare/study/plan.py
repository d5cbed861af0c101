"""What a study runs: settings, each with its seeds. A run's key names all that its outcome depends on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ...models import Case, Request
from ..registry import Entry
from ..runner.verifier import Job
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
        """Such as "ants=20 rho=0.4"."""
        pairs = [f"{name}={_spell(value)}" for name, value in self.parameters.items()]
        return " ".join(pairs) or "defaults"

    @cached_property
    def _digest(self) -> str:
        return digest(
            [
                self.case,
                self.case_hash,
                self.solver,
                self.solver_hash,
                self.parameters,
                self.time_limit,
            ]
        )

    def runs(self) -> list["Run"]:
        return [Run(self, seed, f"{self._digest}-{seed}") for seed in range(1, self.seeds + 1)]


class Run(NamedTuple):
    setting: Setting
    seed: int
    key: str


@dataclass(frozen=True)
class Plan:
    cases: Mapping[str, Case]
    solvers: Mapping[str, Entry]
    settings: tuple[Setting, ...]

    def job(self, run: Run) -> Job:
        limit = run.setting.time_limit
        request = Request(
            seed=run.seed,
            time_limit=limit,
            parameters=dict(run.setting.parameters),
            use_all_time=limit is not None,
        )
        return Job(self.cases[run.setting.case], self.solvers[run.setting.solver], request)


def _spell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
