"""What follows a solve with no schedule: the explanation, the best effort and the nearest caps.

The first two are tasks for a worker, which gives them a time limit and a safe end. Only the worker
imports the engines.
"""

import importlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from ...models import Answer, Case, Monitor, Replan, Request, Result, Schedule, evaluate
from ...models.integer.infeasibility_checks import Conflict
from ...models.objectives import OBJECTIVES, SumOverPeriods
from ...models.translation import to_problem, to_schedule
from ..results.best_effort import BestEffort, UnmetCap, raising_caps
from ..results.comparison import Comparison
from ..results.figures import can_lose_work, is_risk_or_cost, no_maintenance, rules_alone
from ..runner.policy import LEAST_SECONDS
from ..runner.pool import WorkerPool
from ..runner.portfolio import Portfolio, ProgressUpdate
from ..runner.runs import Analysis, Supervisor
from ..runner.scheduler import COMPILING_SECONDS, GRACE_SECONDS, IMPORTING_SECONDS
from ..runner.verifier import PLAUSIBLE_ERRORS, ScoredSchedule
from .limits import AreaRows, has_unstated_rows
from .wording import describe

if TYPE_CHECKING:
    from .least_breaking import Candidate

MOST_SECONDS = 30.0
SHRINKING_SHARE = 0.4  # of the time; the rest is for the ways out

OUT_OF_TIME = "No way out was found in the time. A longer time limit may find one."
TOO_LARGE = "No way out was found: the case is too large for the search, however long it may take."
ONLY_CAPS = "Some schedules keep all the other rules, but none of them keeps the caps."
TOO_HARD = f"No way out was found in {MOST_SECONDS:g} s, which is the most that is spent on them."

logger = logging.getLogger(__name__)

MOST_TRIALS = 12
TRIAL_SHARE = 0.35  # of a cap's time that is left, for each solve where there are several
RESOLUTION = Fraction(1, 10**9)  # a trial cap "just below" a figure is lower by this share of it

Finding = TypeVar("Finding")

POLL_SECONDS = 0.05
BEST_EFFORT = "best-effort"  # stands as the solver of what that search finds or proves
FOUND_VALID = "found a valid schedule, where the solvers had none"
BEST_EFFORT_SHARE = 0.8  # of the time that is left; the rest is for the explanation


class Explanation(NamedTuple):
    """Why a case has no schedule, and the least changes that would give it one.

    Attributes:
        why_not: The rules that collide.
        ways_out: The changes.
        no_way_out: If there is none, why that is.
        colliding_tasks: The names of the tasks in `why_not`.
    """

    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()
    no_way_out: str = ""
    colliding_tasks: tuple[str, ...] = ()


def explanation_of(case: Case, conflict: Conflict) -> Explanation:
    """A conflict in words, before any way out is known."""
    why_not = tuple(describe(case, to_problem(case), conflict))
    names = tuple(case.tasks[index].name for index in conflict.jobs)
    return Explanation(why_not, no_way_out=OUT_OF_TIME, colliding_tasks=names)


@dataclass(frozen=True)
class Explainer:
    """Explains a case that is already proven infeasible.

    Args:
        conflict: Rules that collide, if some are known.
        had_caps: Whether caps have been left out of the case, and may be the cause.
    """

    conflict: Conflict | None
    had_caps: bool = False

    def prepare(self, case: Case) -> None:
        """Import CP-SAT."""
        importlib.import_module(".explanation", __package__)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator[Explanation]:
        """Ever fuller explanations, each of which replaces the one before."""
        from ...cp.feasibility_relaxation import is_too_large
        from .explanation import WaysOut, any_valid_plan, everything, shrink, without_idle_rules
        from .relaxation import Budget

        budget = Budget(monitor, request.threads)
        if self.conflict is None and (self.had_caps or has_unstated_rows(case)):
            # The rows that are stated so far may have a plan, and then no conflict is among them.
            area_rows = AreaRows(case)
            trial = any_valid_plan(area_rows, budget, budget.threads)
            if trial.plan is not None:
                yield Explanation((ONLY_CAPS,), no_way_out=OUT_OF_TIME)
            if trial.plan is not None or not trial.proven:
                return
            case = area_rows.case
        problem = to_problem(case)
        no_way_out = OUT_OF_TIME
        if is_too_large(problem, MOST_SECONDS):
            no_way_out = TOO_LARGE
        elif monitor.seconds_left > 0.9 * MOST_SECONDS:
            no_way_out = TOO_HARD

        shrinking = budget.part(SHRINKING_SHARE)
        conflict = shrink(problem, self.conflict or everything(problem), shrinking)
        explanation = explanation_of(without_idle_rules(case, conflict, shrinking), conflict)
        yield explanation._replace(no_way_out=no_way_out)

        ways_out: tuple[str, ...] = ()
        for way_out in WaysOut(case, conflict, budget):
            ways_out += (way_out,)
            yield explanation._replace(ways_out=ways_out, no_way_out="")


class BestEffortAnalysis:
    """Looks for the schedule that breaks least."""

    def prepare(self, case: Case) -> None:
        """Import CP-SAT, and compile the local search or load it from the cache."""
        from .least_breaking import compile_search

        compile_search(case)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator["Candidate"]:
        """Ever better schedules, each of which replaces the one before."""
        from .least_breaking import LeastBreakingSearch
        from .relaxation import Budget

        yield from LeastBreakingSearch(case, request.seed, Budget(monitor, request.threads))


class Feasibility:
    """A solver that looks at the rules alone."""

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Find any valid schedule, or prove that there is none."""
        from .explanation import any_valid_plan

        trial = any_valid_plan(AreaRows(case.derived(rules_alone)), monitor, request.threads)
        if trial.plan is None:
            return Answer(proven=trial.proven)
        schedule = to_schedule(case, trial.plan)
        if case.caps and not evaluate(case, schedule).feasible:
            return Answer()
        return Answer(schedule)


def result_of(name: str, seed: int, scored: ScoredSchedule) -> Result:
    """The result of a schedule that did not come from a solver."""
    return Result(
        name,
        seed,
        "feasible",
        objective=scored.objective,
        schedule=scored.schedule,
        cut=scored.score.cut,
        priority=scored.score.priority,
        settled=not any(scored.score.priority),
    )


def with_explanation(comparison: Comparison, explanation: Explanation) -> Comparison:
    """The comparison with the reasons why its case has no schedule."""
    return replace(comparison, **explanation._asdict())


def with_unmet_caps(comparison: Comparison, unmet: Sequence[UnmetCap]) -> Comparison:
    """The comparison with how near a schedule can come to the caps."""
    why_not = tuple(cap.describe(comparison.case) for cap in unmet if cap.impossible)
    ways_out = tuple(raising_caps(unmet))
    return replace(comparison, unmet_caps=tuple(unmet), why_not=why_not, ways_out=ways_out)


class _AnalysisSupervisor(Supervisor):
    """Gives an analysis a share of the time that is left once it has imported and compiled.

    Args:
        deadline: When all must be over, on the monotonic clock.
        share: The analysis's share of the time until then.
        stop: Once it is set, the analysis hands in what it has.
        is_awaited: Whether the analysis must be heard from even if that passes the deadline.

    Attributes:
        deadline: The deadline, which compiling puts off.
        began: When the analysis began, after importing and compiling. None until then.
        on_begin: Is called at that moment.
    """

    def __init__(
        self, deadline: float, share: float, stop: threading.Event | None, *, is_awaited: bool
    ) -> None:
        super().__init__()
        self.deadline = deadline
        self.began: float | None = None
        self.on_begin: Callable[[], None] = lambda: None
        if not is_awaited:
            self.kill_time = deadline + GRACE_SECONDS
        self._share = share
        self._stop = stop

    def poll(self) -> None:
        if self._stop and self._stop.is_set():
            self.stop("interrupted")

    def begin(self, request: Request, prepare_seconds: float) -> Request:
        if prepare_seconds > COMPILING_SECONDS:
            self.deadline += prepare_seconds - IMPORTING_SECONDS
        self.began = time.monotonic()
        self.on_begin()
        seconds = self._share * (self.deadline - self.began)
        return replace(request, time_limit=max(seconds, LEAST_SECONDS))


class FollowUp:
    """Adds to a comparison that has no schedule. It leaves any other as it is.

    Args:
        comparison: What the solvers came to.
        portfolio: The terms on which they ran.
        pool: The workers.
        deadline: When all must be over, on the monotonic clock.

    Attributes:
        comparison: The comparison with what has been added.
    """

    def __init__(
        self, comparison: Comparison, portfolio: Portfolio, pool: WorkerPool, deadline: float
    ) -> None:
        self.comparison = comparison
        self._portfolio = portfolio
        self._pool = pool
        self._deadline = deadline

    def make_best_effort(self) -> None:
        """Add the schedule that breaks least. It may turn out to break nothing."""
        before = self.comparison
        if before.delivered is not None or before.interrupted or before.contradictions:
            return
        logger.info("looking for the schedule that breaks least")
        started = time.monotonic()
        seed, stop = self._portfolio.seeds[0], self._portfolio.stop
        self._tell(ProgressUpdate(BEST_EFFORT, seed, "starting"))
        supervisor = _AnalysisSupervisor(self._deadline, BEST_EFFORT_SHARE, stop, is_awaited=True)
        supervisor.on_begin = lambda: self._tell(ProgressUpdate(BEST_EFFORT, seed, "running"))
        candidate = self._last_finding(BestEffortAnalysis(), before.case, supervisor)
        self._deadline = supervisor.deadline
        ended = time.monotonic()
        began = supervisor.began or ended

        result = Result(BEST_EFFORT, seed, "unknown")
        if candidate:
            result = self._take(candidate.schedule, candidate.least, result)
        elif not self.comparison.interrupted:
            result = replace(result, status="error", message="ended before it had a schedule")
        result = replace(result, seconds=ended - began, setup_seconds=began - started)
        self.comparison = replace(self.comparison, results=(*before.results, result))
        self._tell(ProgressUpdate(BEST_EFFORT, seed, "finished", result=result))

    def explain(self, conflict: Conflict | None) -> None:
        """Add the rules that collide and the ways out, as far as the time allows.

        Args:
            conflict: Rules that are already known to collide, if any are.
        """
        if self.comparison.status != "infeasible" or self.comparison.unmet_caps:
            return
        if self.comparison.interrupted:
            self.comparison = replace(self.comparison, no_way_out="")
            return
        logger.info("looking for the rules that collide, and for ways out")
        # Only the rules matter, and a case with a function for its objective cannot go to a worker.
        case = self.comparison.case
        had_caps = bool(case.caps)
        if had_caps or case.objective != "ssr":
            case = rules_alone(case)
        deadline = min(self._deadline, time.monotonic() + MOST_SECONDS)
        supervisor = _AnalysisSupervisor(deadline, 1.0, self._portfolio.stop, is_awaited=False)
        explanation = self._last_finding(Explainer(conflict, had_caps), case, supervisor)
        if explanation:
            self.comparison = with_explanation(self.comparison, explanation)
        else:
            self.comparison = replace(self.comparison, no_way_out=OUT_OF_TIME)

    def _take(self, schedule: Schedule, is_least: bool, result: Result) -> Result:
        """Rescore the best effort. Returns the search's result, which holds it if it is valid."""
        score = evaluate(self.comparison.case, schedule)
        if score.feasible:
            valid = result_of(BEST_EFFORT, result.seed, ScoredSchedule(schedule, score))
            return replace(valid, message=FOUND_VALID)
        self.comparison = replace(
            self.comparison, best_effort=BestEffort(schedule, score, is_least)
        )
        if is_least and self.comparison.status != "infeasible":
            return replace(result, status="infeasible", proven_by="cp")
        return result

    def _tell(self, update: ProgressUpdate) -> None:
        if self._portfolio.progress:
            self._portfolio.progress(update)

    def _last_finding(
        self, analysis: Analysis[Finding], case: Case, supervisor: Supervisor
    ) -> Finding | None:
        """Run an analysis. After Ctrl-C it hands in what it has."""
        request = Request(seed=self._portfolio.seeds[0], threads=self._portfolio.threads)
        running = self._pool.submit(self._pool.stream, analysis, case, request, supervisor)
        while not running.done():
            try:
                wait([running], POLL_SECONDS)
            except KeyboardInterrupt:
                supervisor.stop("interrupted")
        if supervisor.ending == "interrupted":
            self.comparison = replace(self.comparison, interrupted=True)
        return next(reversed(running.result()), None)


# How near a schedule can come to caps that the solvers did not meet


class Variants(Protocol):
    """Solves variants of one case, within one deadline."""

    @property
    def seconds_left(self) -> float:
        """The time that is left, which is none after Ctrl-C."""

    def solve(self, case: Case, seconds: float, start: Schedule | None = None) -> Result:
        """The best schedule and bound. A start that is not valid in this variant is not used."""


class _Year(NamedTuple):
    """What a schedule comes to in the periods of one cap."""

    total: Fraction
    year: int | None
    periods: range
    error: float | None


def hopeless_caps(case: Case) -> list[UnmetCap]:
    """The caps that are passed even with no maintenance, which can only add to them."""
    hopeless = []
    for name, limit in case.caps:
        floor = _floor(case, name)
        if floor and floor.total > limit:
            total = float(floor.total)
            cap = UnmetCap(name, float(limit), floor.year, bound=total, impossible=True)
            hopeless.append(cap._replace(without_maintenance=total))
    return hopeless


class CapSearch:
    """Looks for the schedule that keeps every other rule and comes nearest to the caps.

    The caps are taken in the case's order, each while the earlier ones are held. Minimising the
    capped measure answers the question, unless the cap is a yearly one or work may be lost. Then
    the cap itself is varied: a schedule under a trial cap lowers the least found, and a proof that
    there is none raises the bound.

    Args:
        case: A case with caps, for which no valid schedule is known.
        variants: What solves.
        is_infeasible: Whether it is proven that the case has no schedule.

    Attributes:
        schedule: The nearest schedule, if any was found.
        reached: The caps, each raised as far as that schedule needs.
        unmet: Those that had to be raised.
        results: What each solve came to. The first had no caps.
    """

    def __init__(self, case: Case, variants: Variants, *, is_infeasible: bool) -> None:
        self.schedule: Schedule | None = None
        self.reached: dict[str, Fraction] = {}
        self.unmet: list[UnmetCap] = []
        self.results: list[Result] = []
        self._case = _without_moves(case)
        self._variants = variants
        self._is_infeasible = is_infeasible
        self._seconds_to_leave = 0.0

    def run(self, seconds: float) -> None:
        """Take each cap in turn, with an equal share of the time."""
        spared, caps = self._variants.seconds_left - seconds, self._case.caps
        for position, (name, limit) in enumerate(caps, 1):
            self._seconds_to_leave = spared + seconds * (len(caps) - position) / len(caps)
            is_last_suspect = position == len(caps) and not self.unmet
            self._approach(name, limit, impossible=self._is_infeasible and is_last_suspect)
            if self.schedule is None:
                return

    def _approach(self, name: str, limit: Fraction, *, impossible: bool) -> None:
        """Lower one measure until it keeps its cap, or can go no lower."""
        case = self._case
        if self.schedule is not None and self._worst(name).total <= limit:
            self.reached[name] = limit
            return
        is_direct = not case.calendar_years and not can_lose_work(case)
        result = self._solve(case, name, self.reached, 1.0 if is_direct else TRIAL_SHARE)
        self.schedule = result.schedule or self.schedule
        if self.schedule is None:
            return

        floor = _floor(case, name)
        bounds = [floor.total] if floor else []
        if impossible:
            bounds.append(limit)
        if is_direct and result.bound is not None:
            bounds.append(Fraction(result.bound))
        if is_direct and result.status == "optimal":
            bounds.append(self._worst(name).total)
        if not is_direct and self._worst(name).total > limit:
            bounds += self._bounds_of_worst_year(name)
            refuted = list(self._try_caps(name, limit, max(bounds, default=None)))
            impossible = impossible or bool(refuted)
            bounds += refuted

        worst, bound = self._worst(name), max(bounds, default=None)
        self.reached[name] = max(limit, worst.total)
        if worst.total <= limit:
            return
        is_least = bound is not None and bound >= _just_below(worst.total) and not worst.error
        is_hopeless = floor is not None and floor.total > limit
        self.unmet.append(
            UnmetCap(
                name,
                float(limit),
                worst.year,
                least=float(worst.total),
                error=worst.error,
                bound=None if bound is None else float(worst.total if is_least else bound),
                without_maintenance=float(floor.total) if floor and is_hopeless else None,
                impossible=impossible or (bound is not None and bound > limit),
                proven_least=is_least,
            )
        )

    def _bounds_of_worst_year(self, name: str) -> Iterator[Fraction]:
        """A bound from the work alone that must be done in full inside the year at fault."""
        case, measure = self._case, _measure(name)
        if not _only_grows(case, measure) or any(each.minimums for each in case.resources):
            return
        periods = self._worst(name).periods
        kept = dict.fromkeys(case.known_outages)
        for task in case.tasks:
            window = case.window(task)
            is_inside = window.start >= periods.start and window.stop <= periods.stop
            if is_inside and not task.can_defer and len(task.modes) == 1:
                kept[task.name] = None
        reduced = replace(
            case,
            tasks=tuple(task for task in case.tasks if task.name in kept),
            precedences=tuple(
                rule for rule in case.precedences if rule.before in kept and rule.after in kept
            ),
        )
        result = self._solve(reduced, name, {}, TRIAL_SHARE)
        if result.bound is None or measure.is_sampled(case):
            return
        shares = measure.by_period(case, no_maintenance(case))
        others = sum(share for period, share in enumerate(shares, 1) if period not in periods)
        rounding = RESOLUTION / 1000 * abs(Fraction(result.bound))
        yield Fraction(result.bound) - others - rounding

    def _try_caps(self, name: str, limit: Fraction, bound: Fraction | None) -> Iterator[Fraction]:
        """Try lower caps, and give each that is proven out of reach.

        After the case's own cap, trials halve the gap and try to close it by turns.
        """
        failed = limit if bound is None else max(limit, bound)
        for trial in range(bound is not None and bound >= limit, MOST_TRIALS):
            least = self._worst(name).total
            if least <= limit or failed >= _just_below(least) or self._seconds_left <= 0:
                return
            cap = (failed + least) / 2 if trial % 2 else _just_below(least)
            cap = cap if trial else limit
            result = self._solve(self._case, name, {**self.reached, name: cap}, TRIAL_SHARE)
            if result.schedule is None:
                failed = cap
            self.schedule = result.schedule or self.schedule
            if result.status == "infeasible":
                yield cap

    @property
    def _seconds_left(self) -> float:
        return self._variants.seconds_left - self._seconds_to_leave

    def _solve(self, case: Case, name: str, caps: Mapping[str, Fraction], share: float) -> Result:
        """Minimise a measure under some caps, in a share of this cap's time."""
        variant = replace(case, objective=name, caps=tuple(caps.items()), cut_policy="least")
        seconds = share * self._seconds_left
        self.results.append(self._variants.solve(variant, seconds, self.schedule))
        return self.results[-1]

    def _worst(self, name: str) -> _Year:
        assert self.schedule is not None
        return max(_years(self._case, name, self.schedule), key=lambda year: year.total)


def _measure(name: str) -> SumOverPeriods:
    measure = OBJECTIVES[name]
    assert isinstance(measure, SumOverPeriods)
    return measure


def _years(case: Case, name: str, schedule: Schedule) -> list[_Year]:
    """A measure under each of its caps that a replan does not have behind it.

    With all of them behind it, nothing can pass the cap.
    """
    measure = _measure(name)
    shares = measure.by_period(case, schedule)
    caps = [cap for cap in case.yearly_caps() if cap.measure is measure]
    now = case.replan.now if case.replan else 1
    return [
        _Year(
            measure.total(shares[cap.periods.start - 1 : cap.periods.stop - 1]),
            cap.year,
            cap.periods,
            measure.error(case, schedule, cap.periods),
        )
        for cap in caps
        if cap.periods[-1] >= now
    ] or [_Year(dict(case.caps)[name], None, range(0), None)]


def _only_grows(case: Case, measure: SumOverPeriods) -> bool:
    """Whether more outages can only add to a measure."""
    costs = (cost for task in case.tasks for cost in (task.cost, *dict(task.start_costs).values()))
    return is_risk_or_cost(measure) and not (measure.reads_work_costs and min(costs, default=0) < 0)


def _floor(case: Case, name: str) -> _Year | None:
    """The worst year with no maintenance, less what sampling may have added to it."""
    if not _only_grows(case, _measure(name)):
        return None
    years = [
        year._replace(total=year.total - Fraction(PLAUSIBLE_ERRORS * (year.error or 0)))
        for year in _years(case, name, no_maintenance(case))
    ]
    return max(years, key=lambda year: year.total)


def _just_below(value: Fraction) -> Fraction:
    return value - RESOLUTION * abs(value)


def _without_moves(case: Case) -> Case:
    """A replan in which only the outages that have started count, so that any other is free."""
    if case.replan is None:
        return case
    started = Schedule(filter(None, map(case.started, case.tasks)))
    return replace(case, replan=Replan(started, case.replan.now))
