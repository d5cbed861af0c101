"""Taking up an earlier run's edits, though the case or the schedule may have changed since."""

from msgspec.structs import replace

from ...cases.notes import note
from ...models import Case, InputError, Schedule
from ...models.text import counted, listing
from ..study.fingerprint import case_hash
from .fitting import fitted, fitted_outage, fitted_with_notes
from .history import Draft, History, Step
from .journal import Record, schedule_digest


def new_record(case: Case, schedule: Schedule) -> Record:
    """The record of a session that begins with a schedule that fits the case."""
    return Record(
        case_hash=case_hash(case), starting=schedule.outages, history=History(schedule.outages)
    )


def opening_record(case: Case, given: Schedule | None, earlier: Record | None) -> Record | None:
    """What a session begins with. Whatever is resumed or adjusted is told in notes.

    Args:
        case: The case as it is now.
        given: The schedule that the command has read, if any.
        earlier: What an earlier run of the same command kept, if any.

    Returns:
        None if there is no plan yet, so that the case must first be solved.

    Raises:
        InputError: If the schedule is ambiguous, or it or the earlier edits are of another case.
    """
    if earlier is None:
        if given is None:
            return None
        record = new_record(case, fitted_with_notes(case, given, "the schedule"))
        return replace(record, read_digest=schedule_digest(given))

    if earlier.history.done:
        edits = counted(earlier.history.done, "edit")
        note(f"resumed the earlier session, with its {edits}; --fresh would start again")
    record = _for_case(case, earlier)
    own_digests = [record.read_digest, *record.saved_digests.values()]
    if given is None or schedule_digest(given) in own_digests:
        return record
    return _with_new_start(case, record, given)


def _for_case(case: Case, record: Record) -> Record:
    """The record with every outage fitted to the case, and no bound if the case is another."""
    present_hash = case_hash(case)
    if record.case_hash != present_hash:
        if not any(outage.task in case.task_by_name for outage in record.starting):
            raise InputError(
                f"the earlier edits are of another case called {case.name}; "
                "give --fresh to set them aside, or another --out"
            )
        note("the case has changed since the last session; the plan is scored on the new case")
        fitted_with_notes(case, record.history.draft().schedule, "the edited plan")
        outdated = dict.fromkeys(record.saved_digests, "")
        record = replace(record, case_hash=present_hash, reference=None, file_digests=outdated)
    history = replace(
        record.history,
        first=fitted(case, Schedule(record.history.first)).outages,
        steps=tuple(_fitted_step(case, step) for step in record.history.steps),
    )
    starting = fitted(case, Schedule(record.starting))
    return replace(record, starting=starting.outages, history=history)


def _fitted_step(case: Case, step: Step) -> Step:
    tasks = case.task_by_name
    kept = [outage for outage in step.outages if outage.task in tasks]
    return replace(
        step,
        outages=tuple(fitted_outage(case, tasks[outage.task], outage) for outage in kept),
        pinned=tuple(name for name in step.pinned if name in tasks),
    )


def _with_new_start(case: Case, record: Record, given: Schedule) -> Record:
    """Go on from a schedule that was changed elsewhere, by a step that can be undone."""
    schedule = fitted_with_notes(case, given, "the schedule")
    history = History(schedule.outages)
    if record.history.steps:
        note(
            "the schedule has changed since the last session, and is now the starting plan; "
            "Undo brings back the plan as you had edited it"
        )
        edited = record.history.draft()
        old, new = edited.schedule.by_task, schedule.by_task
        freed = sorted(name for name in edited.pins if old[name] != new[name])
        if freed:
            labels = [case.task_by_name[name].label for name in freed]
            note(f"unpinned {listing(labels)}, which the changed schedule has elsewhere")
        draft = Draft(schedule, edited.pins.difference(freed))
        history = record.history.leading_to(draft, "reading the changed schedule")
    return replace(
        record, starting=schedule.outages, history=history, read_digest=schedule_digest(given)
    )
