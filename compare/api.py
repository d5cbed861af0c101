"""`run`, `solve`, `replan`, `tradeoff` and `check`, which the commands of the same names call."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ..cases import InputNote, load_case, read_schedule
from ..cases.notes import note
from ..cases.replanning import replan_case
from ..models import Case, Evaluation, InputError, Result, Schedule, Solver, evaluate
from ..models.machine import available_cores
from ..models.objectives import OBJECTIVES, PeriodCost
from ..models.text import listing, near_match
from ..models.validation import unused_data, validate
from .frontier import FrontierSearch
from .pipeline import Pipeline, as_one_result, run_pipeline
from .registry import HYBRID, can_resume, find_solver, share_parameters
from .results.best_effort import BestEffortResult
from .results.comparison import Comparison
from .results.tradeoff import Tradeoff
from .runner.pool import WorkerPool
from .runner.portfolio import Portfolio, ProgressUpdate
from .runner.verifier import ScoredSchedule

CaseLike = Case | str | Path
ScheduleLike = Schedule | str | Path
ObjectiveLike = str | PeriodCost | Callable[[Schedule], float]
ProgressListener = Callable[[ProgressUpdate], None]

DEFAULT_SOLVERS = ("aco", "dp", "mip", "cp")
BASELINE = "aco-mmas"  # the method of Foong et al. (2007), which a default run has beside those
RUN_SECONDS = 115.0
CONFIRM_SECONDS = 20.0
SOLVE_SECONDS = 55.0
TRADEOFF_SECONDS = 80.0
POINTS = 8
SEEDS = 2
MOST_SEEDS = 10_000


class Solution(NamedTuple):
    """The one result of a `solve`, and the comparison of the solvers behind it."""

    result: Result
    comparison: Comparison


def run(
    case: CaseLike,
    solvers: str | Iterable[str | Solver] | None = None,
    *,
    seeds: int = SEEDS,
    time_limit: float | None = None,
    independent: bool = False,
    confirm: float = CONFIRM_SECONDS,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: ScheduleLike | None = None,
    progress: ProgressListener | None = None,
    stop: threading.Event | None = None,
    overhead: float = 0.0,
) -> Comparison:
    """Compare solvers on a case: each heuristic with several seeds, beside the exact solvers.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        solvers: Names or solver objects, or names in one string with commas between them. By
            default "aco", "dp", "mip" and "cp", and on a small case that it can state, "aco-mmas".
        seeds: Each heuristic runs with the seeds from 1 to this.
        time_limit: Seconds for the whole call, 115 by default. Compiling is not counted.
        independent: Whether each exact solver starts cold, uses nothing from another solver, and
            goes on to its own end.
        confirm: After the first proof, the most seconds for which `mip` and `cp` go on to proofs
            of their own, within the time limit. With 0 they are stopped.
        threads: The cores for all the solvers together. By default, all that may be used.
        parameters: Values by name. Each goes to the solvers that know it.
        start: A schedule, or its file, to begin from. If it is valid, the best is never worse.
        progress: Is called with a `ProgressUpdate` at each change in a solver's run. The calls
            come from several threads, one at a time, and should return quickly.
        stop: Set this event from any thread to end the call early with the best so far.
        overhead: Seconds of the time limit that the caller uses itself, before or after the call.

    Returns:
        A result for each solver and seed, with the verdict.

    Raises:
        InputError: If the case or an argument is bad. A solver's failure does not raise.
    """
    deadline = _deadline(time_limit, RUN_SECONDS) - overhead
    if not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"seeds must be from 1 to {MOST_SEEDS:,}, not {seeds}; a study runs more")
    if not confirm >= 0:
        raise InputError(f"confirm must be a number of seconds, 0 or more, not {confirm}")
    if isinstance(solvers, str):
        solvers = [name.strip() for name in solvers.split(",") if name.strip()]
    portfolio = replace(
        _portfolio(open_case(case), solvers, range(1, seeds + 1), threads, parameters, start),
        compares=True,
        independent=independent,
        confirm_seconds=confirm,
        use_all_time=time_limit is not None,
        progress=progress,
        stop=stop,
    )
    return run_pipeline(portfolio, deadline).comparison


def solve(
    case: CaseLike,
    solver: str | Solver = HYBRID,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    objective: ObjectiveLike | None = None,
    start: ScheduleLike | None = None,
    max_gap: float | None = None,
    best_effort: bool = False,
    progress: ProgressListener | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find one schedule, with its certified gap.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        solver: A name or a solver object. The default, "hybrid", runs the colony beside the exact
            solvers until there is a proof.
        seed: The seed of the solvers' random numbers.
        time_limit: Seconds for the whole call, 55 by default. Compiling is not counted.
        threads: The cores to use. By default, all that may be used.
        parameters: Values by name. Each goes to the solvers that know it.
        objective: Replaces the case's own: another name, or a function of a schedule to minimise.
        start: A schedule, or its file, to begin from. If it is valid, the result is never worse.
        max_gap: Stop as soon as the certified gap is this many percent or less.
        best_effort: With no valid schedule, return the one that breaks least. The result then also
            has `violations`, which is empty for a valid schedule, and `breaks_least`.
        progress: Is called with a `ProgressUpdate` at each change, as in `run`.
        stop: Set this event from any thread to end the call early with the best so far.

    Returns:
        The best schedule and the best bound.

    Raises:
        InputError: If the case or an argument is bad. A solver's failure does not raise.
    """
    began = time.monotonic()
    solution = solve_in_full(
        open_case(case, objective),
        solver,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
        parameters=parameters,
        start=start,
        max_gap=max_gap,
        best_effort=best_effort,
        progress=progress,
        stop=stop,
        overhead=time.monotonic() - began,
    )
    return solution.result


def replan(
    case: CaseLike,
    schedule: ScheduleLike,
    now: int | date,
    solver: str | Solver = HYBRID,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    max_gap: float | None = None,
    best_effort: bool = False,
    progress: ProgressListener | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Mend a schedule after its case has changed, moving as few tasks as possible.

    Args:
        case: The case as it is now.
        schedule: The old schedule, or its file.
        now: The first period that may still change; what started before it is kept. A date stands
            for the first period that begins on or after it.
        solver: A name or a solver object, as in `solve`.
        seed: The seed of the solvers' random numbers.
        time_limit: Seconds for the whole call, 55 by default. Compiling is not counted.
        threads: The cores to use. By default, all that may be used.
        parameters: Values by name. Each goes to the solvers that know it.
        max_gap: Stop once the moves are proven fewest and the gap is this many percent or less.
        best_effort: With no valid schedule, return the one that breaks least, as in `solve`.
        progress: Is called with a `ProgressUpdate` at each change, as in `run`.
        stop: Set this event from any thread to end the call early with the best so far.

    Returns:
        Of the schedules with the fewest moves, the one with the best objective.

    Raises:
        InputError: If the case, the schedule or an argument is bad.
    """
    began = time.monotonic()
    solution = solve_in_full(
        as_replan(open_case(case), schedule, now),
        solver,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
        parameters=parameters,
        max_gap=max_gap,
        best_effort=best_effort,
        progress=progress,
        stop=stop,
        overhead=time.monotonic() - began,
    )
    return solution.result


def tradeoff(
    case: CaseLike,
    between: Sequence[str],
    *,
    points: int = POINTS,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Callable[[Tradeoff], None] | None = None,
    stop: threading.Event | None = None,
    overhead: float = 0.0,
) -> Tradeoff:
    """Find the plans between the best of one measure and the best of another.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook. Its own
            objective plays no part, and its caps hold.
        between: The names of two objectives, such as `("production_cost", "eue")`.
        points: The most plans to look for.
        seed: The seed of the solvers' random numbers.
        time_limit: Seconds for the whole call, 80 by default. Compiling is not counted.
        threads: The cores to use. By default, all that may be used.
        parameters: Values by name. Each goes to the solvers that know it.
        progress: Is called with the trade-off so far, after each solve.
        stop: Set this event from any thread to end the call early with the plans so far.
        overhead: Seconds of the time limit that the caller uses itself, before or after the call.

    Returns:
        Plans of which none is as good as another in both measures.

    Raises:
        InputError: If the case or an argument is bad, or the case lacks the data for a measure.
    """
    deadline = _deadline(time_limit, TRADEOFF_SECONDS) - overhead
    if isinstance(between, str) or len(between) != 2 or between[0] == between[1]:
        raise InputError(
            "a trade-off is between two different objectives, such as total_cost and eue"
        )
    for name in between:
        if name not in OBJECTIVES:
            raise InputError(f"unknown objective '{name}'. {near_match(name, OBJECTIVES)}")
    if points < 2:
        raise InputError(f"points must be at least 2, not {points}")
    first, second = between
    if not isinstance(case, Case):
        case = load_case(case, objective=first)
    validate(replace(case, objective=second))
    case = validate(replace(case, objective=first))
    # What a capped measure reads counts as used.
    for unused in unused_data(replace(case, caps=(*case.caps, (second, Fraction(0))))):
        note(unused.replace(f"the objective {first}", "the trade-off", 1))
    portfolio = _portfolio(case, DEFAULT_SOLVERS, [seed], threads, parameters, start=None)
    with WorkerPool(portfolio.threads) as pool:
        pipeline = Pipeline(replace(portfolio, stop=stop), pool, deadline)
        return FrontierSearch(case, (first, second), pipeline, progress).run(points)


def check(case: CaseLike, schedule: ScheduleLike) -> Evaluation:
    """Score anyone's schedule and name each rule that it breaks.

    Args:
        case: A `Case`, the name of a bundled one, or the path of a folder or workbook.
        schedule: A schedule, or its file.

    Returns:
        The objective, the reserve and the violations.

    Raises:
        InputError: If the case or the schedule cannot be read.
    """
    case = open_case(case)
    return evaluate(case, as_schedule(case, schedule))


def solve_in_full(
    case: CaseLike,
    solver: str | Solver = HYBRID,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: ScheduleLike | None = None,
    max_gap: float | None = None,
    best_effort: bool = False,
    progress: ProgressListener | None = None,
    stop: threading.Event | None = None,
    overhead: float = 0.0,
) -> Solution:
    """`solve`, for a caller that also shows the verdict or writes the report. See `run` too."""
    deadline = _deadline(time_limit, SOLVE_SECONDS) - overhead
    if max_gap is not None and not max_gap >= 0:
        raise InputError(f"the gap to stop at must be a percentage of 0 or more, not {max_gap}")
    solvers: Sequence[str | Solver] = [solver]
    if solver == HYBRID:
        solvers = DEFAULT_SOLVERS
    portfolio = replace(
        _portfolio(case, solvers, [seed], threads, parameters, start),
        use_all_time=time_limit is not None,
        max_gap=max_gap,
        progress=progress,
        stop=stop,
    )
    comparison, timeline = run_pipeline(portfolio, deadline, best_effort=best_effort)
    name = HYBRID if solver == HYBRID else portfolio.solvers[0].name
    result = as_one_result(comparison, timeline, name)
    if best_effort:
        result = BestEffortResult.of(result, comparison.best_effort)
    return Solution(result, comparison)


def open_case(case: CaseLike, objective: ObjectiveLike | None = None) -> Case:
    """The case of a user's call, with a note on whatever it states and does not use.

    Args:
        case: A `Case`, the name of a bundled one, or a path.
        objective: Replaces the case's own.
    """
    if not isinstance(case, Case):
        # The case's own objective may lack its data, and so must not be the one that is checked.
        name = objective if isinstance(objective, str) and objective in OBJECTIVES else None
        case = load_case(case, objective=name)
    if objective is not None and objective != case.objective:
        case = replace(case, objective=objective)
    for unused in unused_data(validate(case)):
        note(unused)
    return case


def as_case(case: CaseLike) -> Case:
    """Validate a case that was built in Python, or load one by its name or path."""
    if isinstance(case, Case):
        return validate(case)
    return load_case(case)


def as_schedule(case: Case, schedule: ScheduleLike) -> Schedule:
    """The schedule itself, or the one in a file."""
    if isinstance(schedule, Schedule):
        return schedule
    return read_schedule(case, schedule)


def as_replan(case: Case, schedule: ScheduleLike, now: int | date) -> Case:
    """The case with an old schedule to keep to. The arguments are those of `replan`."""
    return replan_case(case, as_schedule(case, schedule), now)


def _deadline(time_limit: float | None, default_seconds: float) -> float:
    """When the time limit is over, on the monotonic clock."""
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit}")
    return time.monotonic() + (time_limit or default_seconds)


def _portfolio(
    case: CaseLike,
    solvers: Iterable[str | Solver] | None,
    seeds: Sequence[int],
    threads: int | None,
    parameters: Mapping[str, Any] | None,
    start: ScheduleLike | None,
) -> Portfolio:
    """Check and look up the arguments that `run` and `solve` have in common."""
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    baseline = None
    if solvers is None:
        solvers, baseline = DEFAULT_SOLVERS, find_solver(BASELINE)
    by_name = {entry.name: entry for entry in map(find_solver, solvers)}
    entries = list(by_name.values())
    if not entries:
        raise InputError(f"name at least one solver, such as {listing(DEFAULT_SOLVERS)}")
    shared = share_parameters(entries, parameters or {})
    resumable = [entry.name for entry in entries if can_resume(entry, shared[entry.name])]
    if baseline:  # it is given no parameter, so that it stays the paper's method
        entries.insert(0, baseline)
    case = as_case(case)
    return Portfolio(
        case=case,
        solvers=entries,
        parameters=shared,
        seeds=seeds,
        threads=threads or available_cores(),
        baseline=baseline,
        resumable=frozenset(resumable),
        start=_valid_start(case, start),
    )


def _valid_start(case: Case, start: ScheduleLike | None) -> ScoredSchedule | None:
    """The start with its score. One that breaks a rule is set aside with a note."""
    if start is None:
        return None
    schedule = as_schedule(case, start)
    spilling = [outage.task for outage in schedule if outage.spills]
    if spilling:  # solvers plan whole periods, and their bounds hold only for such schedules
        note = f"the starting schedule is used with {listing(spilling)} moved back to the first day"
        warnings.warn(f"{note} of the {case.period_noun}", InputNote, stacklevel=4)
        schedule = Schedule(replace(each, duration=each.work, spills=False) for each in schedule)
    score = evaluate(case, schedule)
    if score.feasible:
        return ScoredSchedule(schedule, score)
    note = f"the starting schedule is not used, as it breaks a rule: {score.violations[0]}"
    warnings.warn(note, InputNote, stacklevel=4)
    return None
