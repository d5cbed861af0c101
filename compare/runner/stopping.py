"""When the attempts of a portfolio are stopped before their time is up.

In `solve`, a proof or a met gap ends everything. In `run`, each row must show what its solver can
do, so after a proof a heuristic still makes its first attempt, and a prover still finds a bound of
its own. An independent prover is never stopped by another.
"""

import time

from ...models.result import Ending
from .allocation import Allocator
from .portfolio import Attempt, Portfolio, Role
from .standings import Standings
from .verifier import Verifier

ROOT_SECONDS = 2.0  # after a proof, the most that a prover gets to find a bound of its own


class StoppingRules:
    """Says why an attempt must stop, or None while it may go on.

    Attributes:
        interrupted: Whether the user has asked to stop.
    """

    def __init__(self, portfolio: Portfolio, standings: Standings, allocator: Allocator) -> None:
        self.interrupted = False
        self._portfolio = portfolio
        self._standings = standings
        self._allocator = allocator
        self._waiting_since: dict[Attempt, float] = {}  # for a prover's own bound, after a proof

    def common_ending(self) -> Ending | None:
        """Why everything must stop now."""
        portfolio, standings = self._portfolio, self._standings
        if self.interrupted:
            return "interrupted"
        if standings.proof and not portfolio.compares:
            return "stopped"
        if standings.is_infeasible and not portfolio.independent:
            return "stopped"
        gap = standings.gap
        if gap is not None and portfolio.max_gap is not None and gap <= portfolio.max_gap:
            return "finished"
        if self._must_give_up():
            return "finished"
        return None

    def ending(self, attempt: Attempt, verifier: Verifier, now: float) -> Ending | None:
        """Why one attempt, which this verifier follows, must stop now."""
        common = self.common_ending()
        if common:
            return common
        if attempt.began is None and self._is_too_late_to_begin(now):
            return "skipped"
        if self._allocator.must_make_way(attempt, now):
            return "finished"
        if self._standings.proof is None:
            return None
        if attempt.role is Role.RESUMED:
            return "finished"
        if attempt.role is Role.FIRST:
            return self._heuristic_after_proof(attempt, verifier)
        return self._prover_after_proof(attempt, verifier, now)

    def _heuristic_after_proof(self, attempt: Attempt, verifier: Verifier) -> Ending | None:
        """A heuristic is stopped when it can do no better."""
        optimum = self._standings.best
        if self._standings.is_infeasible:
            return "stopped"
        if attempt.solver.built_in is None:
            return None  # it may not ask its monitor, and would then be killed
        if optimum and verifier.best and not optimum.improves_on(verifier.best):
            return "finished"
        return None

    def _prover_after_proof(
        self, attempt: Attempt, verifier: Verifier, now: float
    ) -> Ending | None:
        """A prover is stopped once it has a bound of its own, or has been waited for."""
        if self._portfolio.independent or attempt.began is None:
            return None
        waited = now - self._waiting_since.setdefault(attempt, now)
        if verifier.last_answer.root_solved or waited > ROOT_SECONDS:
            return "stopped"
        return None

    def _must_give_up(self) -> bool:
        """Whether there is still no schedule when the time kept for the best effort begins."""
        spared = self._portfolio.give_up_seconds
        if spared is None or self._standings.best:
            return False
        if not any(attempt.began is not None for attempt in self._allocator.attempts):
            return False  # compiling may yet put off the deadline
        return time.monotonic() >= self._allocator.deadline - spared

    def _is_too_late_to_begin(self, now: float) -> bool:
        """Whether the deadline has passed, and compiling will not put it off."""
        running = self._allocator.running
        may_be_compiling = any(attempt.essential and attempt.began is None for attempt in running)
        return now >= self._allocator.deadline and not may_be_compiling
