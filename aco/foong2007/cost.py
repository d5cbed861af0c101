"""Eqs. 27, 40, 43 and 45: the objective function cost (OFC) of a trial schedule."""

from typing import NamedTuple

from ...models.integer.problem import MW_ROW
from ..jit import inline, routine
from .ant import DEFERRED, WAY
from .graph import DURATION, LOAD, LVL, NORMAL_DURATION, RESOURCE, SSR, Floats, Graph, Ints, Rules
from .precedence import periods_broken

LEAST_LEVEL = (
    1e-3  # in steps; a level of 0 would hide every violation, and Eq. 18 would divide by it
)


class Cost(NamedTuple):
    ofc: float
    level: float  # in steps, and to be minimised
    cut: float
    penalty: float  # the product of the (violation + 1) factors
    feasible: bool
    keeps_direct_rules: bool


@routine
def price(graph: Graph, rules: Rules, plan: Ints, spare: Floats) -> Cost:
    load = resources = 0.0
    direct = float(periods_broken(graph, plan))
    for row in range(len(spare)):
        short = 0.0
        for left in spare[row]:
            short += max(-left, 0.0)
        short *= rules.steps[row]
        if rules.kinds[row] == LOAD:
            load += short
        elif rules.kinds[row] == RESOURCE:
            resources += short
        else:
            direct += short
    cut = 0.0
    for job in range(len(plan)):
        mode = plan[job, WAY]
        cut += graph.jobs[job, NORMAL_DURATION] - (
            0 if mode == DEFERRED else graph.modes[mode, DURATION]
        )
    level = _level(rules, spare[MW_ROW])
    penalty = (load + 1) * (resources + 1) * (direct + 1)
    ofc = max(level, LEAST_LEVEL) * rules.scale * penalty * (cut + 1)
    return Cost(ofc, level, cut, penalty, load + resources + direct == 0, direct == 0)


@inline
def _level(rules: Rules, spare: Floats) -> float:
    total = squares = 0.0
    least = greatest_least = float("inf")
    for period in range(len(spare)):
        reserve = spare[period] + rules.required[period]
        total += reserve
        squares += reserve * reserve
        least = min(least, reserve)
        greatest_least = min(greatest_least, rules.limits[MW_ROW, period] + rules.required[period])
    if rules.objective == SSR:
        return squares
    if rules.objective != LVL:
        # The chapter only minimises: this is what the outages take from the smallest reserve, plus a step.
        return greatest_least - least + 1
    mean, deviation = total / len(spare), 0.0
    for period in range(len(spare)):
        deviation += abs(spare[period] + rules.required[period] - mean)
    return deviation


@inline
def search_rank(cut_first: bool, cost: Cost) -> tuple[float, float, float]:
    """What the search prefers. No product can put the cut first, so that policy compares the factors in turn."""
    return (cost.penalty, cost.cut, cost.ofc) if cut_first else (0.0, 0.0, cost.ofc)


@inline
def true_rank(cut_first: bool, cost: Cost) -> tuple[float, float, float]:
    """The case's own order among feasible schedules."""
    return (0.0, cost.cut, cost.level) if cut_first else (0.0, 0.0, cost.level * (cost.cut + 1))
