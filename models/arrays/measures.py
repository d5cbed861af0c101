"""Each period's share of the objective, and of each capped measure, in compiled code."""

from ..native.bundle import call_python
from ..native.jit import inline, routine
from .state import (
    DEVIATION,
    DISPATCH,
    DISPATCH_AND_WORK,
    IN_PYTHON,
    LEAST_RESERVE,
    LOST_ENERGY,
    LOST_PROFIT,
    REQUESTS,
    SCENARIOS,
    SHARES,
    SQUARES,
    State,
)


@routine
def update_shares(state: State) -> None:
    """Bring `shares` up to date. A share that is slow to compute is kept until it is stale."""
    periods = len(state.stale)
    for measure in range(len(state.kinds)):
        kind = state.kinds[measure]
        if kind in (SQUARES, DEVIATION, LEAST_RESERVE):
            _share_reserves(state, measure)
        elif kind == IN_PYTHON:
            call_python(state.ask, SHARES, measure)
        else:
            for period in range(periods):
                if state.stale[period]:
                    state.shares[measure][period] = _share(state, measure, period)
    for period in range(periods):
        state.stale[period] = False


@inline
def total(state: State, measure: int, first: int, stop: int) -> float:
    """What a measure comes to in these periods."""
    shares = state.shares[measure]
    value = shares[first]
    if state.kinds[measure] == LEAST_RESERVE:
        for period in range(first + 1, stop):
            value = min(value, shares[period])
    else:
        for period in range(first + 1, stop):
            value += shares[period]
    return float(value)


@inline
def _share_reserves(state: State, measure: int) -> None:
    shares = state.shares[measure]
    periods = len(shares)
    for period in range(periods):
        whole_steps = state.full_reserve[period] - state.firm_out[period]
        shares[period] = whole_steps + state.reserve_remainder[period]
    if state.kinds[measure] == SQUARES:
        for period in range(periods):
            shares[period] = (shares[period] * state.step_mw) ** 2
    elif state.kinds[measure] == DEVIATION:
        mean = total(state, measure, 0, periods) / periods
        for period in range(periods):
            shares[period] = abs(shares[period] - mean) * (state.step_mw / periods)
    else:
        for period in range(periods):
            shares[period] *= state.step_mw


@routine
def _share(state: State, measure: int, period: int) -> float:
    kind = state.kinds[measure]
    share = 0.0
    if kind in (REQUESTS, DISPATCH_AND_WORK):
        costs = state.requests if kind == REQUESTS else state.work_costs
        for task in range(len(state.start)):
            if state.start[task] == period and state.duration[task]:
                share += costs[task][period]
    if kind == LOST_PROFIT:
        for unit in range(len(state.most_firm)):
            share += state.out[period][unit] * state.margins[period][unit]
    elif kind in (DISPATCH, DISPATCH_AND_WORK):
        share += _dispatch_cost(state, measure, period)
    elif kind == SCENARIOS:
        share = _scenario_risk(state, period)
    elif kind != REQUESTS:
        share = _expected_loss(state, measure, period)
    return share


@routine
def _dispatch_cost(state: State, measure: int, period: int) -> float:
    """Climb the merit order and the ascending loads together."""
    units = len(state.most_firm)
    unit = dispatched = 0
    cost_of_dispatched = cost = 0.0
    for index in range(state.first_load[measure][period], state.first_load[measure][period + 1]):
        load = max(state.loads[index][0], 0.0)
        while unit < units:
            size = state.rating[period][unit] - state.out[period][unit]
            if dispatched + size >= load:
                break
            dispatched += size
            cost_of_dispatched += size * state.marginal_cost[unit]
            unit += 1
        rest = (load - dispatched) * state.marginal_cost[unit]
        cost += (cost_of_dispatched + rest) * state.loads[index][2]
    return cost * state.step_mw


@routine
def _expected_loss(state: State, measure: int, period: int) -> float:
    """Convolve the units in service into the chance of each number of steps on forced outage."""
    chances, spare = state.scratch[0], state.scratch[1]
    chances[0] = 1.0
    in_service = at_risk = 0
    for unit in range(len(state.most_firm)):
        size = state.rating[period][unit] - state.out[period][unit]
        rate = state.outage_rate[unit]
        in_service += size
        if size and rate:
            for steps in range(at_risk + 1):
                spare[steps] = (1 - rate) * chances[steps]
            for steps in range(size):
                spare[at_risk + 1 + steps] = 0.0
            for steps in range(at_risk + 1):
                spare[steps + size] += rate * chances[steps]
            at_risk += size
            chances, spare = spare, chances

    # From here on: the chance of so many steps or more, and the expected steps beyond so many.
    chances[at_risk + 1] = spare[at_risk + 1] = 0.0
    for steps in range(at_risk, -1, -1):
        spare[steps] = spare[steps + 1] + chances[steps + 1]
        chances[steps] += chances[steps + 1]

    loss = 0.0
    for index in range(state.first_load[measure][period], state.first_load[measure][period + 1]):
        load, needed, weight = state.loads[index][0], state.loads[index][1], state.loads[index][2]
        too_many = int(min(max(in_service - needed + 1, 0), at_risk + 1))
        if state.kinds[measure] == LOST_ENERGY:
            short = chances[too_many] * (load - (in_service - too_many)) + spare[too_many]
            loss += weight * short * state.step_mw
        else:
            loss += weight * chances[too_many]
    return loss


@routine
def _scenario_risk(state: State, period: int) -> float:
    totals = state.scratch[0]
    count = state.first_scenario[period + 1] - state.first_scenario[period]
    for scenario in range(count):
        totals[scenario] = 0.0
    for task in range(len(state.start)):
        start = state.start[task]
        if start <= period < start + state.duration[task]:
            first = state.risk_spans[task][start]
            first += state.first_scenario[period] - state.first_scenario[start]
            for scenario in range(min(count, state.risk_spans[task][start + 1] - first)):
                totals[scenario] += state.risks[first + scenario]
    mean = 0.0
    for scenario in range(count):
        mean += totals[scenario]
    mean /= count
    excess = max(_select(state, count, state.quantile_rank[period]) - mean, 0.0)
    return float(state.mean_weight * mean + (1 - state.mean_weight) * excess) / len(state.stale)


@routine
def _select(state: State, count: int, rank: int) -> float:
    """The value of this rank among the first of the scratch row, by Hoare's quickselect."""
    values = state.scratch[0]
    first, last = 0, count - 1
    while first < last:
        pivot = values[rank]
        low, high = first, last
        while low <= high:
            while values[low] < pivot:
                low += 1
            while values[high] > pivot:
                high -= 1
            if low <= high:
                values[low], values[high] = values[high], values[low]
                low += 1
                high -= 1
        if high < rank:
            first = low
        if rank < low:
            last = high
    return float(values[rank])
