"""Placing tasks and scoring the result, in compiled code.

A whole schedule and a single move take the same path: only the tasks whose placements change are
taken out and put back.
"""

from ..native.bundle import call_python
from ..native.jit import inline, kernel, routine
from ..native.structs import Floats, Ints
from .state import (
    DEVIATION,
    DISPATCH,
    DISPATCH_AND_WORK,
    IN_PYTHON,
    LEAST_RESERVE,
    LOST_ENERGY,
    LOST_PROFIT,
    NONE,
    NORMAL,
    REQUESTS,
    SCENARIOS,
    SHARES,
    SQUARES,
    VIOLATIONS,
    State,
)

CAP_TOLERANCE = 1e-9  # as a share of a cap; any closer to it, floats cannot tell the side


@kernel
def place(state: State, task: int, start: int, duration: int) -> None:
    """Put one task of the schedule that a state holds at any start, allowed or not.

    Args:
        state: That of an `ArrayEvaluator`.
        task: The task's position in `case.tasks`.
        start: Its first period, counted from 1.
        duration: That of one of its modes, or `NORMAL`, or 0 to defer it.
    """
    if not 0 <= task < len(state.start):
        raise IndexError("there is no task at this position")
    periods = len(state.stale)
    first = min(max(start, 1), periods) - 1
    if duration == NORMAL:
        duration = state.normal_duration[task][first]
    mode = NONE
    breach = state.deferral_breach[task] if duration == 0 else float(periods)
    for candidate in range(state.first_mode[task], state.first_mode[task + 1]):
        if state.mode_duration[candidate] == duration:
            breach = state.placement_breach[candidate][first] + abs(float(start) - (first + 1))
            if start == first + 1 and state.profile_at[candidate][first] != NONE:
                mode = candidate
    state.own_breach[task] = breach
    state.unscorable[task] = mode == NONE and duration != 0
    if mode == NONE:
        first = duration = 0
    if mode == state.mode[task] and first == state.start[task]:
        return

    _count(state, task, -1)
    state.mode[task], state.start[task], state.duration[task] = mode, first, duration
    _count(state, task, 1)


@kernel
def score(state: State) -> tuple[float, float, int, int]:
    """The objective, breach, lost work and moves of the schedule that a state holds.

    Args:
        state: That of an `ArrayEvaluator`.
    """
    breach = _precedence_breach(state)
    for row in range(len(state.excess)):
        breach += state.excess[row] * state.row_weight[row]
    lost_work = moves = 0
    unscorable = False
    for task in range(len(state.start)):
        breach += state.own_breach[task]
        unscorable |= state.unscorable[task]
        duration, planned = state.duration[task], state.planned_duration[task]
        if not (state.by_start[task] and duration):
            lost_work += state.full_duration[task] - duration
        if planned != NONE:
            moves += duration != planned or state.start[task] != state.planned_start[task]
    if unscorable:
        return state.worst, breach, lost_work, moves

    update_shares(state)
    in_doubt = state.lacks_rows
    for cap in range(len(state.caps)):
        limit = state.cap_limit[cap]
        reached = total(state, state.caps[cap][0], state.caps[cap][1], state.caps[cap][2])
        excess = (reached - limit) / (abs(limit) if limit else 1.0)
        if excess > CAP_TOLERANCE:
            breach += excess
        elif excess > -CAP_TOLERANCE:
            in_doubt = True
    if in_doubt and not breach:
        breach = call_python(state.ask, VIOLATIONS, 0)

    objective = total(state, 0, 0, len(state.stale))
    if state.has_factor:
        objective *= lost_work + 1
    return objective, breach, lost_work, moves


@kernel
def score_rows(state: State, starts: Ints, durations: Ints, scores: Floats) -> None:
    """Score each row of a population, into a column of `scores`."""
    for row in range(len(starts)):
        for task in range(len(state.start)):
            place(state, task, starts[row, task], durations[row, task])
        _record(state, scores, row)


@kernel
def score_moves(state: State, starts: Ints, durations: Ints, moves: Ints, scores: Floats) -> None:
    """Score one schedule after each move alone. A move is a task, a start and a duration."""
    for task in range(len(state.start)):
        place(state, task, starts[task], durations[task])
    for index in range(len(moves)):
        task = moves[index, 0]
        place(state, task, moves[index, 1], moves[index, 2])
        _record(state, scores, index)
        if index + 1 == len(moves) or moves[index + 1, 0] != task:
            place(state, task, starts[task], durations[task])


@inline
def _record(state: State, scores: Floats, column: int) -> None:
    scores[0, column], scores[1, column], scores[2, column], scores[3, column] = score(state)


@inline
def _count(state: State, task: int, sign: int) -> None:
    """Add a task where it is placed to the rows and to what is out, or take it off."""
    if state.mode[task] == NONE:
        return
    _use_rows(state, task, sign)
    unit, start = state.task_unit[task], state.start[task]
    for period in range(start, start + state.duration[task]):
        state.stale[period] = True
        if unit == NONE:
            continue
        before = state.out[period][unit]
        after = state.lost[task][period] if sign > 0 else 0
        if state.first_task[unit + 1] - state.first_task[unit] > 1:
            after = _out_of_shared_unit(state, unit, period, NONE if sign > 0 else task)
        state.out[period][unit] = after
        rating, most_firm = state.rating[period][unit], state.most_firm[unit]
        state.firm_out[period] += min(rating - before, most_firm) - min(rating - after, most_firm)


@inline
def _use_rows(state: State, task: int, sign: int) -> None:
    """Change what is used of the rows, and follow how far they are broken."""
    start = state.start[task]
    profile = state.profile_at[state.mode[task]][start]
    for use in range(state.first_use[profile], state.first_use[profile + 1]):
        row, period = state.uses[use][0], start + state.uses[use][1]
        limit, minimum = state.limits[row][period], state.minimums[row][period]
        before = state.used[row][period]
        after = before + sign * state.uses[use][2]
        state.used[row][period] = after
        over = max(after, limit) - max(before, limit)
        under = min(before, minimum) - min(after, minimum)
        state.excess[row] += over + under


@routine
def _out_of_shared_unit(state: State, unit: int, period: int, leaving: int) -> int:
    """Of known outages that overlap the worse counts, and any other task adds to it."""
    known = others = 0
    for index in range(state.first_task[unit], state.first_task[unit + 1]):
        task = state.unit_tasks[index]
        start = state.start[task]
        if task == leaving or not start <= period < start + state.duration[task]:
            continue
        if start == state.known_start[task] and state.mode[task] == state.known_mode[task]:
            known = max(known, state.lost[task][period])
        else:
            others += state.lost[task][period]
    return int(min(known + others, state.rating[period][unit]))


@inline
def _precedence_breach(state: State) -> float:
    missed = 0
    for index in range(len(state.precedences)):
        rule = state.precedences[index]
        before, after, least_gap, greatest_gap = rule[0], rule[1], rule[2], rule[3]
        if state.duration[before] and state.duration[after]:
            gap = state.start[after] - state.start[before] - state.duration[before]
            missed += max(least_gap - gap, gap - greatest_gap, 0)
    return float(missed)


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
