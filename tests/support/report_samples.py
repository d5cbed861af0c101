"""Cases, schedules and comparisons that the report's tests share, made without a solver."""

from dataclasses import replace
from datetime import date

from ppmso.cases import generate_case
from ppmso.compare.results.comparison import Comparison
from ppmso.models import (
    Area,
    Blackout,
    Case,
    Group,
    Mode,
    Outage,
    Precedence,
    Replan,
    Resource,
    Result,
    Schedule,
    Task,
    TracePoint,
    Unit,
    evaluate,
)
from ppmso.models.chronology import Chronology
from ppmso.models.scenarios import Scenarios, TaskRisk

AWKWARD_NAMES = [
    "=1+1",
    "<b>x</b>",
    "[red]",
    "$a_b$",
    "_first",
    "{{ 7*7 }}",
    "\"><img src='x'>",
    "Ünïté & Сила",
]


def every_rule():
    """Twenty dated weeks in two areas, replanned in week 3."""

    def modes(*durations):
        return tuple(Mode(duration, {"crew": 6, "cranes": duration // 4}) for duration in durations)

    units = [
        Unit("Ash 1", 400, 0.05, "North"),
        Unit("Ash 2", 400, 0.05, "North"),
        Unit("Birch", 250, 0.04, "North"),
        Unit("Cedar", 300, 0.06, "South"),
        Unit("Dam", 200, 0.02, "South"),
        Unit("Elm", 150, None, "South"),
    ]
    tasks = [
        Task("Ash 1", "Ash 1", modes(3), 1, 8),
        Task("boiler", "Ash 2", modes(4), 3, 12),
        Task("turbine", "Ash 2", modes(2), 10),
        Task("Birch", "Birch", modes(4, 2), 8),
        Task("Cedar", "Cedar", modes(2), fixed_start=13),
        Task("Dam", "Dam", modes(5), 2, 18, outage_mw=50),
        Task("Elm", "Elm", modes(3), can_defer=True),
    ]
    starts = {
        "Ash 1": (1, 3),
        "boiler": (6, 4),
        "turbine": (16, 2),
        "Birch": (19, 2),
        "Cedar": (13, 2),
        "Dam": (4, 5),
    }
    schedule = Schedule(
        Outage(task.unit, *starts.get(task.name, (None, 0)), task.name) for task in tasks
    )
    previous = Schedule(
        replace(each, start=4) if each.task == "boiler" else each for each in schedule
    )
    load = [1000 + 20 * (10 - abs(week - 10)) for week in range(1, 21)]
    case = Case(
        "valley",
        units,
        tasks,
        load,
        "lvl",
        title="Valley region, spring outages",
        reserve_margin=0.05,
        resources=[Resource("crew", [12] * 10 + [8] * 10), Resource("cranes", [2] * 20)],
        precedences=[Precedence("boiler", "turbine", 1, 8)],
        groups=[Group("Ash", ("Ash 1", "Ash 2"), 1, 400)],
        blackouts=[Blackout(10, 11), Blackout(4, 5, "Ash 2")],
        areas=[Area("North", [500] * 20, [100] * 20), Area("South", [300] * 20, [40] * 20)],
        period="week",
        start_date=date(2027, 1, 4),
        replan=Replan(previous, 3),
    )
    return case, schedule


def named(*names):
    """A unit for each name. The first name is also the title, a resource and an area."""
    first, periods = names[0], len(names) + 2
    case = Case(
        first,
        [Unit(name, 100, 0.1, first) for name in names],
        [Task(name, name, (Mode(2, {first: 1}),)) for name in names],
        [100 * len(names) - 250 if len(names) > 2 else 0] * periods,
        title=first,
        resources=[Resource(first, [2] * periods)],
        areas=[Area(first, [0] * periods, [0] * periods)],
    )
    return case, Schedule(Outage(name, start, 2) for start, name in enumerate(names, 1))


def fleet(units, periods=365):
    """A dated fleet with each task in the middle of its window, which may break a rule."""
    case = generate_case(units, periods)
    # Without forced outage rates there is no risk to work out, which would be slow.
    never_failing = [Unit(unit.name, unit.capacity_mw) for unit in case.units]
    case = replace(case, units=never_failing, period="day", start_date=date(2027, 1, 1))
    return case, Schedule(
        Outage(task.unit, (task.earliest + task.latest - task.duration + 1) // 2, task.duration)
        for task in case.tasks
    )


def hourly():
    """Two weeks in which the load is 50 MW by night and 150 MW by day, and the cheap unit stops."""
    week = ([50] * 12 + [150] * 12) * 7
    units = [
        Unit("Cheap", 100, 0.1, marginal_cost=10),
        Unit("Dear", 100, 0.1, marginal_cost=20),
        Unit("Spare", 100, marginal_cost=20),
    ]
    chronology = Chronology([week, week], price=[[30] * 168] * 2)
    tasks = [Task("Cheap", "Cheap", (Mode(1),))]
    case = Case("hourly", units, tasks, [150, 150], period="week", chronology=chronology)
    return case, Schedule([Outage("Cheap", 2, 1)])


def scenario_case():
    """No load or capacities, a duration that depends on the start, and risk in two scenarios."""
    modes = {1: Mode(3, {"crew": 1}), 2: Mode(2, {"crew": 2})}
    risks = TaskRisk.from_starts({1: [[1, 1]] * 3, 2: [[1, 3], [3, 11]]})
    case = Case(
        "grid",
        [Unit("line", 0)],
        [Task("line", "line", (modes[1],), by_start=modes)],
        [0] * 4,
        "scenario_risk",
        resources=[Resource("crew", [3] * 4, minimums=[0, 1, 1, 0])],
        scenarios=Scenarios([2] * 4, {"line": risks}, 0.9, 0.5),
    )
    return case, Schedule([Outage("line", 2, 2)])


def result(case, schedule, solver="aco", status="feasible", seed=1, **details):
    """What a run that found this schedule might have returned."""
    score = evaluate(case, schedule)
    objective = float(score.objective)
    trace = (TracePoint(0.01, 40 * objective, None), TracePoint(0.2, 1.2 * objective, None))
    found = {
        "objective": objective,
        "seconds": 2,
        "trace": (*trace, TracePoint(1.5, objective, None)),
    }
    return Result(
        solver,
        seed,
        status,
        schedule=schedule,
        cut=score.cut,
        priority=score.priority,
        **found | details,
    )


def solved(case, schedule, heuristic="aco"):
    """A heuristic finds the schedule, mip proves it from there, and cp is stopped."""
    found = result(case, schedule, heuristic)
    best = found.objective
    climb = (TracePoint(0.1, best, 0), TracePoint(1, best, 0.8 * best), TracePoint(9, best, best))
    proof = result(
        case, schedule, "mip", "optimal", bound=best, warm_start=True, seconds=9, trace=climb
    )
    stopped = Result(
        "cp", 1, "unknown", bound=0.7 * best, seconds=9, ending="stopped", message="no schedule yet"
    )
    return Comparison(case, (found, proof, stopped))


def infeasible(case):
    """A proof that the case has no schedule, with a reason and a way out."""
    return Comparison(
        case,
        (Result("mip", 1, "infeasible", seconds=0.4),),
        why_not=(
            "Ash 1 and Ash 2 both need 6 of the 8 crew, and their windows leave only weeks 3-5.",
        ),
        ways_out=("4 more crew in weeks 3-5 give a schedule.",),
    )
