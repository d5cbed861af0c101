"""`run`, `solve`, `replan` and `check` from Python. The commands of the same names are built on these."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cases import InputNote, load_case, read_schedule
from ..models import Case, Evaluation, InputError, Replan, Result, Schedule, Solver, evaluate
from ..models.text import listing
from ..models.validation import validate
from .pipeline import Contest
from .registry import find_solver, share_parameters
from .results.comparison import PRECHECK, Comparison
from .results.hybrid import HYBRID, as_one_result
from .runner.pool import Progress, Silence, available_cores

CaseLike = Case | str | Path
BACK_ENDS = ("aco", "mip", "cp")
RUN_SECONDS = 115.0
SOLVE_SECONDS = 55.0
SEEDS = 2
MOST_SEEDS = 10_000


def run(
    case: CaseLike,
    solvers: str | Iterable[str | Solver] = BACK_ENDS,
    *,
    seeds: int = SEEDS,
    time_limit: float | None = None,
    independent: bool = False,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Comparison:
    """Run each heuristic for seeds 1 to `seeds`, then the exact solvers, within one `time_limit` in seconds."""
    return run_contest(case, solvers, seeds, time_limit, independent, threads, parameters).hold()


def solve(
    case: CaseLike,
    solver: str | Solver = HYBRID,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    objective: str | Callable[[Schedule], float] | None = None,
) -> Result:
    """Find one schedule: by default with the colony, then the exact solvers for the time that is left.

    `objective` replaces the case's own, with another name or with a function of a schedule to minimise.
    """
    case = as_case(case) if objective is None else replace(as_case(case), objective=objective)
    return solve_case(case, solver, seed, time_limit, threads, parameters)[0]


def replan(
    case: CaseLike,
    schedule: Schedule | str | Path,
    now: int,
    solver: str | Solver = HYBRID,
    *,
    seed: int = 1,
    time_limit: float | None = None,
    threads: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """Keep what started before period `now`, move as few tasks as possible, and then level."""
    return solve_case(
        as_replan(as_case(case), schedule, now), solver, seed, time_limit, threads, parameters
    )[0]


def check(case: CaseLike, schedule: Schedule | str | Path) -> Evaluation:
    """Score anyone's schedule and name each rule that it breaks."""
    case = as_case(case)
    return evaluate(case, as_schedule(case, schedule))


def as_case(case: CaseLike) -> Case:
    return validate(case) if isinstance(case, Case) else load_case(case)


def as_schedule(case: Case, schedule: Schedule | str | Path) -> Schedule:
    return schedule if isinstance(schedule, Schedule) else read_schedule(case, schedule)


def as_replan(case: Case, schedule: Schedule | str | Path, now: int) -> Case:
    previous = as_schedule(case, schedule)
    if not 1 <= now <= case.periods + 1:
        raise InputError(
            f"now must be a {case.period_noun} from 1 to {case.periods + 1}, not {now}"
        )
    if twice := [outage.task for outage in previous if previous.by_task[outage.task] is not outage]:
        raise InputError(f"the schedule lists {listing(twice)} more than once")
    if undated := [outage.task for outage in previous if outage.duration and outage.start is None]:
        raise InputError(f"the schedule gives {listing(undated)} a duration but no start")
    if gone := [outage.task for outage in previous if outage.task not in case.task_by_name]:
        warnings.warn(
            f"the case has no task {listing(gone)}; left out of the new schedule",
            InputNote,
            stacklevel=3,
        )
    return replace(case, replan=Replan(previous, now))


def run_contest(
    case: CaseLike,
    solvers: str | Iterable[str | Solver],
    seeds: int,
    time_limit: float | None,
    independent: bool,
    threads: int | None,
    parameters: Mapping[str, Any] | None,
) -> Contest:
    if not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"seeds must be from 1 to {MOST_SEEDS:,}, not {seeds}; a study runs more")
    wanted = (
        [name.strip() for name in solvers.split(",") if name.strip()]
        if isinstance(solvers, str)
        else list(solvers)
    )
    contest = _contest(
        case, wanted, range(1, seeds + 1), time_limit, RUN_SECONDS, threads, parameters
    )
    return replace(contest, independent=independent)


def solve_case(
    case: CaseLike,
    solver: str | Solver,
    seed: int,
    time_limit: float | None,
    threads: int | None,
    parameters: Mapping[str, Any] | None,
    progress: Progress | None = None,
) -> tuple[Result, Comparison]:
    solvers = BACK_ENDS if solver == HYBRID else [solver]
    contest = _contest(case, solvers, [seed], time_limit, SOLVE_SECONDS, threads, parameters)
    contest = replace(contest, one_proof_is_enough=True, progress=progress or Silence())
    comparison = _unchanged(contest.case, seed) or contest.hold()
    return as_one_result(
        comparison, HYBRID if solver == HYBRID else contest.solvers[0].name
    ), comparison


def _contest(
    case: CaseLike,
    solvers: Sequence[str | Solver],
    seeds: Sequence[int],
    time_limit: float | None,
    default_seconds: float,
    threads: int | None,
    parameters: Mapping[str, Any] | None,
) -> Contest:
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit}")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    entries = list({entry.name: entry for entry in map(find_solver, solvers)}.values())
    if not entries:
        raise InputError(f"name at least one solver, such as {listing(BACK_ENDS)}")
    shared = share_parameters(entries, parameters or {})
    seconds, cores = time_limit or default_seconds, threads or available_cores()
    return Contest(
        as_case(case), entries, shared, seeds, seconds, cores, use_all_time=time_limit is not None
    )


def _unchanged(case: Case, seed: int) -> Comparison | None:
    """A replan's answer if nothing need move: no other schedule has no moves, so it is the optimum."""
    schedule = Schedule(filter(None, map(case.planned, case.tasks)))
    score = evaluate(case, schedule) if case.replan else None
    if score is None or not score.feasible or score.objective is None:
        return None
    value = float(score.objective)
    result = Result(PRECHECK, seed, "optimal", objective=value, bound=value, schedule=schedule)
    return Comparison(case, (replace(result, cut=score.cut, priority=score.priority),))
