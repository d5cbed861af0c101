"""The rows of a Gantt chart, shared by the page, the plot and the terminal."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ...models import Blackout, Case, Outage, Task, Violation
from ...models.text import runs
from ..results.figures import amount_range
from .palette import GANTT
from .view import ScheduleView

_NUMBERED = re.compile(r"(.+) [1-9][0-9]*", re.DOTALL)


class Span(NamedTuple):
    """Consecutive periods that are drawn alike. The kind is a key of GANTT."""

    kind: str
    periods: range


@dataclass(frozen=True)
class GanttRow:
    """What a chart or a table shows of one task. Without a schedule it has no outage.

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
        """Such as "Ash" or "Ash: boiler", and for an occurrence of a unit's own work "Ash 2"."""
        if self.task.unit in (self.task.name, _stem(self.task)):
            return self.task.name
        return f"{self.task.unit}: {self.task.name}"

    @cached_property
    def ratings(self) -> list[Fraction]:
        """Its unit's ratings while it is out or, if it has no place, all through its window."""
        varying = self.case.varying_ratings.get(self.task.unit)
        if varying is None:
            return [self.case.asset_by_name[self.task.unit].capacity_mw]
        outage = self.outage or self.case.known(self.task)
        periods = (outage and outage.periods) or self.window.periods
        ratings = varying[max(periods.start - 1, 0) : periods.stop - 1] or varying
        return [rating for rating, _ in groupby(ratings)]

    @cached_property
    def lost_mw(self) -> list[Fraction]:
        """The MW that the task takes out at each of those ratings."""
        return list(map(self.task.takes, self.ratings))

    @property
    def megawatts(self) -> Fraction:
        """The most MW that the task takes out."""
        return max(self.lost_mw)

    @property
    def partial(self) -> bool:
        """Whether the unit keeps some of its capacity."""
        return self.lost_mw != self.ratings

    @property
    def size(self) -> str:
        """The MW out, such as "90–100", or "50 of 200" for a partial outage."""
        return _size([self])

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
        """What lies between window and bar, such as its request and its previous plan."""
        blackouts = self.case.blackouts_of(self.task.unit)
        spans = _blackout_spans(self.case, (each for each in blackouts if each.unit is not None))
        spans += out_of_service(self.case, self.task.unit)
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
        return spans_of("broken", periods)


@dataclass(frozen=True)
class Lane:
    """One line of a Gantt chart: a task, or all the occurrences of a unit's recurring work."""

    rows: Sequence[GanttRow]

    @property
    def unit(self) -> str:
        """The name of the unit or link."""
        return self.rows[0].task.unit

    @cached_property
    def own_name(self) -> str:
        """What the work is called. If it is named after its unit, only a link is told apart."""
        stems = {_stem(row.task) for row in self.rows}
        if self.unit in (*stems, self.rows[0].task.name):
            return "link" if self.unit in self.rows[0].case.link_by_name else ""
        return self.rows[0].own_name if len(self.rows) == 1 else ", ".join(sorted(stems))

    @property
    def name(self) -> str:
        """Such as "Ash 1", or "Ash 2: boiler"."""
        return f"{self.unit}: {self.own_name}" if self.own_name else self.unit

    @cached_property
    def placed(self) -> list[GanttRow]:
        """Its tasks that are not deferred, the earliest first."""
        placed = [row for row in self.rows if not row.deferred]
        return sorted(placed, key=lambda row: row.periods.start)

    @property
    def deferral(self) -> str:
        """The word "deferred", with a count if some of its tasks are not, or else nothing."""
        count = len(self.rows) - len(self.placed)
        if not self.placed:
            return "deferred"
        return f"{count} deferred" if count else ""

    @cached_property
    def megawatts(self) -> Fraction:
        """The most MW that one of its tasks takes out."""
        return max(row.megawatts for row in self.rows)

    @property
    def size(self) -> str:
        """The MW out, as for a task."""
        return _size(self.rows)

    @cached_property
    def marks(self) -> list[tuple[Span, GanttRow]]:
        """All that is drawn, from the back to the front, each with the task that it belongs to."""
        open_periods = {period for row in self.rows for period in row.window.periods}
        marks = dict.fromkeys(spans_of("window", open_periods), self.rows[0])
        marks |= {span: row for row in self.rows for span in row.backdrop}
        bars = [(row.bar, row) for row in self.rows if row.bar]
        breaches = [(span, row) for row in self.rows if row.violations for span in row.breaches]
        return [*marks.items(), *bars, *breaches]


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


def lanes_of(rows: Sequence[GanttRow]) -> list[Lane]:
    """The lines of a chart. Occurrences are tasks named `NAME 1`, `NAME 2`, on one unit."""
    alike = Counter((row.task.unit, _stem(row.task)) for row in rows)
    lanes: dict[tuple[str, str], list[GanttRow]] = defaultdict(list)
    for row in rows:
        unit, stem = row.task.unit, _stem(row.task)
        recurs = stem and (stem == unit or alike[unit, stem] > 1)
        lanes[unit, "" if recurs else row.task.name].append(row)
    return list(map(Lane, lanes.values()))


def _stem(task: Task) -> str:
    """The name of a numbered task without its number. A unit's own number is not one."""
    numbered = _NUMBERED.fullmatch(task.name)
    return numbered[1] if numbered and task.name != task.unit else ""


def _size(rows: Sequence[GanttRow]) -> str:
    lost = amount_range(mw for row in rows for mw in row.lost_mw)
    if all(row.partial for row in rows):
        return f"{lost} of {amount_range(mw for row in rows for mw in row.ratings)}"
    return lost


def by_start(lanes: Iterable[Lane]) -> list[Lane]:
    """The earliest first and the deferred last, with the lines of a unit kept together."""

    def start_and_end(lane: Lane) -> tuple[float, float]:
        if not lane.placed:
            return math.inf, math.inf
        return lane.placed[0].periods.start, lane.placed[0].periods.stop

    by_unit: dict[str, list[Lane]] = {}
    for lane in sorted(lanes, key=start_and_end):
        by_unit.setdefault(lane.unit, []).append(lane)
    return [lane for unit_lanes in by_unit.values() for lane in unit_lanes]


def by_size(lanes: Iterable[Lane]) -> list[Lane]:
    """The units with the most MW out first, with the lines of a unit kept together."""
    ordered = by_start(lanes)
    most_out: dict[str, float] = {}
    for lane in ordered:
        most_out[lane.unit] = max(float(lane.megawatts), most_out.get(lane.unit, 0))
    return sorted(ordered, key=lambda lane: -most_out[lane.unit])


def largest(lanes: Sequence[Lane], most: int) -> list[Lane]:
    """The lines that take the most MW out; among equals, the longest."""
    if len(lanes) <= most:
        return list(lanes)
    ordered = sorted(lanes, key=lambda lane: (-float(lane.megawatts), -lane.rows[0].task.duration))
    return ordered[:most]


def out_of_service(case: Case, name: str) -> list[Span]:
    """The periods before a unit or link enters service, and after it leaves."""
    service, horizon = case.service(name), range(1, case.periods + 1)
    stretches = [range(1, service.start), range(service.stop, horizon.stop)]
    return [Span("absent", each) for each in (stretches if service else [horizon]) if each]


def fleet_blackouts(case: Case) -> list[Span]:
    """The no-outage periods that hold for every unit."""
    return _blackout_spans(case, (each for each in case.blackouts if each.unit is None))


def legend(case: Case, lanes: Sequence[Lane]) -> list[str]:
    """The keys of GANTT that a chart of these lines uses."""
    kinds = {span.kind for span in fleet_blackouts(case)}
    for lane in lanes:
        kinds.update(span.kind for span, _ in lane.marks)
        if any(row.partial for row in lane.placed):
            kinds.add("partial")
    if case.replan:
        kinds.add("now")
    return [kind for kind in GANTT if kind in kinds]


def _blackout_spans(case: Case, blackouts: Iterable[Blackout]) -> list[Span]:
    periods: set[int] = set()
    for blackout in blackouts:
        periods.update(range(blackout.first, min(blackout.last, case.periods) + 1))
    return spans_of("blackout", periods)


def spans_of(kind: str, periods: Iterable[int]) -> list[Span]:
    """A span for each stretch of consecutive periods."""
    return [Span(kind, range(first, last + 1)) for first, last in runs(periods)]
