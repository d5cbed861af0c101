"""Eqs. 10-15: how much reserve and resource each start of a mode would leave."""

from ...models.integer.problem import MW_ROW
from ..jit import routine
from .graph import (
    DIRECT,
    DURATION,
    FIRST_AMOUNT,
    FIRST_USE,
    KIND,
    LOAD,
    RESOURCE,
    ROW,
    Floats,
    Graph,
    Rules,
)

# The rows of Ant.scratch: a surplus and a deficit for each kind of rule, the result, and zeros.
SURPLUS, DEFICIT, APPEAL, ZEROS = 0, 3, 6, 7


@routine
def rate_starts(
    graph: Graph,
    rules: Rules,
    spare: Floats,
    scratch: Floats,
    mode: int,
    starts: range,
    beta: float,
    direct: bool,
) -> None:
    """Fill `scratch[APPEAL]` with Eq. 10's value for each start, or with 0 if it breaks a `direct` row.

    Eqs. 11 and 12 divide by zero where nothing is short, so each is read as (surplus + 1) / (deficit + 1).
    """
    count = len(starts)
    for line in range(APPEAL):
        for index in range(count):
            scratch[line, index] = 0.0
    for use in range(graph.modes[mode, FIRST_USE], graph.modes[mode + 1, FIRST_USE]):
        row, kind = graph.uses[use, ROW], graph.uses[use, KIND]
        if not (direct if kind == DIRECT else beta > 0):
            continue
        surplus, deficit, step = scratch[SURPLUS + kind], scratch[DEFICIT + kind], rules.steps[row]
        # A period that keeps its required reserve counts all of it, as Eq. 33 does.
        required = rules.required if row == MW_ROW else scratch[ZEROS]
        for offset in range(graph.modes[mode, DURATION]):
            amount = graph.amounts[graph.uses[use, FIRST_AMOUNT] + offset]
            free, kept = spare[row][starts.start + offset :], required[starts.start + offset :]
            for index in range(
                count
            ):  # the starts are the inner loop, so that the compiler takes several at once
                left = free[index] - amount
                surplus[index] += (left + kept[index]) * step * (left >= 0)
                deficit[index] += max(-left, 0.0) * step
    for index in range(count):
        gain = (scratch[SURPLUS + LOAD, index] + 1) * (scratch[SURPLUS + RESOURCE, index] + 1)
        loss = (scratch[DEFICIT + LOAD, index] + 1) * (scratch[DEFICIT + RESOURCE, index] + 1)
        scratch[APPEAL, index] = gain / loss * (scratch[DEFICIT + DIRECT, index] == 0)
