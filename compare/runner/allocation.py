"""Which solver gets the next free core, and for how long.

1. Each heuristic makes a first attempt with each seed, until it stagnates or its share of the time
   is over. On a small case it soon makes way if it finds nothing, or if `solve` has no other core.
2. Meanwhile the lead prover, the first that does not decline, has a core to itself until the end.
   With one core, it has the longest turn.
3. The other provers have a turn after the first attempts. Where `dp` has taken the case, `mip` and
   `cp` seldom add to its bound, so their turn is brief.
4. While there is no proof, every core that is left resumes a heuristic from its best schedule.

This module only decides: it is told the time, and starts nothing.
"""

import enum
import math
from collections import deque
from collections.abc import Callable

from ..registry import Entry
from .portfolio import Attempt, Portfolio, Role
from .standings import Standings

LEAST_SECONDS = 0.2  # of solving, for an attempt that is made at all
LEAST_TURN_SECONDS = 1.0  # for a prover's turn or a resumed attempt, if that much is left
PROVER_START_SECONDS = 1.2  # a prover's imports take about this long, so it is not started later
IDLE_CORE_START_SECONDS = 0.4  # the same where it takes no time from any other solver
HEAD_START_SECONDS = 2.0  # on a small case, a heuristic may be paused for a prover after this
SINGLE_THREADED = ("dp", "mip")
CORES_PER_PROVER_THREAD = 3  # any other prover gets a third of the cores, beside a heuristic


class Scale(enum.Enum):
    """How far a case is from a proof, as far as its size tells."""

    SMALL = "a proof is likely"
    LARGE = "a proof is unlikely, but the provers can bound it"
    HUGE = "the engines cannot even build their models"


# The share of the time for the first attempts, while provers wait for their turn. On a large fleet
# it is short if the heuristics can be resumed, which leaves them one long run afterwards.
FIRST_ATTEMPTS_SHARE = {Scale.SMALL: 0.5, Scale.LARGE: 0.15, Scale.HUGE: 0.85}
# Those who wait for a core split the time that is left in proportion to these weights.
LEAD_WEIGHT, TURN_WEIGHT, BRIEF_WEIGHT = 10, 5, 1
RESUMING_WEIGHT = {Scale.SMALL: 2, Scale.LARGE: 10, Scale.HUGE: 0}


class Allocator:
    """Hands out the cores and the time of one portfolio.

    Args:
        portfolio: What is to run.
        standings: What is known so far. The caller keeps it up to date.
        scale: The size of the case.
        deadline: When all must be over, on the same clock as each `now`.

    Attributes:
        attempts: All that have been started, in order.
        running: Those of them that have not finished.
        waiting_heuristics: The solvers and seeds that have not had a first attempt.
        waiting_provers: The provers that have not had their turn.
    """

    def __init__(
        self, portfolio: Portfolio, standings: Standings, scale: Scale, deadline: float
    ) -> None:
        self.deadline = deadline
        self.attempts: list[Attempt] = []
        self.running: list[Attempt] = []
        heuristics = [solver for solver in portfolio.solvers if not solver.exact]
        self.waiting_heuristics = deque(
            (solver, seed) for seed in portfolio.seeds for solver in heuristics
        )
        self.waiting_provers = [solver for solver in portfolio.solvers if solver.exact]
        self._portfolio = portfolio
        self._standings = standings
        self._scale = scale
        self._all_resumable = all(solver.name in portfolio.resumable for solver in heuristics)
        self._first_attempt_count = len(self.waiting_heuristics)
        self._first_attempts_began: float | None = None
        self._prover_attempts: list[Attempt] = []
        self._resumable: dict[tuple[str, int], Attempt] = {}  # each seed's latest attempt
        # A Python function as the objective must not be called on two threads at once.
        self._is_inline = callable(portfolio.case.objective)
        self._cores = 1 if self._is_inline else portfolio.threads

    def next_attempt(self, now: float) -> Attempt | None:
        """The attempt to start now, if a core is free and some solver can use it."""
        if self._free_cores() == 0:
            return None
        choices: list[Callable[[float], Attempt | None]] = [self._first_attempt, self._prover_turn]
        if self._prover_goes_first(now):
            choices.reverse()
        for choose in [*choices, self._resumption]:
            attempt = choose(now)
            if attempt:
                attempt.essential = self._nothing_has_run()
                self.attempts.append(attempt)
                self.running.append(attempt)
                return attempt
        return None

    def begin(self, attempt: Attempt, now: float) -> None:
        """Set the time limit of an attempt that is ready to solve."""
        attempt.began = now
        left = self.deadline - now
        if attempt.role is Role.FIRST:
            seconds = self._first_attempt_seconds(now)
        elif attempt.role is Role.PROVER:
            seconds = max(self._prover_share(attempt) * left, LEAST_TURN_SECONDS)
        else:
            seconds = max(attempt.share * left, LEAST_TURN_SECONDS)
        attempt.time_limit = max(min(seconds, left), LEAST_SECONDS)

    def finish(self, attempt: Attempt) -> None:
        """Free the cores of an attempt that has its result."""
        assert attempt.result is not None
        self.running.remove(attempt)
        ended_early = attempt.result.seconds < attempt.time_limit / 2
        if attempt.failed or (attempt.role is Role.RESUMED and ended_early):
            self._resumable.pop((attempt.solver.name, attempt.seed), None)

    def due_provers(self) -> list[Entry]:
        """The waiting provers that are to have a turn. Only a comparison has pointless ones."""
        if self._portfolio.compares or self._scale is Scale.SMALL:
            return self.waiting_provers
        return [solver for solver in self.waiting_provers if not self._is_brief(solver)]

    def has_active_provers(self) -> bool:
        """Whether some prover is running or is still to have its turn."""
        return bool(self.due_provers() or self._running(Role.PROVER))

    def all_provers_declined(self) -> bool:
        """Whether there are provers, and each has turned the case down."""
        asked = self._prover_attempts
        return bool(asked) and not self.waiting_provers and all(each.declined for each in asked)

    def must_make_way(self, attempt: Attempt, now: float) -> bool:
        """Whether a heuristic's first attempt at a small case should pause for a prover."""
        if attempt.role is not Role.FIRST or attempt.began is None:
            return False
        if self._scale is not Scale.SMALL or attempt.solver.name not in self._portfolio.resumable:
            return False
        if not self.due_provers() or now - attempt.began < HEAD_START_SECONDS:
            return False
        if self._standings.best is None:
            return True  # there may be no schedule, which only a prover can show
        return not self._portfolio.compares and not self._running(Role.PROVER)

    def _running(self, role: Role) -> list[Attempt]:
        return [attempt for attempt in self.running if attempt.role is role]

    def _free_cores(self) -> int:
        return self._cores - sum(attempt.threads for attempt in self.running)

    def _nothing_has_run(self) -> bool:
        """Whether no solver has taken the case yet. The first one runs however late it is."""
        return all(attempt.declined for attempt in self.attempts)

    def _has_time(self, now: float, seconds: float) -> bool:
        """Whether an attempt that needs this long may be started."""
        return self.deadline - now > seconds or self._nothing_has_run()

    def _prover_goes_first(self, now: float) -> bool:
        """Whether a free core goes to a waiting prover before a waiting heuristic."""
        if self._is_inline:  # they decline at once, and then the heuristics have all the time
            return True
        if self._first_attempts_began is not None and now >= self._first_attempts_end():
            return True
        if self._heuristics_take_every_core() or not self._running(Role.FIRST):
            return False
        # A heuristic that is not ready may be compiling, and its next seed would only wait for it.
        is_compiling = any(attempt.began is None for attempt in self._running(Role.FIRST))
        return is_compiling or not self._running(Role.PROVER)

    def _heuristics_take_every_core(self) -> bool:
        """Whether the provers can do too little to be worth one of only a few cores."""
        return self._scale is Scale.HUGE and self._cores < 4

    def _first_attempt(self, now: float) -> Attempt | None:
        """The next seed's first attempt, on its share of the cores that no prover wants."""
        if not self.waiting_heuristics or not self._has_time(now, LEAST_SECONDS):
            return None
        cores = self._free_cores()
        if not self._heuristics_take_every_core():
            cores -= sum(map(self._usual_threads, self.due_provers()))
        threads = max(1, cores // len(self.waiting_heuristics))
        solver, seed = self.waiting_heuristics.popleft()
        attempt = Attempt(solver, seed, Role.FIRST, threads)
        if solver.name in self._portfolio.resumable:
            self._resumable[solver.name, seed] = attempt
        return attempt

    def _first_attempts_end(self) -> float:
        """When the first attempts must make way for the provers."""
        if self._first_attempts_began is None or not self.has_active_provers():
            return self.deadline
        share = FIRST_ATTEMPTS_SHARE[self._scale]
        if not self._all_resumable or self._standings.proof:
            share = max(share, FIRST_ATTEMPTS_SHARE[Scale.SMALL])
        return self._first_attempts_began + share * (self.deadline - self._first_attempts_began)

    def _first_attempt_seconds(self, now: float) -> float:
        """An equal slice of the first attempts' time, or more if earlier ones have left some."""
        if self._first_attempts_began is None:
            self._first_attempts_began = now
        end = self._first_attempts_end()
        lanes = max(1, self._cores - sum(each.threads for each in self._running(Role.PROVER)))
        rounds_left = 1 + math.ceil(len(self.waiting_heuristics) / lanes)
        if now >= end:
            return (self.deadline - now) / rounds_left
        rounds = math.ceil(self._first_attempt_count / lanes)
        return max((end - self._first_attempts_began) / rounds, (end - now) / rounds_left)

    def _prover_turn(self, now: float) -> Attempt | None:
        """The next prover's turn, if there is time to start it."""
        due = self.due_provers()
        start_seconds = PROVER_START_SECONDS
        if self._heuristics_found_nothing():
            # CP-SAT is the quickest to find some schedule, or to show that there is none.
            due = sorted(due, key=lambda solver: solver.built_in != "cp")
            start_seconds = IDLE_CORE_START_SECONDS
        if self._cores > 1 and not self._running(Role.PROVER):
            start_seconds = IDLE_CORE_START_SECONDS
        if not due or not self._has_time(now, start_seconds):
            return None
        solver, *later = due
        threads = self._usual_threads(solver)
        if solver.built_in not in SINGLE_THREADED and not self._heuristics_want_cores():
            threads = self._free_cores() - sum(map(self._usual_threads, later))
        self.waiting_provers.remove(solver)
        threads = max(1, min(threads, self._free_cores()))
        attempt = Attempt(solver, self._portfolio.seeds[0], Role.PROVER, threads)
        self._prover_attempts.append(attempt)
        return attempt

    def _heuristics_found_nothing(self) -> bool:
        """Whether the first attempts so far have ended without a schedule."""
        have_ended = self._first_attempts_began is not None and not self._running(Role.FIRST)
        return have_ended and self._standings.best is None

    def _usual_threads(self, prover: Entry) -> int:
        """The cores that a prover gets while heuristics want the rest."""
        if prover.built_in in SINGLE_THREADED:
            return 1
        return max(1, self._cores // CORES_PER_PROVER_THREAD)

    def _heuristics_want_cores(self) -> bool:
        return bool(self.waiting_heuristics or self._resumable)

    def _prover_share(self, attempt: Attempt) -> float:
        """A prover's share of the time that is left."""
        if self._standings.proof and not self._portfolio.independent:
            return 1.0  # it is stopped as soon as it has a bound of its own
        weight = self._weight(attempt.solver)
        is_lead = attempt is self._running(Role.PROVER)[0] and not self._is_brief(attempt.solver)
        if is_lead and self._cores > 1:
            return 1.0
        if is_lead and not self._portfolio.independent:
            weight = LEAD_WEIGHT
        others = sum(map(self._weight, self.due_provers()))
        if self.waiting_heuristics:
            others += TURN_WEIGHT
        if self._resumable and not self._portfolio.independent:
            others += RESUMING_WEIGHT[self._scale]
        shared_cores = max(1, self._cores - 1)
        return shared_cores * weight / (weight + others)

    def _weight(self, prover: Entry) -> int:
        """A prover's claim on the time that is left."""
        if self._is_brief(prover):
            return BRIEF_WEIGHT
        return TURN_WEIGHT

    def _is_brief(self, prover: Entry) -> bool:
        """Whether this is an engine that can add little to what `dp` does on this case."""
        if prover.built_in not in ("mip", "cp") or self._portfolio.independent:
            return False
        if not self._standings.settled and not self._running(Role.FIRST):
            return False  # an engine is needed for any schedule, or for the least moves or cut
        for attempt in self._prover_attempts:
            if attempt.solver.built_in == "dp" and not attempt.failed:
                return attempt.result is None or self._scale is not Scale.SMALL
        return False

    def _resumption(self, now: float) -> Attempt | None:
        """Another attempt for the seed that has had the fewest, preferably one that is idle."""
        if self._standings.proof or self.waiting_heuristics:
            return None
        if not self._has_time(now, IDLE_CORE_START_SECONDS):
            return None
        has_been_asked = any(not attempt.declined for attempt in self._prover_attempts)
        if not has_been_asked and not self._portfolio.use_all_time:
            return None  # no proof is being sought, so a stagnant search is the end
        begun = [attempt for attempt in self._resumable.values() if attempt.began is not None]
        candidates = [attempt for attempt in begun if attempt.result] or begun
        if not candidates:
            return None
        fewest = min(attempt.resumption for attempt in candidates)
        due = [attempt for attempt in candidates if attempt.resumption == fewest]
        cores = self._free_cores()
        # A core that will soon be free is another seed's, and one long run beats two short ones.
        soon_free = sum(self._is_brief(each.solver) for each in self._running(Role.PROVER))
        attempt = Attempt(
            due[0].solver,
            due[0].seed,
            Role.RESUMED,
            threads=max(1, cores // len(due)),
            resumption=fewest + 1,
            share=1 / math.ceil(len(due) / (cores + soon_free)),
        )
        self._resumable[attempt.solver.name, attempt.seed] = attempt
        return attempt
