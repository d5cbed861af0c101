"""One moment of a session, and the answers that follow from it.

A snapshot never changes, so the slow questions can be answered while the session goes on.
"""

from dataclasses import dataclass
from functools import cached_property

from ...models import Case, Evaluation, Outage, Schedule
from ..api import check
from ..report.view import ScheduleView
from ..report.wording import one_line
from .assessment import assessment_document, outlook_document
from .changes import Change, changes_between
from .edits import Move, task_at
from .history import Draft, Step, with_outages
from .journal import Record
from .layout import Document
from .reference import cost_of_pins
from .solves import Outcome
from .starts import starts_of


def scored(case: Case, schedule: Schedule) -> ScheduleView:
    """A schedule with the evaluator's score."""
    return ScheduleView(case, schedule, check(case, schedule))


@dataclass(frozen=True)
class Snapshot:
    """The plan and its history at one moment.

    Attributes:
        record: What the journal holds.
        draft: The plan that its history leads to.
        view: That plan, scored.
        starting: The starting plan, scored.
    """

    record: Record
    draft: Draft
    view: ScheduleView
    starting: ScheduleView

    @classmethod
    def of(cls, case: Case, record: Record, earlier: "Snapshot | None" = None) -> "Snapshot":
        """The snapshot of a record. What an earlier one has worked out is not worked out again."""
        draft = record.history.draft()
        starting = earlier.starting if earlier else scored(case, Schedule(record.starting))
        known = [starting, earlier.view] if earlier else [starting]
        view = next((each for each in known if each.schedule == draft.schedule), None)
        return cls(record, draft, view or scored(case, draft.schedule), starting)

    @property
    def case(self) -> Case:
        """The problem."""
        return self.view.case

    @property
    def score(self) -> Evaluation:
        """The plan's evaluation."""
        assert self.view.score is not None
        return self.view.score

    @cached_property
    def plan_document(self) -> Document:
        """The page's `Plan`."""
        case, history = self.case, self.record.history
        starting = Schedule(self.record.starting)
        changes = changes_between(case, starting, self.draft.schedule)
        placed = history.last_placed()
        return {
            "assessment": self.assessment(None),
            "starting": list(map(_outage_document, starting)),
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
        return assessment_document(self._after(move), self.starting, self.record.reference)

    def outlook(self, move: Move | None) -> Document:
        """The page's `Outlook`, likewise."""
        return outlook_document(self._after(move), self.starting)

    def starts(self, position: int) -> list[Document]:
        """The page's `Start` for each start of a task, at its present length or its normal one."""
        task = task_at(self.case, position)
        work = self.draft.schedule.by_task[task.name].work or task.duration
        return [
            {
                "start": each.outage.start,
                "rulesBroken": each.rules_broken,
                "objective": each.objective,
            }
            for each in starts_of(self.case, self.draft.schedule, position, work)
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

    def _after(self, move: Move | None) -> ScheduleView:
        if move is None:
            return self.view
        return scored(self.case, with_outages(self.draft.schedule, move.outage(self.case)))


def _outage_document(outage: Outage) -> Document:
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
