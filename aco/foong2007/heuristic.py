"""Eqs. 10-15: the heuristic value of a start, which grows with the reserve and resources it leaves.

For the load and for the resources, the surplus and the deficit are summed over the periods of the
outage. Eqs. 11 and 12 divide one by the other, which fails where nothing is short, so each is read
as (surplus + 1) / (deficit + 1). Eq. 10 is the product of the two ratios.
"""

from ...models.integer.problem import MW_ROW
from ...models.native.jit import inline
from .ant import Ant
from .graph import DIRECT, LOAD, RESOURCE, Graph, Rules


@inline
def rate_starts(
    graph: Graph,
    rules: Rules,
    ant: Ant,
    mode: int,
    starts: range,
    beta: float,
    keep_direct_rules: bool,
) -> None:
    """Write the heuristic value of each start into `ant.workspace.heuristic`.

    Args:
        graph: The construction graph.
        rules: The limits.
        ant: The schedule so far.
        mode: The mode that is to be placed.
        starts: The periods to rate.
        beta: The heuristic's exponent. At 0 the load and the resources need not be looked at.
        keep_direct_rules: Whether a start that breaks a direct rule gets the value 0.
    """
    count = len(starts)
    surplus, deficit = ant.workspace.surplus, ant.workspace.deficit
    for kind in range(len(surplus)):
        for option in range(count):
            surplus[kind, option] = 0.0
            deficit[kind, option] = 0.0

    for index in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        use = graph.uses[index]
        matters = keep_direct_rules if use.kind == DIRECT else beta > 0
        if not matters:
            continue
        its_surplus, its_deficit = surplus[use.kind], deficit[use.kind]
        step = rules.steps[use.row]
        # A period that keeps its required reserve counts all of it as surplus, as Eq. 33 does.
        required = rules.required_reserve if use.row == MW_ROW else ant.workspace.zeros
        for offset in range(graph.modes[mode].duration):
            amount = graph.amounts[use.first_amount + offset]
            slack_ahead = ant.slack[use.row][starts.start + offset :]
            required_ahead = required[starts.start + offset :]
            # The starts are the inner loop, so that the compiler can vectorise it.
            for option in range(count):
                left = slack_ahead[option] - amount
                its_surplus[option] += (left + required_ahead[option]) * step * (left >= 0)
                its_deficit[option] += max(-left, 0.0) * step

    for option in range(count):
        numerator = (surplus[LOAD, option] + 1) * (surplus[RESOURCE, option] + 1)
        denominator = (deficit[LOAD, option] + 1) * (deficit[RESOURCE, option] + 1)
        is_candidate = deficit[DIRECT, option] == 0
        ant.workspace.heuristic[option] = numerator / denominator * is_candidate
