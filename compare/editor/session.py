"""One editing session: the present plan, the solve under way, and the journal behind them.

Requests and solves come on many threads. Every change is made under one lock, and reaches the
journal before anyone sees it. A change names the revision that it was made on, so a tab that is
behind another is refused and not merged.
"""

import dataclasses
import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple

from msgspec.structs import replace

from ...models import Case, Evaluation, InputError, Outage, Schedule
from ..report.view import ScheduleView
from ..results.figures import one_line, sentence_case
from . import solves
from .documents import Document, assessment_document, layout_document, outlook_document
from .edits import (
    Add,
    Draft,
    Edit,
    History,
    Move,
    Step,
    edited,
    task_at,
    with_addition,
    with_additions,
    with_outages,
)
from .journal import KINDS, Journal, Record, Saver, file_status, new_record, schedule_digest
from .scoring import (
    ApprovedPlan,
    Scorer,
    cost_of_pins,
    is_slow,
    is_whole,
    name_of,
    with_plan,
    with_solve,
)
from .solves import Change, Outcome, Progress, SolveSettings, changes_between
from .starts import openings_of, starts_of

logger = logging.getLogger(__name__)

Aim = Literal["repair", "optimise"]


@dataclass(frozen=True)
class Snapshot:
    """The plan and its history at one moment.

    Attributes:
        record: What the journal holds.
        draft: The plan that its history leads to.
        first_look: That plan with what is quick to score, which on most cases is everything.
        starting: The starting plan, scored, or the approved plan if there is one.
        scorer: What scores the rest.
    """

    record: Record
    draft: Draft
    first_look: ScheduleView
    starting: ScheduleView
    scorer: Scorer

    @classmethod
    def of(
        cls, case: Case, record: Record, earlier: "Snapshot | None", approved: ApprovedPlan | None
    ) -> "Snapshot":
        """The snapshot of a record. What an earlier one has worked out is not worked out again."""
        draft = record.history.draft()
        scorer = Scorer(with_additions(case, draft.additions))
        if earlier and earlier.draft.additions == draft.additions:
            scorer = earlier.scorer
        starting = earlier.starting if earlier else approved
        if starting is None:
            own = Scorer(case) if draft.additions else scorer
            starting = own.whole(Schedule(record.starting))
        is_unchanged = draft.schedule == starting.schedule and starting.case is scorer.case
        first_look = starting if is_unchanged else scorer.at_once(draft.schedule)
        return cls(record, draft, first_look, starting, scorer)

    @property
    def case(self) -> Case:
        """The problem, with the tasks that have been added."""
        return self.scorer.case

    @property
    def view(self) -> ScheduleView:
        """The plan, scored in full."""
        if is_whole(self.first_look):
            return self.first_look
        return self.scorer.whole(self.draft.schedule)

    @property
    def score(self) -> Evaluation:
        """The plan's evaluation."""
        assert self.view.score is not None
        return self.view.score

    @cached_property
    def plan_document(self) -> Document:
        """The page's `Plan`."""
        case, history = self.case, self.record.history
        starting = self.starting.planned
        changes = changes_between(case, starting, self.draft.schedule)
        placed = history.last_placed()
        return {
            "assessment": self.assessment(None),
            "starting": [_outage_document(starting.by_task.get(task.name)) for task in case.tasks],
            "pins": [
                index for index, task in enumerate(case.tasks) if task.name in self.draft.pins
            ],
            "changes": list(map(_change_document, changes)),
            "undo": _label(history.last_step),
            "redo": _label(history.next_step),
            "beforeDeferral": {
                index: {"start": placed[outage.task].start, "work": placed[outage.task].work}
                for index, outage in enumerate(self.draft.schedule)
                if outage.start is None and outage.task in placed
            },
        }

    def assessment(self, move: Move | None) -> Document:
        """The page's `Assessment` of the plan, or of the plan after a move that is not yet made."""
        view = self.first_look if move is None else self.scorer.at_once(self._after(move))
        return assessment_document(view, self.starting, self.record.reference)

    def outlook(self, move: Move | None) -> Document:
        """The page's `Outlook`, likewise."""
        with self.scorer.slow_work:
            view = self.view if move is None else self.scorer.whole(self._after(move))
            outlook = outlook_document(view, self.starting) | {"assessment": None}
        if is_slow(self.case):
            outlook["assessment"] = assessment_document(view, self.starting, self.record.reference)
        return outlook

    def starts(self, position: int, *, rules_only: bool = False) -> list[Document]:
        """The page's `Start` for each start of a task, at its present length or its normal one.

        With `rules_only` they have no objective and caps are not checked, which is always quick.
        """
        task = task_at(self.case, position)
        work = self.draft.schedule.by_task[task.name].work or task.duration
        schedule = self.draft.schedule
        with self.scorer.slow_work if is_slow(self.case) and not rules_only else nullcontext():
            starts = starts_of(self.case, schedule, position, work, rules_only=rules_only)
        return [
            {
                "start": each.outage.start,
                "rulesBroken": each.rules_broken,
                "objective": each.objective,
            }
            for each in starts
        ]

    def outcome_document(self, outcome: Outcome) -> Document:
        """The page's `Outcome`, for the solve that has led to this plan."""
        sentences = list(outcome.sentences)
        reference = self.record.reference
        if outcome.has_pins and reference and self.score.feasible:
            sentences.append(cost_of_pins(self.case, self.score, reference, proven=outcome.proven))
        names = list(self.case.task_by_name)
        return {
            "tone": outcome.tone,
            "title": outcome.title,
            "sentences": list(map(one_line, sentences)),
            "lists": [
                {"heading": heading, "items": list(map(one_line, items))}
                for heading, items in outcome.lists.items()
                if items
            ],
            "moved": list(map(_change_document, outcome.moved)),
            "colliding": [names.index(name) for name in outcome.colliding],
        }

    def history_with(self, add: Add) -> History:
        """The history after a new outage is put at its best start, or where it breaks least."""
        case = self.case
        addition = add.outage.checked(case)
        best = openings_of(case, self.draft.schedule, addition, rules_only=is_slow(case))[0]
        return with_addition(self.record.history, addition, best.outage)

    def _after(self, move: Move) -> Schedule:
        return with_outages(self.draft.schedule, move.outage(self.case))


def _outage_document(outage: Outage | None) -> Document:
    if outage is None:
        return {"start": None, "duration": 0}
    return {"start": outage.start, "duration": outage.duration}


def _change_document(change: Change) -> Document:
    return {
        "task": change.task,
        "summary": change.summary,
        "before": _outage_document(change.before),
        "after": _outage_document(change.after),
    }


def _label(step: Step | None) -> str | None:
    if step is None:
        return None
    return one_line(step.label)


class OutOfStepError(Exception):
    """A request was made on a plan that has since changed, or while a solve holds it."""


class _Run(NamedTuple):
    """Moves of one task that are one step for Undo: the history before them, and after."""

    task: int
    before: History
    after: History


class Session:
    """The state behind the page.

    Args:
        case: The problem.
        record: The plan and its history. With None, `begin` solves the case first.
        journal: Where every change is kept. Its lock must be held.
        saver: Where the plan may be saved.
        settings: The terms of every solve.
        notes: What the page should say of how the input was read.
        resuming: The command that takes up these edits, in words.
        approved: A plan to compare with in place of the starting one.
    """

    def __init__(
        self,
        case: Case,
        record: Record | None,
        journal: Journal,
        saver: Saver,
        settings: SolveSettings,
        notes: Sequence[str] = (),
        resuming: str = "the same command",
        approved: ApprovedPlan | None = None,
    ) -> None:
        self._given_case = case
        self._approved = approved
        # A solve sends its case to workers, while the page's requests add to what this one keeps.
        self._to_solve = dataclasses.replace(case)
        self._journal = journal
        self._saver = saver
        self._settings = settings
        self._notes = [one_line(note) for note in notes]
        self._resuming = resuming
        self._lock = threading.RLock()
        self._snapshot: Snapshot | None = None
        self._revision = 0  # counts the changes of the plan and its history
        self._version = 0  # counts every change that the page shows
        self._layout_version = 0  # counts the changes of the tasks
        self._solve: Progress | None = None
        self._has_begun = False
        self._bound_search: threading.Event | None = None  # which stops the one under way
        self._outcome: Outcome | None = None
        self._outcomes: dict[tuple[Step, ...], Outcome] = {}  # by the steps that led to each
        self._run: _Run | None = None
        self._threads: list[threading.Thread] = []
        self._closing = threading.Event()
        if record is not None:
            self._commit(record)

    @property
    def case(self) -> Case:
        """The problem, with the tasks that have been added."""
        return self._snapshot.case if self._snapshot else self._given_case

    def begin(self) -> None:
        """Start what the page needs first: a plan if there is none, or else a bound."""
        with self._lock:
            self._has_begun = True
            if self._snapshot is None:
                progress = Progress(self.case, "Finding a first plan", self._settings.seconds)
                self._start_solve(progress, partial(solves.first_plan, self._to_solve), "")
                return
            reference = self._snapshot.record.reference
            if reference is None or reference.bound is None:
                self._bound_search = stop = threading.Event()
                draft = self._snapshot.draft
                self._in_background(partial(self._seek_bound, self._to_solve, draft, stop))

    def close(self) -> None:
        """Stop the solves and wait for them. Each keeps the best that it has found."""
        with self._lock:
            self._closing.set()
            if self._bound_search:
                self._bound_search.set()
            self.stop()
        for thread in self._threads:
            thread.join()

    # What the page reads

    @property
    def snapshot(self) -> Snapshot:
        """The present plan."""
        if self._snapshot is None:
            raise OutOfStepError("There is no plan yet.")
        return self._snapshot

    def layout(self) -> Document:
        """The page's `Layout`, with the files that it may save."""
        files = [
            {"kind": KINDS[path.suffix.lower()], "path": one_line(str(path))}
            for path in self._saver.paths
        ]
        own: Document = {"files": files, "notes": self._notes, "resuming": self._resuming}
        with self._lock:
            case = self.case
            own |= {"version": self._layout_version, "ownTasks": len(self._given_case.tasks)}
        own["reference"] = name_of(self._approved)
        return layout_document(case) | own

    def file_statuses(self) -> list[str]:
        """For each of those files, whether it holds the present plan."""
        snapshot = self.snapshot
        digest = schedule_digest(snapshot.draft.schedule)
        return [file_status(path, snapshot.record, digest) for path in self._saver.paths]

    def pulse(self) -> Document:
        """The page's `Pulse`, which is cheap enough to be asked for several times a second."""
        with self._lock:
            progress = self._solve.document() if self._solve else None
            return {"version": self._version, "progress": progress}

    def state(self) -> Document:
        """The page's `State`."""
        with self._lock:
            state = {
                **self.pulse(),
                "revision": self._revision,
                "layoutVersion": self._layout_version,
                "seekingBound": self._bound_search is not None,
                "plan": None,
                "outcome": None,
            }
            if self._snapshot:
                state["plan"] = self._snapshot.plan_document
            if self._snapshot and self._outcome:
                state["outcome"] = self._snapshot.outcome_document(self._outcome)
            return state

    def outlook(self, move: Move | None) -> Document:
        """The page's `Outlook`. A plan whose score has only now been worked out is given it."""
        snapshot = self.snapshot
        outlook = snapshot.outlook(move)
        if move is None and not is_whole(snapshot.first_look):
            with self._lock:
                if self.snapshot.draft == snapshot.draft:
                    self._commit(self.snapshot.record)
        return outlook

    # What the page does

    def edit(self, revision: int, edit: Edit) -> None:
        """Make an edit on the plan of this revision.

        Raises:
            OutOfStepError: If that is no longer the plan, or a solve is under way.
            InputError: If the edit is impossible, or the journal cannot be written.
        """
        with self._lock:
            snapshot = self._editable(revision)
            record = snapshot.record
            before, run = record.history, self._run
            continues = isinstance(edit, Move) and edit.continues and run and run.task == edit.task
            if run and continues and run.after == before:
                before = run.before
            if isinstance(edit, Add):
                history = snapshot.history_with(edit)
            else:
                history = edited(self.case, before, snapshot.starting.planned, edit)
            if history != record.history:
                self._commit(replace(record, history=history))
                self._outcome = self._outcomes.get(history.steps[: history.done])
            self._run = _Run(edit.task, before, history) if isinstance(edit, Move) else None

    def solve(self, revision: int, aim: Aim) -> None:
        """Start to repair or optimise the plan of this revision. It raises as `edit` does."""
        with self._lock:
            draft = self._editable(revision).draft
            seconds, patience = self._settings.seconds, self._settings.repair_patience
            if aim == "repair":
                progress = Progress(self.case, "Repairing", seconds, draft.schedule, patience)
                work = partial(solves.repair, self._to_solve, draft)
                self._start_solve(progress, work, "the repair")
            else:
                progress = Progress(self.case, "Optimising", seconds)
                progress.begin_with(self.snapshot.score)
                work = partial(solves.optimise, self._to_solve, draft)
                self._start_solve(progress, work, "the optimisation")

    def stop(self) -> None:
        """End the solve under way, if there is one, with the best that it has."""
        with self._lock:
            if self._solve:
                self._solve.stop.set()

    def save(self, revision: int, files: Sequence[int]) -> list[str]:
        """Write the plan of this revision to the files at these positions, and say what was done.

        Raises:
            OutOfStepError: If that is no longer the plan.
            InputError: If a file cannot or must not be written.
        """
        with self._lock:
            snapshot = self._at(revision)
        if not files or max(files) >= len(self._saver.paths):
            raise InputError("the command line named no such file")
        paths = [self._saver.paths[index] for index in files]
        file_digests, messages = self._saver.save(snapshot.view, paths, snapshot.draft.additions)
        plan_digests = dict.fromkeys(file_digests, schedule_digest(snapshot.draft.schedule))
        with self._lock:
            record = self.snapshot.record
            record = replace(record, saved_digests=record.saved_digests | plan_digests)
            self._commit(replace(record, file_digests=record.file_digests | file_digests))
        if not snapshot.score.feasible:
            messages.append("The saved plan does not keep every rule.")
        return messages

    def _at(self, revision: int) -> Snapshot:
        if revision != self._revision:
            raise OutOfStepError("The plan was changed in another tab. This is how it is now.")
        return self.snapshot

    def _editable(self, revision: int) -> Snapshot:
        if self._solve or self._closing.is_set():
            raise OutOfStepError("A solve is under way. Wait for it, or stop it.")
        return self._at(revision)

    def _commit(self, record: Record) -> None:
        """Make a record the present one. If the journal cannot take it, nothing changes."""
        earlier = self._snapshot
        snapshot = Snapshot.of(self._given_case, record, earlier, self._approved)
        score = snapshot.first_look.score
        assert score is not None
        has_other_tasks = earlier is not None and earlier.case is not snapshot.case
        known = None if has_other_tasks else record.reference
        reference = with_plan(snapshot.case, known, snapshot.draft.schedule, score)
        record = replace(record, reference=reference)
        self._journal.write(record)
        self._snapshot = dataclasses.replace(snapshot, record=record)
        self._version += 1
        if earlier is None or earlier.record.history != record.history:
            self._revision += 1
        if earlier is None or has_other_tasks:
            self._to_solve = dataclasses.replace(snapshot.case)
        if has_other_tasks:
            self._begin_again()

    def _begin_again(self) -> None:
        """With other tasks, the page needs a new layout, and no bound so far still holds."""
        self._layout_version += 1
        if self._bound_search:
            self._bound_search.set()
        self._bound_search = None
        if self._has_begun:
            self.begin()

    # The solves

    def _in_background(self, work: Callable[[], None]) -> None:
        thread = threading.Thread(target=work, name="editor-solve", daemon=True)
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
        thread.start()

    def _start_solve(
        self, progress: Progress, work: Callable[[SolveSettings, Progress], Outcome], label: str
    ) -> None:
        def run() -> None:
            try:
                self._finish_solve(work(self._settings, progress), label)
            except Exception as error:  # the page must be told, or it would wait for ever
                logger.debug("the solve failed", exc_info=True)
                self._fail_solve(error)

        self._solve, self._outcome = progress, None
        self._version += 1
        self._in_background(run)

    def _finish_solve(self, outcome: Outcome, label: str) -> None:
        if self._snapshot and outcome.schedule is not None:
            self._snapshot.scorer.whole(outcome.schedule)  # before the lock, as it may take seconds
        with self._lock:
            if self._snapshot:
                record = self._snapshot.record
            elif self._closing.is_set() and outcome.unpinned is None:
                return  # no plan was found, so the next run is to solve again
            else:
                assert outcome.schedule is not None
                record = new_record(self.case, outcome.schedule)
            if self._snapshot and outcome.schedule is not None:
                solved = self._snapshot.draft._replace(schedule=outcome.schedule)
                record = replace(record, history=record.history.leading_to(solved, label))
            if outcome.unpinned:
                record = replace(record, reference=with_solve(record.reference, outcome.unpinned))
            self._commit(record)
            outcome = dataclasses.replace(outcome, unpinned=None)
            self._outcomes[record.history.steps[: record.history.done]] = outcome
            self._solve, self._outcome = None, outcome

    def _fail_solve(self, error: Exception) -> None:
        reason = f"{sentence_case(str(error) or type(error).__name__)}."
        with self._lock:
            if self._snapshot is None:
                record = new_record(self.case, solves.unsolved_plan(self.case))
                self._snapshot = Snapshot.of(self.case, record, None, self._approved)
            self._solve, self._outcome = None, Outcome("bad", "The solve failed", [reason])
            self._version += 1

    def _seek_bound(self, case: Case, draft: Draft, stop: threading.Event) -> None:
        try:
            comparison = solves.find_bound(case, draft, self._settings, stop)
            with self._lock:
                record = self.snapshot.record
                is_current = stop is self._bound_search
                if is_current and (comparison.proven or not comparison.interrupted):
                    reference = with_solve(record.reference, comparison)
                    self._commit(replace(record, reference=reference))
        except Exception:  # the page then says that no bound is known
            logger.debug("the search for a bound failed", exc_info=True)
        finally:
            with self._lock:
                if stop is self._bound_search:
                    self._bound_search = None
                self._version += 1
