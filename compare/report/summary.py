"""The words and headline figures at the top of the report."""

from typing import NamedTuple

from ...models import Case
from ...models.risk import has_outage_rates
from ...models.text import counted
from ..results.comparison import Comparison
from ..results.verdict import figure, objective_label, percent
from .plan import Plan
from .wording import amount, chance, stretch, when

_STATUS_WORDS = {
    "optimal": "Proven optimal",
    "feasible": "Feasible",
    "infeasible": "Infeasible",
    "unknown": "No schedule found",
    "error": "Solver error",
}


class Fact(NamedTuple):
    name: str
    value: str
    detail: str


def status_words(comparison: Comparison) -> str:
    return "Contradiction" if comparison.contradictions else _STATUS_WORDS[comparison.status]


def case_facts(case: Case) -> list[str]:
    horizon = counted(case.periods, case.period_noun)
    return [
        f"{counted(len(case.units), 'unit')}, {amount(case.capacity_mw)} MW",
        counted(len(case.tasks), "task"),
        f"{horizon}, {stretch(case, range(1, case.periods + 1))}" if case.start_date else horizon,
        f"peak load {amount(max(case.load_mw))} MW",
    ]


def objective_sentence(case: Case) -> str:
    moves = "move the fewest tasks, then " if case.replan else ""
    label = objective_label(case)
    sentence = f"Objective: {moves}{'maximise' if case.maximise else 'minimise'} "
    sentence += f"{label}." if callable(case.objective) else f"the {label}."
    if can_cut(case):
        sentence += (
            f" The cut is the {case.period_noun}s of maintenance lost to shortening and deferral."
        )
    return sentence


def can_cut(case: Case) -> bool:
    return any(task.can_defer or len(task.modes) > 1 for task in case.tasks)


def search_facts(comparison: Comparison) -> list[Fact]:
    """The best objective, the bound and the gap, as far as there are any."""
    winner, bound = comparison.winner, comparison.bound
    if winner is None and (bound is None or comparison.status == "infeasible"):
        return []
    # A bound that a schedule contradicts certifies nothing.
    gap = None if comparison.contradictions else comparison.gap
    return [
        Fact(
            "Best",
            figure(comparison.best),
            f"found by {_finder(comparison)}" if winner else "no schedule",
        ),
        Fact("Bound", figure(bound), _bound_meaning(comparison)),
        Fact("Gap", percent(gap), "not certified" if gap is None else "from the best to the bound"),
    ]


def _finder(comparison: Comparison) -> str:
    """An exact solver that was handed the best schedule did not find it."""
    winner = comparison.winner
    assert winner is not None
    equals = [
        each
        for each in comparison.results
        if (each.priority, each.objective) == (winner.priority, winner.objective)
    ]
    return min(equals, key=lambda result: result.warm_start).solver


def _bound_meaning(comparison: Comparison) -> str:
    case = comparison.case
    if comparison.bound is None:
        return "no solver gave one"
    if comparison.contradictions:
        return "in doubt"
    ranked_first = {"moves": case.replan, "cut": case.cut_first and can_cut(case)}
    more = " or ".join(name for name, applies in ranked_first.items() if applies)
    return f"none is better without more {more}" if more else "no schedule can do better"


def plan_facts(plan: Plan) -> list[Fact]:
    """What the schedule means for the system."""
    case, score, reserve = plan.case, plan.score, plan.reserves[0]
    if score is None:
        return []
    lowest = min(reserve.left)
    facts = [Fact("Lowest reserve", f"{amount(lowest)} MW", when(case, reserve.left.index(lowest)))]
    if can_cut(case):
        due = sum(task.duration for task in case.tasks)
        facts.append(
            Fact("Maintenance cut", counted(score.cut, case.period_noun), f"of {due:,} due")
        )
    if case.replan:
        facts.append(
            Fact(
                "Moved",
                counted(len(score.moved), "task"),
                f"replanned {when(case, case.replan.now - 1)}",
            )
        )
    if has_outage_rates(case):
        lole = plan.risk.lole
        facts.append(
            Fact("LOLE", "below 0.000001" if 0 < lole < 1e-6 else chance(lole), plan.risk.lole_unit)
        )
    return facts


def risk_sentence(plan: Plan) -> str:
    risk = plan.risk
    base = f"{chance(plan.risk_before_maintenance.lole)} with no maintenance"
    schedule = (
        "with no maintenance" if plan.schedule is None else f"with this schedule, against {base}"
    )
    sentence = (
        f"The loss-of-load expectation (LOLE) is {chance(risk.lole)} {risk.lole_unit} {schedule}."
    )
    sentence += f" Load basis: {risk.basis}."
    if unrated := sum(unit.forced_outage_rate is None for unit in plan.case.units):
        sentence += f" Taken never to fail: {counted(unrated, 'unit')} with no forced outage rate."
    return sentence
