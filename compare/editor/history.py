"""The edits of a plan, as steps that can be undone and redone."""

from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from ...models import Outage, Schedule


class Draft(NamedTuple):
    """A plan that is being edited: its schedule, and the tasks that no solve may move."""

    schedule: Schedule
    pins: frozenset[str] = frozenset()


class Step(Struct, frozen=True, omit_defaults=True):
    """One edit.

    Attributes:
        label: What was done, in words that follow "Undo".
        outages: The new outage of each task that it changes.
        pinned: The tasks that it pins.
        unpinned: Those that it frees.
    """

    label: str
    outages: tuple[Outage, ...] = ()
    pinned: tuple[str, ...] = ()
    unpinned: tuple[str, ...] = ()


class History(Struct, frozen=True):
    """A first schedule and the steps from it. Each method returns a new history.

    Attributes:
        first: An outage for each task, in the case's order.
        steps: The edits, with those that were undone at the end.
        done: How many of the steps are in force.
    """

    first: tuple[Outage, ...]
    steps: tuple[Step, ...] = ()
    done: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.done <= len(self.steps):
            raise ValueError(f"{self.done} of {len(self.steps)} steps cannot be in force")

    def draft(self) -> Draft:
        """The plan after the steps that are in force."""
        outages = {outage.task: outage for outage in self.first}
        pins: set[str] = set()
        for step in self.steps[: self.done]:
            outages.update((outage.task, outage) for outage in step.outages)
            pins.update(step.pinned)
            pins.difference_update(step.unpinned)
        return Draft(Schedule(outages.values()), frozenset(pins))

    @property
    def last_step(self) -> Step | None:
        """The step that undoing would take back."""
        if not self.done:
            return None
        return self.steps[self.done - 1]

    @property
    def next_step(self) -> Step | None:
        """The step that redoing would take again."""
        if self.done >= len(self.steps):
            return None
        return self.steps[self.done]

    def leading_to(self, wanted: Draft, label: str) -> "History":
        """With one more step, in place of any that were undone. No change adds no step."""
        present = self.draft()
        old = present.schedule.by_task
        step = Step(
            label,
            outages=tuple(outage for outage in wanted.schedule if outage != old[outage.task]),
            pinned=tuple(sorted(wanted.pins - present.pins)),
            unpinned=tuple(sorted(present.pins - wanted.pins)),
        )
        if step == Step(label):
            return self
        return replace(self, steps=(*self.steps[: self.done], step), done=self.done + 1)

    def undone(self) -> "History":
        """With the last step taken back, if there is one."""
        return replace(self, done=max(self.done - 1, 0))

    def redone(self) -> "History":
        """With the next step taken again, if there is one."""
        return replace(self, done=min(self.done + 1, len(self.steps)))

    def last_placed(self) -> dict[str, Outage]:
        """Each task's latest outage that is no deferral, if it has had one."""
        later = (outage for step in self.steps[: self.done] for outage in step.outages)
        return {each.task: each for each in (*self.first, *later) if each.start is not None}


def with_outages(schedule: Schedule, *outages: Outage) -> Schedule:
    """A schedule in which these outages replace those of their tasks."""
    new = {outage.task: outage for outage in outages}
    return Schedule(new.get(outage.task, outage) for outage in schedule)
