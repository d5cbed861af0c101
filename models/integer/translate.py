"""From a case to its problem in whole numbers, and from a plan back to a schedule."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction

from ..case import Case
from ..errors import DeclinedError
from ..fleet import Mode, Task
from ..lattice import common_step
from ..schedule import Outage, Schedule
from .problem import DEFERRED, Job, JobMode, JobPrecedence, LimitRow, Placement, Plan, Problem

MAX_ROW_TOTAL = 2**52  # sums up to here are exact in a float


def to_problem(case: Case) -> Problem:
    rows = _Rows(case)
    jobs = tuple(_job(case, index, task, rows) for index, task in enumerate(case.tasks))
    position = {task.name: index for index, task in enumerate(case.tasks)}
    # A gap as long as the horizon says all that a longer one could.
    precedences = tuple(
        JobPrecedence(
            position[precedence.before],
            position[precedence.after],
            min(precedence.min_gap, case.periods),
            None
            if precedence.max_gap is None or precedence.max_gap >= case.periods
            else precedence.max_gap,
        )
        for precedence in case.precedences
    )
    full_reserve = tuple((case.capacity_mw - load) / rows.rows[0].step for load in case.load_mw)
    return Problem(
        case.objective_name, case.cut_first, jobs, tuple(rows.rows), precedences, full_reserve
    )


def to_schedule(case: Case, plan: Plan) -> Schedule:
    return Schedule(
        Outage(task.unit, start + 1, duration, task.name)
        for task, (duration, start) in zip(case.tasks, plan, strict=True)
    )


def to_plan(case: Case, schedule: Schedule) -> list[Placement]:
    return [_placement(schedule.by_task[task.name]) for task in case.tasks]


def _placement(outage: Outage) -> Placement:
    return DEFERRED if outage.start is None else (int(outage.duration), int(outage.start) - 1)


class _Rows:
    """Each row is scaled by the common step of its amounts, so rounding its limit down loses nothing."""

    def __init__(self, case: Case) -> None:
        self.rows: list[LimitRow] = []
        self.steady: dict[str, list[tuple[int, int]]] = defaultdict(
            list
        )  # task -> row and amount in each period
        self.of_resource: dict[str, int] = {}
        lost = {task.name: case.outage_mw(task) for task in case.tasks}
        on_unit = defaultdict(list)
        for task in case.tasks:
            on_unit[task.unit].append(task.name)

        self._add_steady(
            "reserve",
            "system",
            lost,
            _spare(case.capacity_mw, case.load_mw, case.required_reserve_mw),
        )
        amounts: dict[str, Counter[Fraction]] = defaultdict(Counter)
        for task_mode in (task_mode for task in case.tasks for task_mode in task.modes):
            for name, profile in task_mode.usage:
                amounts[name].update(_distinct(profile))
        for resource in case.resources:
            self.of_resource[resource.name] = self._add(
                "resource", resource.name, amounts[resource.name], resource.limits
            )
        for group in case.groups:
            members = [name for unit in group.units for name in on_unit[unit]]
            if group.max_out is not None:
                self._add_steady(
                    "group",
                    group.name,
                    dict.fromkeys(members, Fraction(1)),
                    [Fraction(group.max_out)] * case.periods,
                )
            if group.max_out_mw is not None:
                self._add_steady(
                    "group_mw",
                    group.name,
                    {name: lost[name] for name in members},
                    [group.max_out_mw] * case.periods,
                )
        for area in case.areas:
            inside = {
                task.name: lost[task.name]
                for task in case.tasks
                if case.unit_by_name[task.unit].area == area.name
            }
            self._add_steady(
                "area_reserve",
                area.name,
                inside,
                _spare(case.area_capacity_mw(area), area.load_mw, area.min_reserve_mw),
            )
        for unit, names in on_unit.items():
            if len(names) > 1:
                self._add_steady(
                    "overlap", unit, dict.fromkeys(names, Fraction(1)), [Fraction(1)] * case.periods
                )

    def _add_steady(
        self, rule: str, name: str, amounts: dict[str, Fraction], limits: Sequence[Fraction]
    ) -> None:
        row = self._add(rule, name, Counter(amounts.values()), limits)
        for task, amount in amounts.items():
            if amount:
                self.steady[task].append((row, amount // self.rows[row].step))

    def _add(
        self, rule: str, name: str, amounts: Counter[Fraction], limits: Sequence[Fraction]
    ) -> int:
        step = common_step(amounts)
        total = sum(amount // step * count for amount, count in amounts.items())
        if total > MAX_ROW_TOTAL:
            raise DeclinedError(
                f"the amounts in the {rule} rule '{name}' span over 15 digits; give fewer decimals"
            )
        distinct = _distinct(limits)
        whole = [max(-1, min(math.floor(limit / step), total)) for limit in distinct]
        if len(distinct) == 1:
            scaled = tuple(whole) * len(limits)
        else:
            scaled = tuple(map(dict(zip(distinct, whole, strict=True)).__getitem__, limits))
        self.rows.append(LimitRow(rule, name, step, scaled))
        return len(self.rows) - 1

    def usage(self, task: Task, task_mode: Mode) -> tuple[tuple[int, tuple[int, ...]], ...]:
        usage = [(row, (amount,) * task_mode.duration) for row, amount in self.steady[task.name]]
        for resource, profile in task_mode.usage:
            row = self.of_resource[resource]
            over, under = self.rows[row].step.as_integer_ratio()
            usage.append(
                (
                    row,
                    tuple(each.numerator * under // (each.denominator * over) for each in profile),
                )
            )
        return tuple(sorted(usage))


def _distinct(values: Sequence[Fraction]) -> list[Fraction]:
    # Hashing a Fraction is slow, and most series repeat one value.
    return [values[0]] if values.count(values[0]) == len(values) else list(set(values))


def _spare(
    capacity: Fraction, loads: Sequence[Fraction], required: Sequence[Fraction]
) -> list[Fraction]:
    return [capacity - load - reserve for load, reserve in zip(loads, required, strict=True)]


def _job(case: Case, index: int, task: Task, rows: _Rows) -> Job:
    started, planned = case.started(task), case.planned(task)
    modes = [
        JobMode(
            task_mode.duration, _starts(case, task, task_mode.duration), rows.usage(task, task_mode)
        )
        for task_mode in task.modes
    ]
    job = Job(
        tasks=(index,),
        size=case.outage_mw(task) // rows.rows[0].step,
        duration=task.duration,
        modes=tuple(
            sorted((mode for mode in modes if mode.starts), key=lambda mode: -mode.duration)
        ),
        can_defer=task.can_defer,
        planned=_placement(planned) if planned else None,
    )
    if task.fixed_start is not None:
        job = job.only([(task.duration, task.fixed_start - 1)])
    return job.only([_placement(started)]) if started else job


def _starts(case: Case, task: Task, duration: int) -> Sequence[int]:
    window = case.window(task)
    first = (
        max(window.start, case.replan.now)
        if case.replan and not case.started(task)
        else window.start
    )
    starts = range(first - 1, window.stop - duration)
    barred = {
        start
        for blackout in case.blackouts_of(task.unit)
        for start in range(
            max(blackout.first - duration, starts.start), min(blackout.last, starts.stop)
        )
    }
    return tuple(start for start in starts if start not in barred) if barred else starts
