"""Who gets a core, for how long, and when a run stops.

Until there is a proof:

1. Each heuristic makes a first attempt with each seed, until it stagnates or its share of the time
   is over. On a small case it soon makes way if it finds nothing, or if `solve` has no other core.
2. Meanwhile the lead prover, the first that does not decline, has a core to itself until the end.
   With one core, it has the longest turn.
3. The baseline runs once those have all started, so that it never delays a proof.
4. The other provers then have a turn. Where `dp` has taken the case, `mip` and `cp` seldom add to
   its bound, so their turn is brief.
5. Every core that is left resumes a heuristic from its best schedule. If every prover declines and
   the user set no time limit, that lasts only until the first attempts stagnate.

In `solve`, a proof or a met gap ends everything. In `run`, each row must show what its solver can
do, so after a proof:

6. The heuristics make the first attempts that are left, and stop at the optimum.
7. The engines confirm the proof: on a core each and without `dp`, they go on to proofs of their
   own until the time for that is over.
8. Any other prover stops once it has a bound of its own. An independent one is never stopped.

The policy only decides. It is told the time and what has happened, and starts nothing.
"""

import enum
import math
from collections import deque
from collections.abc import Callable

from ...models.objectives import PeriodCost
from ...models.objectives.built_in import ProductionCost
from ...models.result import Ending
from ..registry import ENGINES, Entry
from .portfolio import Attempt, Portfolio, Role, Standings
from .verifier import ScoredSchedule, is_sampled

LEAST_SECONDS = 0.2  # of solving, for an attempt that is made at all
LEAST_TURN_SECONDS = 1.0  # for any but a first attempt, if that much is left
PROVER_START_SECONDS = 1.2  # a prover's imports take about this long, so it is not started later
IDLE_CORE_START_SECONDS = 0.4  # the same where it takes no time from any other solver
HEAD_START_SECONDS = 2.0  # on a small case, a heuristic may be paused for a prover after this
ROOT_SECONDS = 2.0  # after a proof, the most that a prover gets to find a bound of its own
BASELINE_SHARE = 0.2  # of the time that is left, for all of the baseline's seeds
SINGLE_THREADED = ("dp", "mip")
CORES_PER_PROVER_THREAD = 3  # any other prover gets a third of the cores, beside a heuristic
USUAL_ANTS = 4  # that a colony has out at a time; more cores get further attempts
MOST_AT_ONCE = 8  # of one seed's attempts, as each holds the case in its own memory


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


class Policy:
    """Decides everything about the attempts of one portfolio.

    Args:
        portfolio: What is to run.
        scale: The size of the case.
        now: The time, on the clock of every later `now`.
        deadline: When all must be over.
        last_resort: A prover for when the others decline and no heuristic finds a schedule.
        stand_in: A prover of a relaxed case, for as soon as the others have all declined.

    Attributes:
        standings: What is known so far. The caller keeps it up to date.
        interrupted: Whether the user has asked to stop. The caller sets it.
        deadline: The deadline, which compiling puts off.
        attempts: All that have been started, in order.
        running: Those of them that have not finished.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        scale: Scale,
        now: float,
        deadline: float,
        last_resort: Entry | None = None,
        stand_in: Entry | None = None,
    ) -> None:
        self.standings = Standings(portfolio.start, maximise=portfolio.case.maximise)
        self.interrupted = False
        self.deadline = deadline
        self.attempts: list[Attempt] = []
        self.running: list[Attempt] = []
        self._portfolio = portfolio
        self._scale = scale
        self._last_resort = last_resort
        self._stand_in = stand_in
        self._is_sampled = is_sampled(portfolio.case)
        # A Python function as the objective must not be called on two threads at once.
        self._is_inline = callable(portfolio.case.objective)
        self._cores = 1 if self._is_inline else portfolio.threads

        baseline, seeds = portfolio.baseline, portfolio.seeds
        heuristics = [each for each in portfolio.solvers if not each.exact and each is not baseline]
        self._waiting_heuristics = deque((solver, seed) for seed in seeds for solver in heuristics)
        self._waiting_baseline = deque(seeds if baseline and scale is Scale.SMALL else ())
        self._waiting_provers = [solver for solver in portfolio.solvers if solver.exact]
        self._resumable: dict[tuple[str, int], Attempt] = {}  # each seed's latest attempt
        self._all_resumable = all(solver.name in portfolio.resumable for solver in heuristics)
        self._first_attempt_count = len(self._waiting_heuristics)

        self._half_time = (now + deadline) / 2
        self._first_attempts_began: float | None = None
        self._compiled_until = -math.inf
        self._proven_at = math.inf
        self._confirmation_end = math.inf  # until the confirmation has begun

    # What the caller asks and tells

    def decide(self, now: float) -> tuple[dict[Attempt, Ending], list[Attempt]]:
        """The attempts that must stop now, each with the reason, and those to start."""
        if self.standings.proof:
            self._proven_at = min(self._proven_at, now)
        if self.is_confirming and not self._waiting_heuristics and not self._waiting_baseline:
            self._begin_confirmation(now)
        endings: dict[Attempt, Ending] = {}
        if self._stand_in and self._provers_have_declined():
            self._waiting_provers.append(self._stand_in)
            self._stand_in = None
        if self._last_resort and self._needs_last_resort(now):
            endings = dict.fromkeys(self.running, "finished")
            self._waiting_provers.append(self._last_resort)
            self._last_resort = None

        common = self.common_ending(now)
        for attempt in self.running:
            ending = common or self._ending(attempt, now)
            if ending:
                endings[attempt] = ending
        started: list[Attempt] = []
        while not common and (chosen := self._next_attempt(now)):
            chosen.essential = self._nothing_has_run()
            self.attempts.append(chosen)
            self.running.append(chosen)
            started.append(chosen)
        return endings, started

    def excuse_compiling(self, since: float, now: float) -> None:
        """Put off the deadline by a stretch of compiling, counting an overlap once."""
        seconds = now - max(since, self._compiled_until)
        self.deadline += seconds
        self._half_time += seconds
        self._compiled_until = now

    def begin(self, attempt: Attempt, now: float) -> None:
        """Set the time limit of an attempt that is ready to solve."""
        attempt.began = now
        left = self.deadline - now
        if attempt.role is Role.CONFIRMING:
            left = min(left, self._confirmation_end - now)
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
        if attempt.role is Role.BASELINE and attempt.declined:
            self._waiting_baseline.clear()

    def start_for(self, attempt: Attempt) -> ScoredSchedule | None:
        """The schedule that an attempt may build on. A heuristic sees only its own seed's."""
        if attempt.solver.exact:
            return None if self._portfolio.independent else self.standings.best
        start = self._portfolio.start
        own = self.standings.seed_bests.get((attempt.solver.name, attempt.seed))
        return own if own and own.improves_on(start) else start

    def may_use_dp(self, attempt: Attempt) -> bool:
        """Whether an engine may call `dp` itself, which it does where `dp` has no row."""
        portfolio = self._portfolio
        has_dp = any(solver.built_in == "dp" for solver in portfolio.solvers)
        return not (has_dp or portfolio.independent or attempt.role is Role.CONFIRMING)

    def uses_all_time(self, attempt: Attempt) -> bool:
        """Whether an attempt is to go on when it stagnates, as no one else needs its cores."""
        if attempt.role is Role.RESUMED:
            return True
        if self.standings.proof or self._has_active_provers() or self._waiting_baseline:
            return False
        return self._portfolio.use_all_time

    def unstarted(self) -> list[tuple[Entry, int]]:
        """The solvers and seeds that were due a turn, and have not had it."""
        provers = [(solver, self._portfolio.seeds[0]) for solver in self._due_provers()]
        return [*self._waiting_heuristics, *provers]

    @property
    def is_confirming(self) -> bool:
        """Whether there is a proven optimum, which the engines are to prove for themselves."""
        standings, portfolio = self.standings, self._portfolio
        if not (standings.proof and standings.best and portfolio.confirm_seconds):
            return False
        return not portfolio.independent

    def unconfirmed(self) -> list[Entry]:
        """The engines that have neither failed nor made a proof of their own."""
        return [
            solver
            for solver in self._portfolio.solvers
            if solver.built_in in ENGINES
            and not any(each.failed or each.has_own_proof for each in self._attempts_of(solver))
        ]

    # When a run stops

    def common_ending(self, now: float) -> Ending | None:
        """Why everything must stop now, if it must."""
        portfolio, standings = self._portfolio, self.standings
        if self.interrupted:
            return "interrupted"
        if standings.proof and not portfolio.compares:
            return "stopped"
        if standings.is_infeasible and not portfolio.independent:
            return "stopped"
        gap = standings.gap
        if gap is not None and portfolio.max_gap is not None and gap <= portfolio.max_gap:
            return "finished"
        if self._must_give_up(now):
            return "finished"
        return None

    def _ending(self, attempt: Attempt, now: float) -> Ending | None:
        """Why one attempt must stop now, if it must."""
        if attempt.began is None and self._is_too_late_to_begin(now):
            return "skipped"
        if self._must_make_way(attempt, now):
            return "finished"
        is_stagnant = self._ends_on_stagnation() and not self._running(Role.FIRST)
        if attempt.role is Role.RESUMED and is_stagnant:
            return "finished"
        if not self.standings.proof:
            return None
        if attempt.role is Role.RESUMED:
            return "finished"
        if attempt.solver.exact:
            return self._prover_after_proof(attempt, now)
        return self._heuristic_after_proof(attempt)

    def _heuristic_after_proof(self, attempt: Attempt) -> Ending | None:
        """A heuristic is stopped when it can do no better."""
        optimum = self.standings.best
        if self.standings.is_infeasible:
            return "stopped"
        if attempt.solver.built_in is None:
            return None  # it may not ask its monitor, and would then be killed
        own = self.standings.seed_bests.get((attempt.solver.name, attempt.seed))
        if optimum and own and not optimum.improves_on(own):
            return "finished"
        return None

    def _prover_after_proof(self, attempt: Attempt, now: float) -> Ending | None:
        """A prover that is not confirming stops at a bound of its own, or once it is waited for."""
        if self._portfolio.independent or attempt.began is None:
            return None
        if self.is_confirming and attempt.solver.built_in in ENGINES:
            if now < self._confirmation_end:
                return None
            if attempt.began < self._confirmation_end - ROOT_SECONDS:
                return "stopped"
        if attempt.root_solved or now - max(self._proven_at, attempt.began) > ROOT_SECONDS:
            return "stopped"
        return None

    def _must_make_way(self, attempt: Attempt, now: float) -> bool:
        """Whether a heuristic's first attempt at a small case should pause for a prover."""
        if attempt.role is not Role.FIRST or attempt.began is None:
            return False
        if self._scale is not Scale.SMALL or attempt.solver.name not in self._portfolio.resumable:
            return False
        if not self._due_provers() or now - attempt.began < HEAD_START_SECONDS:
            return False
        if self.standings.best is None:
            return True  # there may be no schedule, which only a prover can show
        return not self._portfolio.compares and not self._running(Role.PROVER)

    def _must_give_up(self, now: float) -> bool:
        """Whether there is still no schedule when the time kept for the best effort begins."""
        spared = self._portfolio.give_up_seconds
        if spared is None or self.standings.best:
            return False
        is_first_compiling = any(each.essential and each.began is None for each in self.running)
        if is_first_compiling or all(attempt.began is None for attempt in self.attempts):
            return False  # compiling may yet put off the deadline
        return now >= self.deadline - spared

    def _is_too_late_to_begin(self, now: float) -> bool:
        """Whether the deadline has passed, and compiling will not put it off."""
        may_be_compiling = any(each.essential and each.began is None for each in self.running)
        return now >= self.deadline and not may_be_compiling

    def _needs_last_resort(self, now: float) -> bool:
        """Whether every prover has declined, and the heuristics have failed or had half time."""
        if self.standings.best or self.standings.proof or not self._provers_have_declined():
            return False
        if any(attempt.began is None for attempt in self.running):
            return False
        return now >= self._half_time or not (self.running or self._waiting_heuristics)

    # Who gets a free core

    def _next_attempt(self, now: float) -> Attempt | None:
        """The attempt to start now, if a core is free and some solver can use it."""
        if self._free_cores() == 0:
            return None
        order: list[Callable[[float], Attempt | None]]
        if self.is_confirming:
            order = [self._first_attempt, self._baseline, self._confirmation, self._prover_turn]
        elif self._prover_goes_first(now):
            order = [self._prover_turn, self._first_attempt, self._baseline, self._resumption]
        else:
            order = [self._first_attempt, self._baseline, self._prover_turn, self._resumption]
        return next(filter(None, (choose(now) for choose in order)), None)

    def _prover_goes_first(self, now: float) -> bool:
        """Whether a free core goes to a waiting prover before a waiting heuristic."""
        if self._is_inline:  # they decline at once, and then the heuristics have all the time
            return True
        if not self._waiting_heuristics:  # only the lead prover goes before the baseline
            return all(attempt.declined for attempt in self._made(Role.PROVER))
        if self._first_attempts_began is not None and now >= self._first_attempts_end():
            return True
        if self._heuristics_take_every_core() or not self._running(Role.FIRST):
            return False
        # A heuristic that is not ready may be compiling, and its next seed would only wait for it.
        is_compiling = any(attempt.began is None for attempt in self._running(Role.FIRST))
        return is_compiling or not self._running(Role.PROVER)

    def _first_attempt(self, now: float) -> Attempt | None:
        """The next seed's first attempt, on its share of the cores that no prover wants."""
        if not self._waiting_heuristics or not self._has_time(now, LEAST_SECONDS):
            return None
        cores = self._free_cores() - bool(self._waiting_baseline)
        if not self._heuristics_take_every_core():
            cores -= sum(map(self._usual_threads, self._due_provers()))
        threads = cores // len(self._waiting_heuristics)
        solver, seed = self._waiting_heuristics.popleft()
        attempt = Attempt(solver, seed, Role.FIRST, self._usable(solver, threads))
        if solver.name in self._portfolio.resumable:
            self._resumable[solver.name, seed] = attempt
        return attempt

    def _baseline(self, now: float) -> Attempt | None:
        """The baseline's next seed. They take turns, so that only one compiles or holds a core."""
        solver, seeds = self._portfolio.baseline, self._waiting_baseline
        if solver is None or not seeds or self._running(Role.BASELINE):
            return None
        if self._heuristics_found_nothing() and self._due_provers():
            return None  # there may be no schedule to find
        if not self._has_time(now, PROVER_START_SECONDS):
            return None
        share = BASELINE_SHARE / len(seeds)
        return Attempt(solver, seeds.popleft(), Role.BASELINE, threads=1, share=share)

    def _prover_turn(self, now: float) -> Attempt | None:
        """The next prover's turn, if there is time to start it."""
        due = self._due_provers()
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
        heuristics_want_cores = self._waiting_heuristics or self._resumable
        if solver.built_in not in SINGLE_THREADED and not heuristics_want_cores:
            threads = self._free_cores() - sum(map(self._usual_threads, later))
        self._waiting_provers.remove(solver)
        threads = max(1, min(threads, self._free_cores()))
        return Attempt(solver, self._portfolio.seeds[0], Role.PROVER, threads)

    def _confirmation(self, now: float) -> Attempt | None:
        """The next engine's attempt at a proof of its own. One that is running just goes on."""
        busy = [each.solver for each in (*self.running, *self._made(Role.CONFIRMING))]
        due = [solver for solver in self.unconfirmed() if solver not in busy]
        if not due:
            return None
        self._begin_confirmation(now)
        if min(self.deadline, self._confirmation_end) - now < IDLE_CORE_START_SECONDS:
            return None
        solver = min(due, key=lambda engine: engine.built_in != "cp")  # the slower to a proof
        if solver in self._waiting_provers:
            self._waiting_provers.remove(solver)
        attempt = Attempt(solver, self._portfolio.seeds[0], Role.CONFIRMING, threads=1)
        attempt.resumption = len(self._attempts_of(solver))
        attempt.share = 1 / math.ceil(len(due) / self._cores)
        return attempt

    def _begin_confirmation(self, now: float) -> None:
        """Start the confirmation's clock, as soon as an engine can have a core."""
        self._confirmation_end = min(self._confirmation_end, now + self._portfolio.confirm_seconds)

    def _resumption(self, now: float) -> Attempt | None:
        """Another attempt for the seed that has had the fewest, preferably one that is idle."""
        if self.standings.proof or self._waiting_heuristics:
            return None
        if not self._has_time(now, IDLE_CORE_START_SECONDS):
            return None
        is_core_unclaimed = self._provers_have_declined() and self._running(Role.FIRST)
        if self._ends_on_stagnation() and not is_core_unclaimed:
            return None
        begun = [attempt for attempt in self._resumable.values() if attempt.began is not None]
        candidates = [attempt for attempt in begun if attempt.result] or begun
        if not candidates:
            return None
        fewest = min(attempt.resumption for attempt in candidates)
        due = [attempt for attempt in candidates if attempt.resumption == fewest]
        solver, seed = due[0].solver, due[0].seed
        if (
            sum(each.solver is solver and each.seed == seed for each in self.running)
            >= MOST_AT_ONCE
        ):
            return None
        cores = self._free_cores()
        # A core that will soon be free is another seed's, and one long run beats two short ones.
        soon_free = sum(self._is_brief(each.solver) for each in self._running(Role.PROVER))
        attempt = Attempt(solver, seed, Role.RESUMED, self._usable(solver, cores // len(due)))
        attempt.resumption = fewest + 1
        attempt.share = 1 / math.ceil(len(due) / (cores + soon_free))
        self._resumable[solver.name, seed] = attempt
        return attempt

    def _usable(self, heuristic: Entry, cores: int) -> int:
        """How many of these cores one attempt can keep busy. It gets at least one."""
        case = self._portfolio.case
        if heuristic.built_in == "aco" and heuristic.name in self._portfolio.resumable:
            # Ants that share a dispatch's planes, or a cost in Python, go one at a time.
            is_dispatch = isinstance(case.goal, ProductionCost) and not case.is_copper_plate
            is_serial = is_dispatch or isinstance(case.objective, PeriodCost)
            ants = self._portfolio.parameters.get(heuristic.name, {}).get("ants", USUAL_ANTS)
            cores = min(cores, 1 if is_serial else ants)
        return max(1, cores)

    def _usual_threads(self, prover: Entry) -> int:
        """The cores that a prover gets while heuristics want the rest."""
        if prover.built_in in SINGLE_THREADED:
            return 1
        return max(1, self._cores // CORES_PER_PROVER_THREAD)

    # For how long

    def _first_attempts_end(self) -> float:
        """When the first attempts must make way for the provers."""
        if self._first_attempts_began is None or not self._has_active_provers():
            return self.deadline
        # No prover can take a sampled case, and a heuristic is slow to set up on it.
        share = FIRST_ATTEMPTS_SHARE[Scale.HUGE if self._is_sampled else self._scale]
        if not self._all_resumable or self.standings.proof:
            share = max(share, FIRST_ATTEMPTS_SHARE[Scale.SMALL])
        return self._first_attempts_began + share * (self.deadline - self._first_attempts_began)

    def _first_attempt_seconds(self, now: float) -> float:
        """An equal slice of the first attempts' time, or more if earlier ones have left some."""
        if self._first_attempts_began is None:
            self._first_attempts_began = now
        end = self._first_attempts_end()
        lanes = max(1, self._cores - sum(each.threads for each in self._running(Role.PROVER)))
        rounds_left = 1 + math.ceil(len(self._waiting_heuristics) / lanes)
        if now >= end:
            return (self.deadline - now) / rounds_left
        rounds = math.ceil(self._first_attempt_count / lanes)
        return max((end - self._first_attempts_began) / rounds, (end - now) / rounds_left)

    def _prover_share(self, attempt: Attempt) -> float:
        """A prover's share of the time that is left."""
        independent = self._portfolio.independent
        if self.standings.proof and not independent:
            return 1.0  # it is stopped when it has shown enough
        weight = self._weight(attempt.solver)
        is_lead = attempt is self._running(Role.PROVER)[0] and not self._is_brief(attempt.solver)
        if is_lead and self._cores > 1:
            return 1.0
        if is_lead and not independent:
            weight = LEAD_WEIGHT
        others = sum(map(self._weight, self._due_provers()))
        if self._waiting_heuristics:
            others += TURN_WEIGHT
        if self._resumable and not independent:
            others += RESUMING_WEIGHT[self._scale]
        shared_cores = max(1, self._cores - 1)
        return shared_cores * weight / (weight + others)

    def _weight(self, prover: Entry) -> int:
        """A prover's claim on the time that is left."""
        return BRIEF_WEIGHT if self._is_brief(prover) else TURN_WEIGHT

    def _is_brief(self, prover: Entry) -> bool:
        """Whether this is an engine that can add little to what `dp` does on this case."""
        if prover.built_in not in ENGINES or self._portfolio.independent:
            return False
        if not self.standings.settled and not self._running(Role.FIRST):
            return False  # an engine is needed for a schedule, the fewest moves or least lost work
        for attempt in self.attempts:
            if attempt.solver.built_in == "dp" and not attempt.failed:
                return attempt.result is None or self._scale is not Scale.SMALL
        return False

    # The state of the run

    def _made(self, role: Role) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.role is role]

    def _running(self, role: Role) -> list[Attempt]:
        return [attempt for attempt in self.running if attempt.role is role]

    def _attempts_of(self, solver: Entry) -> list[Attempt]:
        return [attempt for attempt in self.attempts if attempt.solver is solver]

    def _free_cores(self) -> int:
        return self._cores - sum(attempt.threads for attempt in self.running)

    def _nothing_has_run(self) -> bool:
        """Whether no solver has taken the case yet. The first one runs however late it is."""
        return all(attempt.declined for attempt in self.attempts)

    def _has_time(self, now: float, seconds: float) -> bool:
        """Whether an attempt that needs this long may be started."""
        return self.deadline - now > seconds or self._nothing_has_run()

    def _due_provers(self) -> list[Entry]:
        """The waiting provers that are to have a turn. Only a comparison has pointless ones."""
        if self._portfolio.compares or self._scale is Scale.SMALL:
            return self._waiting_provers
        return [solver for solver in self._waiting_provers if not self._is_brief(solver)]

    def _provers_have_declined(self) -> bool:
        """Whether there are provers, and every one of them has turned the case down."""
        asked = self._made(Role.PROVER)
        return bool(asked) and not self._waiting_provers and all(each.declined for each in asked)

    def _ends_on_stagnation(self) -> bool:
        """Whether the run is over with the first attempts, as it has no proof to wait for."""
        seeks_proof = any(not attempt.declined for attempt in self._made(Role.PROVER))
        return not seeks_proof and not self._portfolio.use_all_time

    def _has_active_provers(self) -> bool:
        """Whether some prover is running or is still to have its turn."""
        return bool(self._due_provers() or self._running(Role.PROVER))

    def _heuristics_take_every_core(self) -> bool:
        """Whether the provers can do too little to be worth one of only a few cores."""
        return self._scale is Scale.HUGE and self._cores < 4

    def _heuristics_found_nothing(self) -> bool:
        """Whether the first attempts so far have ended without a schedule."""
        have_ended = self._first_attempts_began is not None and not self._running(Role.FIRST)
        return have_ended and self.standings.best is None
