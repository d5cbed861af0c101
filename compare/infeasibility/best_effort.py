"""The best effort as a worker's task. Only the worker imports its engines."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...models import Case, Monitor, Request
from .budget import Budget

if TYPE_CHECKING:
    from .least_breaking import Candidate


class BestEffortAnalysis:
    """Looks for the schedule that breaks least."""

    def prepare(self, case: Case) -> None:
        """Import CP-SAT, and compile the local search or load it from the cache."""
        from .least_breaking import compile_search

        compile_search(case)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator["Candidate"]:
        """Ever better schedules, each of which replaces the one before."""
        from .least_breaking import LeastBreakingSearch

        yield from LeastBreakingSearch(case, request.seed, Budget(monitor, request.threads))
