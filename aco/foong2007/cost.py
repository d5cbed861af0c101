"""Eqs. 27, 40, 43 and 45: the objective function cost (OFC) of a trial schedule.

It is a penalty function. The objective is multiplied by (violation + 1) for each kind of rule, and
by (cut + 1), so a feasible schedule's cost is its true objective.
"""

from typing import NamedTuple

from ...models.integer.problem import MW_ROW
from ...models.native.jit import inline, routine
from ...models.native.structs import Floats, Table
from .ant import DEFERRED, Choice
from .graph import LOAD, RESOURCE, Graph, Level, Rules
from .precedence import precedence_violation

# In steps. A level of 0 would hide every violation, and Eq. 18 would divide by it.
LEAST_LEVEL = 1e-3


class Cost(NamedTuple):
    """The cost of a trial schedule, and its factors."""

    ofc: float
    level: float  # the objective without its cut factor, in steps, to be minimised
    cut: float
    penalty: float  # the product of the (violation + 1) factors
    feasible: bool
    keeps_direct_rules: bool


class Rank(NamedTuple):
    """Schedules are compared on these fields in turn, and the least is the best."""

    penalty: float
    cut: float
    value: float


@routine
def cost_of(graph: Graph, rules: Rules, choices: Table[Choice], slack: Floats) -> Cost:
    """Score a complete schedule, given the slack that it leaves."""
    load_violation = 0.0
    resource_violation = 0.0
    direct_violation = float(precedence_violation(graph, choices))
    for row in range(len(slack)):
        shortfall = 0.0
        for left in slack[row]:
            shortfall += max(-left, 0.0)
        shortfall *= rules.steps[row]
        if rules.kinds[row] == LOAD:
            load_violation += shortfall
        elif rules.kinds[row] == RESOURCE:
            resource_violation += shortfall
        else:
            direct_violation += shortfall

    cut = 0
    for job in range(len(choices)):
        cut += graph.jobs[job].duration
        if choices[job].mode != DEFERRED:
            cut -= graph.modes[choices[job].mode].duration

    level = _level(rules, slack[MW_ROW])
    penalty = (load_violation + 1) * (resource_violation + 1) * (direct_violation + 1)
    ofc = max(level, LEAST_LEVEL) * rules.scale * penalty * (cut + 1)
    feasible = load_violation + resource_violation + direct_violation == 0
    return Cost(ofc, level, float(cut), penalty, feasible, direct_violation == 0)


@inline
def _level(rules: Rules, mw_slack: Floats) -> float:
    """How far from level the reserves are, by the problem's objective."""
    periods = len(mw_slack)
    required = rules.required_reserve

    if rules.level == Level.SQUARES:
        squares = 0.0
        for period in range(periods):
            reserve = mw_slack[period] + required[period]
            squares += reserve * reserve
        return squares

    if rules.level == Level.DEVIATION:
        total = 0.0
        for period in range(periods):
            total += mw_slack[period] + required[period]
        mean = total / periods
        deviation = 0.0
        for period in range(periods):
            deviation += abs(mw_slack[period] + required[period] - mean)
        return deviation

    # The paper only minimises, so this is what the outages take from the least reserve, plus 1.
    least = least_with_nothing_out = float("inf")
    for period in range(periods):
        least = min(least, mw_slack[period] + required[period])
        full_reserve = rules.limits[MW_ROW, period] + required[period]
        least_with_nothing_out = min(least_with_nothing_out, full_reserve)
    return least_with_nothing_out - least + 1


@inline
def penalised_rank(cut_first: bool, cost: Cost) -> Rank:
    """The order that guides the search. No product can put the cut first, but a rank can."""
    if cut_first:
        return Rank(cost.penalty, cost.cut, cost.ofc)
    return Rank(0.0, 0.0, cost.ofc)


@inline
def feasible_rank(cut_first: bool, cost: Cost) -> Rank:
    """The case's own order among feasible schedules."""
    if cut_first:
        return Rank(0.0, cost.cut, cost.level)
    return Rank(0.0, 0.0, cost.level * (cost.cut + 1))
