"""The solves that the editor asks of the Python API, and what each came to, in words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Literal, NamedTuple

from ...models import Case, Schedule, evaluate
from ...models.text import counted, listing
from ..api import SOLVE_SECONDS, as_replan, solve_in_full
from ..report.wording import sentence_case
from ..results.comparison import Comparison
from .changes import Change, changes_between
from .fitting import fitted
from .history import Draft
from .pinning import collisions, in_whole_periods, pinned_case, with_pins_restored
from .progress import Progress

BOUND_SECONDS = 20.0  # for the search that runs by itself while the planner works
REPAIR_PATIENCE_SECONDS = 10.0  # a meeting will not wait for a proof
MOST_REASONS = 8


class SolveSettings(NamedTuple):
    """What the command line says of every solve. None stands for the API's default."""

    time_limit: float | None = None
    threads: int | None = None
    seed: int = 1

    @property
    def seconds(self) -> float:
        """The longest that a solve may take."""
        return self.time_limit or SOLVE_SECONDS

    @property
    def repair_patience(self) -> float | None:
        """For how long a repair may find nothing better. A time limit that was given is used."""
        if self.time_limit is None:
            return REPAIR_PATIENCE_SECONDS
        return None


@dataclass(frozen=True)
class Outcome:
    """What a solve came to.

    Attributes:
        tone: Whether that is good news, bad news or neither.
        title: The news in a few words.
        sentences: The rest of it.
        lists: Reasons and ways out, under their headings.
        schedule: The plan that is to replace the present one, if any is.
        moved: How that plan differs from the present one.
        colliding: The pinned tasks that cannot all stay.
        unpinned: The solvers' results, if they are for the case with no pins.
        has_pins: Whether a plan with pins was found, so that they have a cost to tell.
        proven: Whether that plan is proven the best that keeps the pins.
    """

    tone: Literal["good", "bad", "plain"]
    title: str
    sentences: Sequence[str] = ()
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    schedule: Schedule | None = None
    moved: Sequence[Change] = ()
    colliding: Sequence[str] = ()
    unpinned: Comparison | None = None
    has_pins: bool = False
    proven: bool = False


def first_plan(case: Case, settings: SolveSettings, progress: Progress) -> Outcome:
    """Solve a case that came with no schedule. There is always a plan to edit afterwards."""
    comparison = _solve(case, settings, progress, best_effort=True)
    if comparison.schedule is not None:
        outcome = Outcome("good", "Solved", [comparison.verdict], unpinned=comparison)
        return replace(outcome, schedule=fitted(case, comparison.schedule))
    outcome = _no_plan(comparison, pins=frozenset())
    if comparison.delivered is not None:
        schedule = fitted(case, comparison.delivered)
        return replace(outcome, sentences=[comparison.verdict], schedule=schedule)
    placed = "To give you something to edit, each outage is as fixed, as requested or earliest."
    return replace(outcome, sentences=[*outcome.sentences, placed], schedule=unsolved_plan(case))


def unsolved_plan(case: Case) -> Schedule:
    """A plan to begin with where no solve has given one."""
    return fitted(case, Schedule(()))


def find_bound(case: Case, draft: Draft, settings: SolveSettings, stop: Event) -> Comparison:
    """Solve the case with no pins, on one core and briefly, for the sake of its bound."""
    solution = solve_in_full(
        case,
        seed=settings.seed,
        threads=1,
        start=_valid_start(case, Draft(draft.schedule)),
        stop=stop,
        # A time limit of our own would be taken as a wish to use all of it.
        overhead=SOLVE_SECONDS - min(settings.seconds, BOUND_SECONDS),
    )
    return solution.comparison


def repair(case: Case, draft: Draft, settings: SolveSettings, progress: Progress) -> Outcome:
    """Keep the pins and every rule, and move as few other outages as possible."""
    collision = _evident_collision(case, draft)
    if collision:
        return collision
    replan = as_replan(pinned_case(case, draft), in_whole_periods(draft), now=1)
    comparison = _solve(replan, settings, progress)
    if comparison.schedule is None:
        return _no_plan(comparison, draft.pins)

    outcome = _new_plan(case, draft, comparison.schedule, "Repaired")
    sentence = f"{sentence_case(counted(len(outcome.moved), 'outage'))} moved"
    needs_a_move = _valid_start(replan, draft) is None
    if comparison.settled or (needs_a_move and len(outcome.moved) == 1):
        return replace(outcome, sentences=[f"{sentence}, which is proven the fewest."])
    return replace(outcome, sentences=[f"{sentence}. Fewer have not been ruled out."])


def optimise(case: Case, draft: Draft, settings: SolveSettings, progress: Progress) -> Outcome:
    """Keep the pins, and find the best plan for the rest. A valid plan never gets worse."""
    collision = _evident_collision(case, draft)
    if collision:
        return collision
    held = pinned_case(case, draft)
    comparison = _solve(held, settings, progress, _valid_start(held, draft))
    if comparison.schedule is None:
        return _no_plan(comparison, draft.pins)

    outcome = _new_plan(case, draft, comparison.schedule, "Optimised")
    assert outcome.schedule is not None
    present = evaluate(case, draft.schedule)
    if present.feasible and present.rank <= evaluate(case, outcome.schedule).rank:
        outcome = replace(outcome, tone="plain", title="No better plan", schedule=None, moved=())
    sentences = [f"{sentence_case(counted(len(outcome.moved), 'outage'))} moved."]
    if not outcome.moved:
        sentences = ["Nothing moved."]
    sentences.append(_certainty(comparison, draft))
    unpinned = None if draft.pins else comparison
    return replace(outcome, sentences=sentences, unpinned=unpinned, proven=comparison.proven)


def _solve(
    case: Case,
    settings: SolveSettings,
    progress: Progress,
    start: Schedule | None = None,
    *,
    best_effort: bool = False,
) -> Comparison:
    solution = solve_in_full(
        case,
        seed=settings.seed,
        time_limit=settings.time_limit,
        threads=settings.threads,
        start=start,
        best_effort=best_effort,
        progress=progress,
        stop=progress.stop,
    )
    return solution.comparison


def _valid_start(case: Case, draft: Draft) -> Schedule | None:
    start = in_whole_periods(draft)
    if evaluate(case, start).feasible:
        return start
    return None


def _new_plan(case: Case, draft: Draft, solved: Schedule, title: str) -> Outcome:
    schedule = with_pins_restored(draft, solved)
    moved = changes_between(case, draft.schedule, schedule)
    return Outcome("good", title, schedule=schedule, moved=moved, has_pins=bool(draft.pins))


def _certainty(comparison: Comparison, draft: Draft) -> str:
    plans = "plan that keeps the pins" if draft.pins else "plan"
    if comparison.proven:
        return f"It is proven that no {plans} is better."
    if comparison.interrupted:
        return f"The search was stopped, so a better {plans} may exist."
    return f"The search ended without a proof, so a better {plans} may exist."


def _evident_collision(case: Case, draft: Draft) -> Outcome | None:
    """The outcome if the pins break a rule by themselves, which needs no solver."""
    broken = collisions(case, draft)
    if not broken:
        return None
    reasons = [sentence_case(str(violation)) for violation in broken[:MOST_REASONS]]
    if len(broken) > MOST_REASONS:
        reasons.append(f"And {len(broken) - MOST_REASONS:,} more.")
    named = (name for violation in broken for name in violation.tasks)
    return _collision(draft.pins, named, {"The rules that they break": reasons})


def _no_plan(comparison: Comparison, pins: frozenset[str]) -> Outcome:
    """Why a solve has no schedule."""
    if comparison.status != "infeasible":
        if comparison.interrupted:
            return Outcome("plain", "Stopped", ["No valid plan had been found."])
        faults = [result.message for result in comparison.results if result.status == "error"]
        sentence = "The search has neither found one nor proven that there is none."
        lists = {"Solvers that failed": [*faults, *comparison.contradictions]}
        return Outcome("bad", "No valid plan was found", [sentence], lists)

    reasons = {"The rules that collide": comparison.why_not, "Ways out": comparison.ways_out}
    if pins.intersection(comparison.colliding_tasks):
        return _collision(pins, comparison.colliding_tasks, reasons)
    sentence = "It is proven that no plan keeps every rule"
    if pins and comparison.why_not:
        sentence += ", with these pins or without them"
    elif pins:
        sentence += " and every pin"
    return Outcome("bad", "No plan is valid", [f"{sentence}."], reasons)


def _collision(
    pins: frozenset[str], tasks: Iterable[str], lists: Mapping[str, Sequence[str]]
) -> Outcome:
    """The outcome for those of some colliding tasks that are pinned."""
    names = [name for name in dict.fromkeys(tasks) if name in pins]
    if len(names) == 1:
        sentence = f"No valid plan has {names[0]} where it is pinned. Move it or unpin it."
        return Outcome("bad", "A pin cannot be kept", [sentence], lists, colliding=names)
    sentence = f"No valid plan has {listing(names)} where they are pinned. Move or unpin some."
    return Outcome("bad", "The pins collide", [sentence], lists, colliding=names)
