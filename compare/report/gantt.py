"""The rows of a Gantt chart, shared by the page, the plot and the terminal."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...models import Blackout, Case, Outage, Task
from ...models.text import runs
from .palette import GANTT
from .plan import Plan
from .wording import amount


class Span(NamedTuple):
    kind: str  # a key of GANTT
    periods: range


@dataclass(frozen=True)
class Row:
    """One task. Without a schedule it has no outage."""

    case: Case
    task: Task
    outage: Outage | None

    @property
    def name(self) -> str:
        return (
            self.task.unit
            if self.task.name == self.task.unit
            else f"{self.task.unit}: {self.task.name}"
        )

    @cached_property
    def megawatts(self) -> Fraction:
        return self.case.outage_mw(self.task)

    @property
    def partial(self) -> bool:
        return self.megawatts < self.case.unit_by_name[self.task.unit].capacity_mw

    @property
    def size(self) -> str:
        """The MW out, such as "50 of 200" for a partial outage."""
        capacity = amount(self.case.unit_by_name[self.task.unit].capacity_mw)
        return f"{amount(self.megawatts)} of {capacity}" if self.partial else capacity

    @property
    def deferred(self) -> bool:
        return self.outage is not None and not self.outage.duration

    @property
    def shortened(self) -> bool:
        return self.outage is not None and 0 < self.outage.duration < self.task.duration

    @property
    def moved_from(self) -> Outage | None:
        old = self.case.planned(self.task)
        return old if old and self.outage and old.periods != self.outage.periods else None

    @cached_property
    def bar(self) -> Span | None:
        """Where the task is out. Without a schedule: where it must be, or else its length at its earliest."""
        task, started = self.task, self.case.started(self.task)
        if self.deferred:
            return None
        if self.outage:
            periods = self.outage.periods
        elif started:
            periods = started.periods
        else:
            first = task.fixed_start or task.earliest
            periods = range(first, first + task.duration)
        kinds = {
            "moved": self.moved_from,
            "fixed": task.fixed_start,
            "started": started,
            "unplaced": self.outage is None,
            "shortened": self.shortened,
        }
        return Span(next((kind for kind, holds in kinds.items() if holds), "outage"), periods)

    @cached_property
    def backdrop(self) -> list[Span]:
        """What lies behind the bar: the window, the unit's own blackouts and the previous plan."""
        own = (
            blackout
            for blackout in self.case.blackouts_of(self.task.unit)
            if blackout.unit is not None
        )
        spans = [Span("window", self.case.window(self.task)), *_blackout_spans(self.case, own)]
        if self.moved_from and self.moved_from.periods:
            spans.append(Span("previous", self.moved_from.periods))
        return spans


def task_rows(plan: Plan) -> list[Row]:
    """In the case's order."""
    outages = {} if plan.schedule is None else plan.schedule.by_task
    return [Row(plan.case, task, outages.get(task.name)) for task in plan.case.tasks]


def by_start(rows: Iterable[Row]) -> list[Row]:
    """The earliest first and the deferred last, with the tasks of a unit kept together."""
    units: dict[str, list[Row]] = {}
    for row in sorted(
        rows, key=lambda row: (row.bar.periods.start, row.bar.periods.stop) if row.bar else (1e9, 0)
    ):
        units.setdefault(row.task.unit, []).append(row)
    return [row for tasks in units.values() for row in tasks]


def by_size(rows: Iterable[Row]) -> list[Row]:
    """The units with the most MW out first, with the tasks of a unit kept together."""
    ordered = by_start(rows)
    largest: dict[str, Fraction] = {}
    for row in ordered:
        largest[row.task.unit] = max(row.megawatts, largest.get(row.task.unit, row.megawatts))
    return sorted(ordered, key=lambda row: -float(largest[row.task.unit]))


def largest(rows: Sequence[Row], most: int) -> list[Row]:
    """The tasks that take the most MW out; among equals, the longest."""
    if len(rows) <= most:
        return list(rows)
    return sorted(rows, key=lambda row: (-float(row.megawatts), -row.task.duration))[:most]


def fleet_blackouts(case: Case) -> list[Span]:
    return list(
        _blackout_spans(case, (blackout for blackout in case.blackouts if blackout.unit is None))
    )


def legend(case: Case, rows: Sequence[Row]) -> list[str]:
    """The keys of GANTT that a chart of these rows uses."""
    kinds = {span.kind for row in rows for span in (row.bar, *row.backdrop) if span}
    extras = {
        "blackout": fleet_blackouts(case),
        "partial": any(row.partial and row.bar for row in rows),
        "now": case.replan,
    }
    return [kind for kind in GANTT if kind in kinds or extras.get(kind)]


def _blackout_spans(case: Case, blackouts: Iterable[Blackout]) -> Iterator[Span]:
    periods = (
        period
        for each in blackouts
        for period in range(each.first, min(each.last, case.periods) + 1)
    )
    return (Span("blackout", range(first, last + 1)) for first, last in runs(periods))
