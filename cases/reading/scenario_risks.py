"""What each outage costs: the table scenario_risks, and the column `cost` of the table by_start."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from ...models import Scenarios, Task, TaskRisk
from ..notes import quoted
from ..tables.grid import MAX_RISKS, CellError, check_limit
from ..tables.row import TableRow
from .settings import Settings
from .tasks import Tasks
from .timeline import Edge, Timeline


class _Slot(NamedTuple):
    """One period of an outage."""

    start: int | None  # None is every start from which the outage occupies the period
    period: int


class Risks:
    """Gathers the risks of a case. The rows of a period show how many scenarios it has."""

    def __init__(self, tasks: Tasks, timeline: Timeline, horizon: int) -> None:
        self._tasks = tasks
        self._timeline = timeline
        self._horizon = horizon
        self._risks: dict[str, dict[_Slot, list[float]]] = defaultdict(dict)
        self._counts: dict[int, int] = {}

    def add(self, rows: Iterable[TableRow]) -> None:
        """Add the rows of scenario_risks."""
        for row in rows:
            entries = self._tasks.entries_in(row)
            start = self._timeline.read_period(row, "start", Edge.WITHIN)
            period = self._timeline.read_period(row, "period", Edge.WITHIN, needed=True)
            risks = row.read("risk", partial(_parse_risks, row), needed=True)
            if period is None or risks is None or row.failed:
                continue
            count = self._counts.setdefault(period, len(risks))
            if len(risks) != count:
                row.fail("risk", f"there are {len(risks)} values, but its period has {count} above")
                continue
            for entry in entries:
                self._add_one(entry.task, _Slot(start, period), risks, row)

    def scenarios(self, settings: Settings, place: str) -> Scenarios | None:
        """The risks and the costs together, or None if there are neither."""
        counts = [self._counts.get(period, 1) for period in range(1, self._horizon + 1)]
        tasks = [entry.task for entry in self._tasks.entries]
        tasks = [task for task in tasks if task.start_costs or task.name in self._risks]
        # Under total_cost the costs are money for the work, and alone make no scenario.
        if not tasks or (
            not self._risks
            and settings.objective == "total_cost"
            and "scenario_risk" not in settings.caps
        ):
            return None
        longest_total = sum(max(task.durations) for task in tasks)
        check_limit(place, longest_total * sum(counts), MAX_RISKS, "risk values")
        risks = {task.name: self._pack(task, counts) for task in tasks}
        return Scenarios(tuple(counts), risks, settings.quantile, settings.mean_weight)

    def _add_one(self, task: Task, slot: _Slot, risks: list[float], row: TableRow) -> None:
        noun = self._timeline.noun
        if not 1 <= slot.period <= self._horizon:
            row.fail("period", f"{row.raw('period')} is outside {noun}s 1-{self._horizon}")
        elif slot.start is not None and slot.period not in self._occupied(task, slot.start):
            fault = f"is not out in {noun} {slot.period} if it starts in {noun} {slot.start}"
            row.fail("period", f"{task.label} {fault}", fault)
        elif slot in self._risks[task.name]:
            row.fail("period", f"the risk of {task.label} is given twice", "twice")
        else:
            self._risks[task.name][slot] = risks

    def _occupied(self, task: Task, start: int) -> range:
        if start < 1 or not task.modes_at(start):
            return range(0)
        return range(start, min(start + task.normal_duration(start), self._horizon + 1))

    def _pack(self, task: Task, counts: list[int]) -> TaskRisk:
        """A period without a row has no risk. A start's cost falls in its first period."""
        given = self._risks.get(task.name, {})
        costs = {start: float(cost) for start, cost in task.start_costs}
        by_start = {}
        for start in range(1, self._horizon + 1):
            periods = self._occupied(task, start)
            found = [given.get(_Slot(start, t)) or given.get(_Slot(None, t)) for t in periods]
            if not any(found) and start not in costs:
                continue
            risks = [
                values or [0.0] * counts[period - 1]
                for period, values in zip(periods, found, strict=True)
            ]
            if start in costs:
                risks[0] = [value + costs[start] for value in risks[0]]
            by_start[start] = risks
        return TaskRisk.from_starts(by_start)


def _parse_risks(row: TableRow, cell: str) -> list[float]:
    """One number for each scenario, joined by +."""
    parts = re.split(r"(?<![eE])\+", cell)
    if "," in cell or row.table.grid.separator == ";":
        # The table's other numbers must show which mark is the decimal one.
        return [float(row.quantity("risk", part, signed=True, usual_mark=".")[0]) for part in parts]
    fault = f"{quoted(cell)} is not a risk for each scenario, such as 4+7.5+2"
    try:
        risks = list(map(float, parts))
    except ValueError:
        raise CellError(fault) from None
    if not all(map(math.isfinite, risks)):
        raise CellError(fault)
    return risks
