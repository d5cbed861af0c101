"""What a case states that has no bearing on which schedule is best."""

from collections.abc import Iterator

from ..case import Case
from ..money import has_work_costs
from ..objectives import OBJECTIVES
from ..objectives.loss_of_load import LossOfLoad
from ..text import listing


def unused_data(case: Case) -> list[str]:
    """A note on each thing that neither the case's objective nor a cap of it uses.

    A user's own objective may read anything, so it gets none.
    """
    if case.objective_name not in OBJECTIVES:
        return []
    measures = {measure.name for measure in case.measures}
    by_users: dict[tuple[str, ...], list[str]] = {}
    for what, users in _stated(case):
        if measures.isdisjoint(users):
            by_users.setdefault(users, []).append(what)
    return [
        f"the objective {case.objective_name} does not use {listing(things)}; "
        f"{listing(users)} would"
        for users, things in by_users.items()
    ]


def _stated(case: Case) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each optional thing that the case states, and the objectives that use it."""
    risks = tuple(name for name, each in OBJECTIVES.items() if isinstance(each, LossOfLoad))
    dispatch = ("production_cost", "total_cost")
    costs_by_start = any(task.start_costs for task in case.tasks)
    only_costs = case.scenarios is not None and max(case.scenarios.counts, default=1) == 1

    if any(task.cost for task in case.tasks) or (has_work_costs(case) and not only_costs):
        yield "the cost of the work", ("total_cost",)
    if case.scenarios is not None and not only_costs:
        yield "the risks in each scenario", ("scenario_risk",)
    elif case.scenarios is not None:
        users = ("total_cost", "scenario_risk") if costs_by_start else ("scenario_risk",)
        yield "the cost of each start", users
    if any(task.requested_start is not None for task in case.tasks):
        yield "requested_start", ("requests",)
    if any(asset.forced_outage_rate for asset in case.asset_by_name.values()):
        yield "forced_outage_rate", risks
    if case.load_uncertainty:
        yield "load_uncertainty", risks
    if any(unit.marginal_cost is not None for unit in case.units):
        yield "marginal_cost", (*dispatch, "lost_profit")
    if case.value_of_lost_load != Case.value_of_lost_load:
        yield "value_of_lost_load", dispatch
    if any(unit.period_energy_mwh is not None for unit in case.units):
        yield "period_energy_mwh", dispatch
    if case.chronology is not None and case.chronology.price:
        yield "price", ("lost_profit",)
