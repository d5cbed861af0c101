"""The rows of a Gantt chart, shared by the page, the plot and the terminal."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...models import Blackout, Case, Outage, Task, Violation
from ...models.text import runs
from .palette import GANTT
from .view import ScheduleView
from .wording import amount


class Span(NamedTuple):
    """Consecutive periods that are drawn alike. The kind is a key of GANTT."""

    kind: str
    periods: range


@dataclass(frozen=True)
class GanttRow:
    """One task. Without a schedule it has no outage.

    Attributes:
        violations: The broken rules in which it takes part.
    """

    case: Case
    task: Task
    outage: Outage | None
    violations: Sequence[Violation] = ()

    @property
    def own_name(self) -> str:
        """The task's name, or nothing if it is named after its unit."""
        if self.task.name == self.task.unit:
            return ""
        return self.task.name

    @property
    def name(self) -> str:
        """Such as "Ash 1", or "Ash 2: boiler"."""
        if self.own_name:
            return f"{self.task.unit}: {self.own_name}"
        return self.task.unit

    @cached_property
    def megawatts(self) -> Fraction:
        """The MW that the task takes out."""
        return self.case.outage_mw(self.task)

    @property
    def partial(self) -> bool:
        """Whether the unit keeps some of its capacity."""
        return self.megawatts < self.case.unit_by_name[self.task.unit].capacity_mw

    @property
    def size(self) -> str:
        """The MW out, such as "50 of 200" for a partial outage."""
        capacity = amount(self.case.unit_by_name[self.task.unit].capacity_mw)
        if self.partial:
            return f"{amount(self.megawatts)} of {capacity}"
        return capacity

    @property
    def cut(self) -> int:
        """The periods of maintenance that the task loses to shortening or deferral."""
        if self.outage is None:
            return 0
        return self.task.cut(self.outage.work)

    @property
    def deferred(self) -> bool:
        """Whether the schedule leaves the task undone."""
        return self.outage is not None and not self.outage.duration

    @property
    def shortened(self) -> bool:
        """Whether the task is done in less than its normal time."""
        return self.cut > 0 and not self.deferred

    @property
    def moved_from(self) -> Outage | None:
        """The outage of the previous plan, if a replan has changed it."""
        old = self.case.planned(self.task)
        if old and self.outage and old.periods != self.outage.periods:
            return old
        return None

    @cached_property
    def periods(self) -> range:
        """When the task is out; without a schedule, when it must be or first could be."""
        outage = self.outage or self.case.known(self.task)
        if outage:
            return outage.periods
        return self._periods_from(self.window.periods.start)

    @property
    def requested(self) -> range:
        """The periods that the task's owner asked for, if any."""
        if self.task.requested_start is None:
            return range(0)
        return self._periods_from(self.task.requested_start)

    @property
    def requested_day(self) -> str:
        """The date that was asked for, if that lies inside the requested period."""
        day, start = self.task.requested_date, self.requested.start
        first, last = self.case.first_day(start), self.case.last_day(start)
        return str(day) if day and first and last and first < day <= last else ""

    @property
    def request_granted(self) -> bool:
        """Whether the outage starts in the period that its owner asked for."""
        if self.outage is None or not self.requested:
            return False
        return self.outage.start == self.requested.start

    def _periods_from(self, start: int) -> range:
        return range(start, start + self.task.normal_duration(start))

    @cached_property
    def bar(self) -> Span | None:
        """The task's own bar. A deferred task has none."""
        if self.deferred:
            return None
        return Span(self._kind(), self.periods)

    def _kind(self) -> str:
        """What matters most about the bar, which sets its colour."""
        if self.moved_from:
            return "moved"
        if self.task.fixed_start is not None:
            return "fixed"
        if self.case.started(self.task):
            return "started"
        if self.outage is None:
            return "unplaced"
        if self.shortened:
            return "shortened"
        return "outage"

    @cached_property
    def window(self) -> Span:
        """The periods that the task may occupy, which its list of starts may narrow."""
        window = self.case.window(self.task)
        if self.task.by_start:
            first = min(start for start, _ in self.task.by_start)
            stop = max(start + mode.duration for start, mode in self.task.by_start)
            window = range(max(window.start, first), min(window.stop, stop))
        return Span("window", window)

    @cached_property
    def backdrop(self) -> list[Span]:
        """What lies between window and bar: no-outage periods, request and previous plan."""
        blackouts = self.case.blackouts_of(self.task.unit)
        spans = _blackout_spans(self.case, (each for each in blackouts if each.unit is not None))
        if self.requested:
            spans.append(Span("requested", self.requested))
        if self.moved_from and self.moved_from.periods:
            spans.append(Span("previous", self.moved_from.periods))
        return spans

    @cached_property
    def breaches(self) -> list[Span]:
        """The parts of the bar in which a rule is broken; all of it if a rule names none."""
        periods: set[int] = set()
        for violation in self.violations:
            named = [period for period in violation.periods if period in self.periods]
            periods.update(named or self.periods)
        return _spans("broken", periods)

    @property
    def spans(self) -> list[Span]:
        """All that is drawn in the row, from the back to the front."""
        spans = [self.window, *self.backdrop]
        if self.bar:
            spans.append(self.bar)
        return spans + self.breaches


def task_rows(view: ScheduleView) -> list[GanttRow]:
    """A row for each task, in the case's order."""
    outages = {outage.task: outage for outage in view.schedule or ()}
    violations = defaultdict(list)
    for violation in (*view.violations, *view.unavoidable):
        for name in violation.tasks:
            violations[name].append(violation)
    return [
        GanttRow(view.case, task, outages.get(task.name), violations[task.name])
        for task in view.case.tasks
    ]


def by_start(rows: Iterable[GanttRow]) -> list[GanttRow]:
    """The earliest first and the deferred last, with the tasks of a unit kept together."""

    def start_and_end(row: GanttRow) -> tuple[float, float]:
        if row.deferred:
            return math.inf, math.inf
        return row.periods.start, row.periods.stop

    by_unit: dict[str, list[GanttRow]] = {}
    for row in sorted(rows, key=start_and_end):
        by_unit.setdefault(row.task.unit, []).append(row)
    return [row for unit_rows in by_unit.values() for row in unit_rows]


def by_size(rows: Iterable[GanttRow]) -> list[GanttRow]:
    """The units with the most MW out first, with the tasks of a unit kept together."""
    ordered = by_start(rows)
    most_out: dict[str, float] = {}
    for row in ordered:
        most_out[row.task.unit] = max(float(row.megawatts), most_out.get(row.task.unit, 0))
    return sorted(ordered, key=lambda row: -most_out[row.task.unit])


def largest(rows: Sequence[GanttRow], most: int) -> list[GanttRow]:
    """The tasks that take the most MW out; among equals, the longest."""
    if len(rows) <= most:
        return list(rows)
    return sorted(rows, key=lambda row: (-float(row.megawatts), -row.task.duration))[:most]


def fleet_blackouts(case: Case) -> list[Span]:
    """The no-outage periods that hold for every unit."""
    return _blackout_spans(case, (each for each in case.blackouts if each.unit is None))


def legend(case: Case, rows: Sequence[GanttRow]) -> list[str]:
    """The keys of GANTT that a chart of these rows uses."""
    kinds = {span.kind for span in fleet_blackouts(case)}
    for row in rows:
        kinds.update(span.kind for span in row.spans)
        if row.partial and row.bar:
            kinds.add("partial")
    if case.replan:
        kinds.add("now")
    return [kind for kind in GANTT if kind in kinds]


def _blackout_spans(case: Case, blackouts: Iterable[Blackout]) -> list[Span]:
    periods: set[int] = set()
    for blackout in blackouts:
        periods.update(range(blackout.first, min(blackout.last, case.periods) + 1))
    return _spans("blackout", periods)


def _spans(kind: str, periods: Iterable[int]) -> list[Span]:
    """A span for each stretch of consecutive periods."""
    return [Span(kind, range(first, last + 1)) for first, last in runs(periods)]
