"""A case as flat arrays, with the one schedule that they hold at the moment.

Periods count from 0 here. Power counts in whole steps, so that moving a task and moving it back
leaves no trace, and a score depends on the schedule alone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from typing import Any, NoReturn

import numpy as np

from ..availability import reserves
from ..case import Case
from ..errors import DeclinedError
from ..fleet import Task, Unit
from ..grid.network import network
from ..integer.problem import Job, Problem
from ..integer.rows import RowBuilder, Usage
from ..lattice import common_step, in_steps
from ..money import load_curves, price_curves
from ..native.bundle import Bundle
from ..native.structs import Flags, Floats, Ints
from ..objectives import Objective
from ..objectives.built_in import LossOfLoad
from ..reliability.outage_table import demands, resolution
from ..translation import to_problem

NORMAL = -1  # in place of a duration: that of the task when it is not shortened
NONE = -1  # in place of a position

MOST_FLEET_STEPS = 2**62
MOST_TABLE_STEPS = 200_000  # past this, the evaluator's own convolution is the quicker

# How a measure, which is the objective or one that is capped, is computed.
SQUARES, DEVIATION, LEAST_RESERVE, REQUESTS, LOST_PROFIT, DISPATCH, DISPATCH_AND_WORK = range(7)
LOST_LOAD, LOST_ENERGY, SCENARIOS, IN_PYTHON = range(7, 11)

# What compiled code can ask of Python.
SHARES, VIOLATIONS = range(2)


@dataclass(frozen=True, eq=False, repr=False)
class State(Bundle):
    """What `place` and `score` work on. It belongs to one thread at a time."""

    # By task
    normal_duration: Ints  # and start
    full_duration: Ints
    by_start: Flags
    deferral_breach: Floats
    known_mode: Ints  # where a fixed or started outage is
    known_start: Ints
    planned_duration: Ints  # where a replan had it
    planned_start: Ints
    first_mode: Ints

    # By mode, which is a task at one of its durations
    mode_duration: Ints
    placement_breach: Floats  # and start
    profile_at: Ints  # and start; NONE where `evaluate` would give no objective

    # The rules
    first_use: Ints  # by profile
    uses: Ints  # row, offset from the start, amount
    limits: Ints  # by row and period
    minimums: Ints
    row_weight: Floats
    precedences: Ints  # before, after, least gap, greatest gap
    caps: Ints  # measure, first period, the period after the last
    cap_limit: Floats
    lacks_rows: bool  # whether linked areas have too many sets for a row each

    # The fleet, in the order of its marginal costs
    step_mw: float
    full_reserve: Ints  # by period, to the nearest step
    reserve_remainder: Floats  # kept apart, so that a small reserve keeps its digits
    rating: Ints  # by period and unit
    most_firm: Ints
    task_unit: Ints  # NONE for a link
    lost: Ints  # by task and period
    first_task: Ints  # by unit
    unit_tasks: Ints

    # The measures, the objective first. What none of them reads is empty.
    kinds: Ints
    has_factor: bool
    worst: float
    requests: Floats  # by task and start
    work_costs: Floats
    margins: Floats  # by period and unit
    marginal_cost: Floats  # by unit, and last that of lost load
    outage_rate: Floats  # by unit
    first_load: Ints  # by measure and period
    loads: Floats  # steps, the whole steps that meet them, weight
    first_scenario: Ints  # by period
    quantile_rank: Ints
    mean_weight: float
    risk_spans: Ints  # by task: where each start's risks begin, and where the last ones end
    risks: Floats
    ask: Callable[[int, int], float]

    # The schedule that is held, and what follows from it
    start: Ints  # by task
    duration: Ints  # 0 unless it is placed
    mode: Ints
    own_breach: Floats
    unscorable: Flags
    used: Ints  # by row and period
    excess: Ints  # by row
    out: Ints  # by period and unit
    firm_out: Ints  # by period
    stale: Flags  # the periods that have changed since their shares were computed
    shares: Floats  # by measure and period
    scratch: Floats  # two rows

    def __reduce__(self) -> NoReturn:
        # A copy would keep the addresses of the original's arrays.
        raise TypeError("a state cannot be copied or pickled; do that to its ArrayEvaluator")


Fields = dict[str, Any]

_KINDS = {
    "ssr": SQUARES,
    "lvl": DEVIATION,
    "min_reserve": LEAST_RESERVE,
    "requests": REQUESTS,
    "lost_profit": LOST_PROFIT,
    "scenario_risk": SCENARIOS,
}
_KINDS_ON_ONE_BUS = {"production_cost": DISPATCH, "total_cost": DISPATCH_AND_WORK}


def build_state(case: Case, ask: Callable[[int, int], float]) -> State:
    """The arrays of a case, holding a schedule in which every task is deferred."""
    # Only the rules are wanted, and another objective's form may be slow to build.
    rules_alone = replace(case, objective="min_reserve", caps=())
    problem = to_problem(rules_alone)
    units = sorted(case.units, key=lambda unit: unit.marginal_cost or 0)
    step = common_step([case.mw_step, *(unit.most_firm_mw or 0 for unit in units)])

    fields = _tasks(case, problem.jobs) | _placements(rules_alone, problem.jobs)
    fields |= _rules(case, problem, fields["uses"]) | _fleet(case, units, step)
    table_steps = int(fields["rating"].sum(axis=1).max()) + 2
    kinds = [_kind(case, measure, table_steps) for measure in case.measures]
    fields |= _costs(case, kinds, units, step) | _loads(case, kinds, step) | _scenarios(case, kinds)

    tasks, periods = len(case.tasks), case.periods
    convolves = LOST_LOAD in kinds or LOST_ENERGY in kinds
    scenarios = np.diff(fields["first_scenario"]).max(initial=0)
    return State(
        **fields,
        kinds=_ints(kinds),
        has_factor=case.goal.has_factor and not case.cut_first,
        worst=-np.inf if case.maximise else np.inf,
        ask=ask,
        start=np.zeros(tasks, np.int64),
        duration=np.zeros(tasks, np.int64),
        mode=np.full(tasks, NONE, np.int64),
        own_breach=fields["deferral_breach"].copy(),
        unscorable=np.zeros(tasks, bool),
        used=np.zeros_like(fields["limits"]),
        excess=((-fields["limits"]).clip(0) + fields["minimums"]).sum(axis=1),
        out=np.zeros_like(fields["rating"]),
        firm_out=np.zeros(periods, np.int64),
        stale=np.ones(periods, bool),
        shares=np.zeros((len(kinds), periods)),
        scratch=np.zeros((2, max(table_steps * convolves, scenarios))),
    )


def _kind(case: Case, measure: Objective, table_steps: int) -> int:
    """How a measure is computed. One without a quick form is left to its own definition."""
    if not case.is_copper_plate:
        return _KINDS.get(measure.name, IN_PYTHON)
    if not isinstance(measure, LossOfLoad):
        return (_KINDS | _KINDS_ON_ONE_BUS).get(measure.name, IN_PYTHON)
    if table_steps > MOST_TABLE_STEPS or resolution(case, measure.basis).rounded:
        return IN_PYTHON
    return LOST_ENERGY if measure.energy else LOST_LOAD


def _tasks(case: Case, jobs: Sequence[Job]) -> Fields:
    starts = range(1, case.periods + 1)
    first_mode = _edges(len(task.durations) for task in case.tasks)
    normal = _by_task(case, lambda task: map(task.normal_duration, starts), np.int64)
    known_mode, known_start = np.full((2, len(jobs)), NONE, np.int64)
    for index, task in enumerate(case.tasks):
        known = case.known_outages.get(task.name)
        if known and known.start in starts and known.duration in task.durations:
            known_mode[index] = first_mode[index] + task.durations.index(known.duration)
            known_start[index] = known.periods.start - 1
            normal[index, known_start[index]] = known.duration
    planned = [job.planned or (NONE, NONE) for job in jobs]
    return {
        "normal_duration": normal,
        "full_duration": _ints(task.duration for task in case.tasks),
        "by_start": np.array([job.by_start for job in jobs], bool),
        "deferral_breach": np.array([0 if job.can_defer else job.duration for job in jobs], float),
        "known_mode": known_mode,
        "known_start": known_start,
        "planned_duration": _ints(duration for duration, _ in planned),
        "planned_start": _ints(start for _, start in planned),
        "first_mode": first_mode,
    }


def _placements(case: Case, jobs: Sequence[Job]) -> Fields:
    """Every placement that `evaluate` can score, whether or not the rules allow it."""
    builder = RowBuilder(case)
    modes = [
        (task, job, duration)
        for task, job in zip(case.tasks, jobs, strict=True)
        for duration in task.durations
    ]
    breach = np.zeros((len(modes), case.periods))
    profile_at = np.full(breach.shape, NONE, np.int64)
    profiles: dict[Usage, int] = {}
    for index, (task, job, duration) in enumerate(modes):
        allowed = [at for mode in job.modes if mode.duration == duration for at in mode.starts]
        breach[index] = _distances(allowed, case.periods)
        for start, usage in _usages(case, builder, task, duration):
            profile_at[index, start] = profiles.setdefault(usage, len(profiles))
    uses = [
        [(row, *use) for row, amounts in usage for use in enumerate(amounts) if use[1]]
        for usage in profiles
    ]
    return {
        "mode_duration": _ints(duration for _, _, duration in modes),
        "placement_breach": breach,
        "profile_at": profile_at,
        "first_use": _edges(map(len, uses)),
        "uses": _ints(use for profile in uses for use in profile).reshape(-1, 3),
    }


def _usages(
    case: Case, builder: RowBuilder, task: Task, duration: int
) -> Iterator[tuple[slice, Usage]]:
    """The starts inside the horizon at which a task has this duration, and what it uses there."""
    count = max(case.periods - duration + 1, 0)
    varies = task.by_start or task.unit in case.varying_ratings
    for starts in [slice(at, at + 1) for at in range(count)] if varies else [slice(0, count)]:
        if mode := task.mode_at(starts.start + 1, duration):
            yield starts, builder.usage(task, mode, starts.start)


def _distances(allowed: Sequence[int], periods: int) -> Floats:
    """How far each start is from the nearest allowed one."""
    fenced = np.array([-np.inf, *sorted(allowed), np.inf])
    starts = np.arange(periods)
    after = fenced.searchsorted(starts)
    nearest: Floats = np.minimum(fenced[after] - starts, starts - fenced[after - 1])
    return nearest.clip(max=periods)


def _rules(case: Case, problem: Problem, uses: Ints) -> Fields:
    greatest_use = np.ones(len(problem.rows))
    np.maximum.at(greatest_use, uses[:, 0], uses[:, 2])
    precedences = [
        (rule.before, rule.after, rule.min_gap, case.periods if gap is None else gap)
        for rule in problem.precedences
        for gap in [rule.max_gap]
    ]
    now = case.replan.now if case.replan else 1
    caps = [cap for cap in case.yearly_caps() if cap.periods[-1] >= now]
    position = {measure.name: index for index, measure in enumerate(case.measures) if index}
    spans = [(position[cap.measure.name], cap.periods[0] - 1, cap.periods[-1]) for cap in caps]
    return {
        "limits": _ints(row.limits for row in problem.rows),
        "minimums": _ints(row.minimums or (0,) * case.periods for row in problem.rows),
        "row_weight": 1 / greatest_use,
        "precedences": _ints(precedences).reshape(-1, 4),
        "caps": _ints(spans).reshape(-1, 3),
        "cap_limit": np.array([cap.limit for cap in caps], float),
        "lacks_rows": bool(case.links) and case.derived(network).connected_sets is None,
    }


def _fleet(case: Case, units: Sequence[Unit], step: Fraction) -> Fields:
    highest = [max(mw for _, mw in case.rated_stretches(unit.name)) for unit in units]
    full_reserve = [reserve / step for reserve in reserves(case, ())]
    if sum(highest) / step + max(map(abs, full_reserve)) > MOST_FLEET_STEPS:
        raise DeclinedError(
            "the MW of the units and the load span over 18 digits; give fewer decimals"
        )

    def by_period(name: str, take: Callable[[Fraction], Fraction]) -> Iterator[int]:
        for periods, rating in case.rated_stretches(name):
            yield from [take(rating) // step] * len(periods)

    def lost(task: Task) -> Iterable[int]:
        return by_period(task.unit, task.takes) if task.unit in position else [0] * case.periods

    position = {unit.name: index for index, unit in enumerate(units)}
    task_unit = _ints(position.get(task.unit, NONE) for task in case.tasks)
    by_unit = task_unit.argsort(kind="stable")
    ratings = _ints(list(by_period(unit.name, Fraction)) for unit in units)
    return {
        "step_mw": float(step),
        "full_reserve": _ints(map(round, full_reserve)),
        "reserve_remainder": np.array([each - round(each) for each in full_reserve], float),
        "rating": np.ascontiguousarray(ratings.reshape(-1, case.periods).T),
        "most_firm": _ints(in_steps(map(Unit.firm, units, highest), step)),
        "task_unit": task_unit,
        "lost": _by_task(case, lost, np.int64),
        "first_task": task_unit[by_unit].searchsorted(np.arange(len(units) + 1)),
        "unit_tasks": by_unit,
        "outage_rate": np.array([unit.forced_outage_rate or 0 for unit in units], float),
    }


def _costs(case: Case, kinds: Sequence[int], units: Sequence[Unit], step: Fraction) -> Fields:
    starts = range(1, case.periods + 1)
    costs = [unit.marginal_cost or Fraction(0) for unit in units]

    def distances(task: Task) -> Iterable[float]:
        weight = float(task.request_weight)
        asked = task.requested_start
        return (0 if asked is None else weight * abs(start - asked) for start in starts)

    requests = work_costs = margins = np.zeros((0, 0))
    if REQUESTS in kinds:
        requests = _by_task(case, distances, float)
    if DISPATCH_AND_WORK in kinds:
        work_costs = _by_task(case, lambda task: map(task.cost_at, starts), float)
    if LOST_PROFIT in kinds:
        prices = case.derived(price_curves)
        heights = in_steps(costs, prices.step)
        margins = np.array([list(map(curve.above, heights)) for curve in prices.by_period], float)
        margins *= float(step * prices.step * prices.hours)
    return {
        "requests": requests,
        "work_costs": work_costs,
        "margins": margins,
        "marginal_cost": np.array([*costs, case.value_of_lost_load], float),
    }


def _loads(case: Case, kinds: Sequence[int], step: Fraction) -> Fields:
    """The loads that are dispatched, in ascending order, and those that risk is counted against."""
    tables: list[Any] = []
    for measure, kind in zip(case.measures, kinds, strict=True):
        if kind in (DISPATCH, DISPATCH_AND_WORK):
            curves = case.derived(load_curves)
            over, under = map(float, (curves.step / step).as_integer_ratio())
            for curve in curves.by_period:
                loads = np.array(curve.readings, float) * over / under
                tables.append([loads, np.ceil(loads), np.full(len(loads), float(curves.hours))])
        elif kind in (LOST_LOAD, LOST_ENERGY):
            assert isinstance(measure, LossOfLoad)
            for demand in demands(case, measure.basis):
                needed = demand.needed.astype(float) * int(case.mw_step / step)
                tables.append([demand.megawatts / float(step), needed, demand.weights])
        else:
            tables += [np.zeros((3, 0))] * case.periods
    edges = _edges(len(table[0]) for table in tables)
    firsts = range(0, len(tables), case.periods)
    return {
        "first_load": _ints(edges[first : first + case.periods + 1] for first in firsts),
        "loads": np.ascontiguousarray(np.concatenate(tables, axis=1).T),
    }


def _scenarios(case: Case, kinds: Sequence[int]) -> Fields:
    scenarios = case.scenarios if SCENARIOS in kinds else None
    spans = np.zeros((len(case.tasks) if scenarios else 0, case.periods + 1), np.int64)
    risks = [np.zeros(0)]
    offset = 0
    for index, task in enumerate(case.tasks):
        if scenarios and (risk := scenarios.risks.get(task.name)):
            spans[index] = offset + risk.edges.take(range(case.periods + 1), mode="clip")
            risks.append(risk.values)
            offset += len(risk.values)
    return {
        "first_scenario": _ints(scenarios.edges if scenarios else ()),
        "quantile_rank": _ints(scenarios.ranks if scenarios else ()),
        "mean_weight": float(scenarios.mean_weight) if scenarios else 0.0,
        "risk_spans": spans,
        "risks": np.concatenate(risks),
    }


def _by_task(case: Case, by_period: Callable[[Task], Iterable[Any]], dtype: type) -> Any:
    rows = [list(by_period(task)) for task in case.tasks]
    return np.array(rows, dtype).reshape(-1, case.periods)


def _ints(values: Iterable[Any]) -> Ints:
    return np.array(list(values), np.int64)


def _edges(lengths: Iterable[int]) -> Ints:
    return _ints([0, *accumulate(lengths)])
