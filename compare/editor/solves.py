"""The solves that the editor asks of the Python API: their progress, and what each came to."""

import re
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, Literal, NamedTuple

from ...models import Case, Evaluation, Mode, Outage, Schedule, Task, Violation, evaluate
from ...models.result import tightest_bound
from ...models.text import listing
from ..api import SOLVE_SECONDS, as_replan, solve_in_full
from ..results.comparison import Comparison
from ..results.figures import Notation, change_summary, count_changes, sentence_case, with_unit
from ..runner.portfolio import ProgressUpdate
from .edits import Draft, called, fitted, outage_at, with_outages
from .scoring import loss

BOUND_SECONDS = 20.0  # for the search that runs by itself while the planner works
REPAIR_PATIENCE_SECONDS = 10.0  # a meeting will not wait for a proof
MOST_REASONS = 8


# What has changed


class Change(NamedTuple):
    """One task's change.

    Attributes:
        task: Its position in the case.
        kind: What matters most about it: "moved", "deferred", "shortened" and so on.
        summary: Such as "2 weeks later, 1 week shorter".
        before: Where it was.
        after: Where it is.
    """

    task: int
    kind: str
    summary: str
    before: Outage
    after: Outage


def changes_between(case: Case, old: Schedule, new: Schedule) -> list[Change]:
    """A change for each task whose outage differs, in the case's order."""
    changes = []
    for position, task in enumerate(case.tasks):
        before, after = old.by_task.get(task.name), new.by_task[task.name]
        if before is None:
            nothing = Outage(task.unit, None, 0, task.name)
            changes.append(Change(position, "added", "added", nothing, after))
        elif before != after:
            kind, summary = _kind(task, before, after), change_summary(case, before, after)
            changes.append(Change(position, kind, summary, before, after))
    return changes


def _counted(changes: Sequence[Change]) -> str:
    """Such as "2 outages moved and 1 deferred"."""
    if not changes:
        return "nothing moved"
    return count_changes(Counter(change.kind for change in changes).most_common())


def _kind(task: Task, before: Outage, after: Outage) -> str:
    if after.start is None:
        return "deferred"
    if before.start is None:
        return "brought back"
    if task.cut(after.work) > task.cut(before.work):
        return "shortened"
    if task.cut(after.work) < task.cut(before.work):
        return "lengthened"
    return "moved"


# A solve under way


class _Found(NamedTuple):
    """A solver's schedule, in the order in which schedules rank: the lower, the better."""

    moves: int
    lost_work: int  # if it ranks first
    cost: float
    objective: float
    changes: str = ""  # in a repair


class Progress:
    """The `progress` function and the `stop` event of one solve.

    Args:
        case: The problem.
        title: What is being done, such as "Repairing".
        seconds: The time limit.
        moves_from: In a repair, the schedule from which as few outages as possible are to move.
        patience: If given, the solve is stopped once its best plan has stood for so many seconds.
    """

    def __init__(
        self,
        case: Case,
        title: str,
        seconds: float,
        moves_from: Schedule | None = None,
        patience: float | None = None,
    ) -> None:
        self.stop = threading.Event()
        self._case = case
        self._title = title
        self._seconds = seconds
        self._moves_from = moves_from
        self._patience = patience
        self._began = time.monotonic()
        self._lock = threading.Lock()
        self._best: _Found | None = None
        self._bound: float | None = None
        self._timer: threading.Timer | None = None

    def begin_with(self, score: Evaluation) -> None:
        """Count the present plan as the best so far, if it is valid."""
        if score.feasible and score.objective is not None:
            objective = float(score.objective)
            lost_work = score.cut if self._case.cut_first else 0
            self._best = _Found(0, lost_work, loss(self._case, objective, 0.0), objective)

    def __call__(self, update: ProgressUpdate) -> None:
        """Take note of a solver's best schedule and bound."""
        found = self._found(update)
        with self._lock:
            self._bound = tightest_bound([self._bound, update.bound], maximise=self._case.maximise)
            if found and (self._best is None or found < self._best):
                self._best = found
                self._wait_afresh()

    def document(self) -> dict[str, Any]:
        """The page's `Progress`."""
        with self._lock:
            return {
                "title": self._title,
                "seconds": time.monotonic() - self._began,
                "limit": self._seconds,
                "stopping": self.stop.is_set(),
                "found": self._best is not None,
                "sentence": self._sentence(),
            }

    def _sentence(self) -> str:
        if self._best is None:
            return "No valid plan yet."
        notation = Notation(self._case, [self._best.objective], self._bound)
        sentence = f"Best so far: {with_unit(self._case, notation.score(self._best.objective))}"
        if self._moves_from is not None:
            return f"{sentence}, with {self._best.changes}."
        if self._bound is not None:
            return f"{sentence}. Bound: {notation.bound(self._bound)}."
        return f"{sentence}."

    def _found(self, update: ProgressUpdate) -> _Found | None:
        if update.schedule is None or update.objective is None:
            return None
        case, schedule = self._case, update.schedule
        moves, changes, lost_work = 0, "", 0
        if self._moves_from is not None:
            moved = changes_between(case, self._moves_from, schedule)
            moved = [each for each in moved if each.before.periods != each.after.periods]
            moves, changes = len(moved), _counted(moved)
        if case.cut_first:
            lost_work = sum(case.task_by_name[each.task].cut(each.work) for each in schedule)
        cost = loss(case, update.objective, 0.0)
        return _Found(moves, lost_work, cost, update.objective, changes)

    def _wait_afresh(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self._patience is not None:
            self._timer = threading.Timer(self._patience, self.stop.set)
            self._timer.daemon = True
            self._timer.start()


# The solves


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
    outcome = _no_plan(case, Draft(Schedule(())), comparison)
    if comparison.delivered is not None:
        schedule = fitted(case, comparison.delivered)
        return replace(outcome, sentences=[comparison.verdict], schedule=schedule)
    placed = "To give you something to edit, each outage is as fixed, as requested or earliest."
    return replace(outcome, sentences=[*outcome.sentences, placed], schedule=unsolved_plan(case))


def unsolved_plan(case: Case) -> Schedule:
    """A plan to begin with where no solve has given one."""
    return fitted(case, Schedule(()))


def find_bound(
    case: Case, draft: Draft, settings: SolveSettings, stop: threading.Event
) -> Comparison:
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
        return _no_plan(case, draft, comparison)

    outcome = _new_plan(case, draft, comparison.schedule, "Repaired")
    sentence = sentence_case(_counted(outcome.moved))
    needs_a_move = _valid_start(replan, draft) is None
    if comparison.settled or (needs_a_move and len(outcome.moved) == 1):
        return replace(outcome, sentences=[f"{sentence}. No repair changes fewer outages."])
    return replace(outcome, sentences=[f"{sentence}. Fewer changes have not been ruled out."])


def optimise(case: Case, draft: Draft, settings: SolveSettings, progress: Progress) -> Outcome:
    """Keep the pins, and find the best plan for the rest. A valid plan never gets worse."""
    collision = _evident_collision(case, draft)
    if collision:
        return collision
    held = pinned_case(case, draft)
    comparison = _solve(held, settings, progress, start=_valid_start(held, draft))
    present = evaluate(case, draft.schedule)
    if comparison.schedule is None and (not present.feasible or comparison.status == "error"):
        return _no_plan(case, draft, comparison)

    outcome = _new_plan(case, draft, comparison.schedule or draft.schedule, "Optimised")
    assert outcome.schedule is not None
    if present.feasible and present.rank <= evaluate(case, outcome.schedule).rank:
        outcome = replace(outcome, tone="plain", title="No better plan", schedule=None, moved=())
    sentences = [f"{sentence_case(_counted(outcome.moved))}.", _certainty(comparison, draft)]
    unpinned = None if draft.pins else comparison
    return replace(outcome, sentences=sentences, unpinned=unpinned, proven=comparison.proven)


def _solve(case: Case, settings: SolveSettings, progress: Progress, **options: Any) -> Comparison:
    options |= settings._asdict()
    return solve_in_full(case, progress=progress, stop=progress.stop, **options).comparison


def _valid_start(case: Case, draft: Draft) -> Schedule | None:
    start = in_whole_periods(draft)
    if evaluate(case, start).feasible:
        return start
    return None


def _new_plan(case: Case, draft: Draft, solved: Schedule, title: str) -> Outcome:
    schedule = with_pins_restored(draft, solved)
    moved = changes_between(case, draft.schedule, schedule)
    lost = [change for change in moved if change.kind in ("deferred", "shortened")]
    if lost:
        title += f", with {_counted(lost)}"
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
    found = list(islice(collisions(case, draft), MOST_REASONS))
    if not found:
        return None
    broken = [violation for collision in found for violation in collision.broken]
    reasons = [sentence_case(str(violation)) for violation in broken[:MOST_REASONS]]
    if len(broken) > MOST_REASONS:
        reasons.append(f"And {len(broken) - MOST_REASONS:,} more.")
    return _collision(case, [each.pins for each in found], {"What would be broken": reasons})


def _no_plan(case: Case, draft: Draft, comparison: Comparison) -> Outcome:
    """Why a solve has no schedule."""
    if comparison.status != "infeasible":
        if comparison.interrupted:
            return Outcome("plain", "Stopped", ["No valid plan had been found."])
        faults = [result.message for result in comparison.results if result.status == "error"]
        sentence = "The search has neither found one nor proven that there is none."
        lists = {"Solvers that failed": [*faults, *comparison.contradictions]}
        return Outcome("bad", "No valid plan was found", [sentence], lists)

    pins = draft.pins
    colliding = [name for name in comparison.colliding_tasks if name in pins]
    if colliding:
        return _collision(case, [colliding], _in_terms_of_pins(case, draft, comparison))
    reasons = {"The rules that collide": comparison.why_not, "Ways out": comparison.ways_out}
    sentence = "It is proven that no plan keeps every rule"
    if pins and comparison.why_not:
        sentence += ", with these pins or without them"
    elif pins:
        sentence += " and every pin"
    return Outcome("bad", "No plan is valid", [f"{sentence}."], reasons)


def _in_terms_of_pins(case: Case, draft: Draft, comparison: Comparison) -> dict[str, list[str]]:
    """The explanation of a pinned case, in which the solvers know each pin only as a window."""
    tasks = [case.task_by_name[name] for name in comparison.colliding_tasks if name in draft.pins]
    any_pin = "|".join(re.escape(case.task_by_name[name].label) for name in draft.pins)
    states_pin = re.compile(rf"({any_pin}) (takes|has|must|is fixed) (?![\d,.]+ MW)", re.IGNORECASE)
    lifts_pin = re.compile(
        rf"(window of|deferring) ({any_pin})( to| gives| and|[,.])", re.IGNORECASE
    )
    reasons = [
        re.sub(r", and (its|their) windows? leaves? .*", ".", reason)
        for reason in comparison.why_not
        if not states_pin.match(reason)
    ]
    for task in tasks:
        periods = draft.schedule.by_task[task.name].periods
        place = f"to {case.name_periods(periods)}" if periods else "as deferred"
        reasons.append(f"{sentence_case(task.label)} is pinned {place}.")
    ways_out = [way_out for way_out in comparison.ways_out if not lifts_pin.search(way_out)]
    return {"The rules that collide": reasons, "Ways out that keep the pins": ways_out}


def _collision(
    case: Case, groups: Sequence[Sequence[str]], lists: Mapping[str, Sequence[str]]
) -> Outcome:
    """The outcome for some groups of pins, none of which can be kept whole."""
    sentences = []
    for group in groups:
        names = listing([called(case, case.task_by_name[name]) for name in group])
        if len(group) == 1:
            sentences.append(f"No valid plan has {names} where it is pinned. Move it or unpin it.")
        else:
            sentences.append(f"No valid plan has {names} where they are pinned. Move or unpin one.")
    colliding = [name for group in groups for name in group]
    title = "The pins collide"
    if len(colliding) == len(groups):
        title = "A pin cannot be kept" if len(groups) == 1 else "Some pins cannot be kept"
    return Outcome("bad", title, sentences, lists, colliding=colliding)


# Pins as a case of their own, which any solver can take


class Collision(NamedTuple):
    """Pins that cannot all stay, though any fewer of them could, and the rules that they break."""

    pins: list[str]
    broken: list[Violation]


def pinned_case(case: Case, draft: Draft) -> Case:
    """The case in which each pinned task can only be where the draft has it.

    A pinned task keeps its normal duration, and its window shrinks to its outage. Its lost work
    therefore counts as before, and a schedule scores the same in both cases.

    The pins must not be in any of the `collisions`, as a pin would lift the window that it breaks.
    """
    tasks = []
    for task in case.tasks:
        if task.name in draft.pins and task.name not in case.known_outages:
            task = _pinned_task(task, draft.schedule.by_task[task.name])
        tasks.append(task)
    return replace(case, tasks=tuple(tasks))


def in_whole_periods(draft: Draft) -> Schedule:
    """The draft as a schedule of its pinned case, in which no outage begins in mid-period.

    A pinned one that did keeps every period that it touches. Any other moves to the first day.
    """
    outages = []
    for outage in draft.schedule:
        if outage.task not in draft.pins:
            outage = replace(outage, duration=outage.work)
        outages.append(replace(outage, spills=False))
    return Schedule(outages)


def with_pins_restored(draft: Draft, solved: Schedule) -> Schedule:
    """A schedule of the pinned case as one of the case itself, in the draft's order."""
    free = [outage for outage in solved if outage.task not in draft.pins]
    return with_outages(draft.schedule, *free)


def collisions(case: Case, draft: Draft) -> Iterator[Collision]:
    """The collisions that need no solver to be seen. No two of them share a pin."""
    # The rules are the same under any objective, and this one is quick.
    case = replace(case, objective="ssr")

    def broken_by(pins: list[str]) -> list[Violation]:
        return _broken_by_pins(case, Draft(draft.schedule, frozenset(pins)))

    remaining = [name for name in case.task_by_name if name in draft.pins]
    while broken := broken_by(remaining):
        suspects = [name for name in remaining if name in broken[0].tasks]
        culprits = next(([name] for name in suspects if broken_by([name])), None)
        if culprits is None:
            culprits = suspects
            for name in suspects:  # a deletion filter
                fewer = [other for other in culprits if other != name]
                if broken_by(fewer):
                    culprits = fewer
        yield Collision(culprits, broken_by(culprits))
        remaining = [name for name in remaining if name not in culprits]


def _broken_by_pins(case: Case, draft: Draft) -> list[Violation]:
    """The rules that the pins break with no other outage in the plan but the fixed ones."""
    outages = []
    for task in case.tasks:
        if task.name in draft.pins:
            outages.append(draft.schedule.by_task[task.name])
        else:
            outages.append(case.known(task) or outage_at(task, None, 0))
    score = evaluate(case, Schedule(outages))
    return [each for each in score.violations if draft.pins.intersection(each.tasks)]


def _pinned_task(task: Task, outage: Outage) -> Task:
    if outage.start is None:
        return _always_deferred(task)
    mode = task.mode_at(outage.start, outage.work)
    assert mode is not None  # a draft can always be scored
    if outage.spills:
        mode = mode.spilled()
    held = replace(task, earliest=outage.start, latest=outage.periods[-1], can_defer=False)
    if task.by_start:
        return replace(held, by_start=((outage.start, mode),))
    lost_work = task.cut(outage.work)
    if lost_work:
        return replace(held, modes=(Mode(mode.duration + lost_work), mode))
    return replace(held, modes=(mode,))


def _always_deferred(task: Task) -> Task:
    """The task with a window that holds none of its outages."""
    nowhere = replace(task, modes=task.modes[:1], earliest=1, latest=1)
    if min(nowhere.durations) > 1:
        return nowhere
    return replace(nowhere, by_start=((2, task.modes[0]),))
