"""The dual simplex method for least-cost flow in a network with gains and convex costs.

A period's dispatch is such a flow, so its basis is a forest and needs no factorisation. Each node
has one basic arc, which leads to its parent, and the parents lead to the ground or into a cycle.
A pivot cuts off the subtree under an arc whose flow is out of bounds, and moves the subtree's
prices until other arcs can make up the difference. Prices and flows always suit each other, so any
earlier solution is a start when the capacities or the demands have changed.
"""

import math
from dataclasses import dataclass

from ..native.jit import inline, kernel, routine
from ..native.structs import Floats, Ints, Table

GROUND = 0  # the node at which all energy begins and ends; its price is 0
NO_ARC = -1
LEAST_RATE = 1e-10  # a cycle whose gain is this near to 1 has none
PATIENCE = 20  # pivots for each node, after which ties are broken by lot so that none can repeat
MOST_PIVOTS = 1_000  # for each node


@dataclass
class Segment:
    """A stretch of flow at one cost. It ends where the next in the table begins.

    A curve is a run of them with rising costs, from minus to plus infinity. An infinite cost bars a
    stretch.
    """

    low: float
    cost: float


@dataclass
class Arc:
    """It takes `flow` from its tail and gives `gain` times as much to its head."""

    tail: int
    head: int
    gain: float
    curve: int  # the first segment of its curve
    segment: int  # that of its flow
    flow: float


@dataclass
class Node:
    """A place and time at which energy balances."""

    first: int  # where its arcs begin in the list of each node's arcs
    stop: int
    price: float
    basic: int  # the arc to its parent, if it has one
    unmet: float  # the demand that it lacks, if it has no basic arc
    weight: float  # in a subtree that is cut off, what its energy is worth at the top; else 0
    on_cycle: bool
    queued: bool


@dataclass
class Candidate:
    """An arc that can help a subtree, once the subtree's prices have moved by `step`."""

    arc: int
    rate: float  # what one more unit of its flow makes up
    step: float
    relief: float  # what its segment can make up in all


@kernel
def solve(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    incident: Ints,
    demand: Floats,
    flow_tolerance: float,
    price_tolerance: float,
    queue: Ints,
    subtree: Ints,
    candidates: Table[Candidate],
) -> int:
    """Make the flows and prices optimal, and return the number of pivots, or -1 on failure.

    Args:
        nodes: With any prices that no arc would answer with an endless flow.
        arcs: With any flows.
        segments: The curves of the arcs.
        incident: Each node's arcs.
        demand: Of each node.
        flow_tolerance: How far a flow may be out of bounds.
        price_tolerance: How far apart two prices may be and count as one.
        queue: Space for two more than the nodes.
        subtree: Space for the nodes.
        candidates: Space for the arcs.
    """
    queue[0] = queue[1] = 0
    _follow_prices(nodes, arcs, segments, price_tolerance)
    pivots = 0
    while True:
        # Balancing afresh also clears the rounding errors of the pivots.
        _balance(nodes, arcs, segments, incident, demand, flow_tolerance, queue)
        before = pivots
        while queue[0] < queue[1]:
            top = queue[2 + queue[0] % len(nodes)]
            queue[0] += 1
            nodes[top].queued = False
            if not _is_out_of_bounds(nodes, arcs, segments, top, flow_tolerance):
                continue
            pivots += 1
            if pivots > MOST_PIVOTS * len(nodes):
                return -1
            lot = pivots if pivots > PATIENCE * len(nodes) else 0
            tolerances = flow_tolerance, price_tolerance
            _pivot(
                nodes, arcs, segments, incident, top, tolerances, lot, queue, subtree, candidates
            )
        if pivots == before:
            return pivots


@kernel
def total_cost(arcs: Table[Arc], segments: Table[Segment]) -> float:
    """The cost of the flows. No curve has a cost below a flow of 0."""
    total = 0.0
    for index in range(len(arcs)):
        arc = arcs[index]
        for segment in range(arc.curve + 1, arc.segment + 1):
            if segments[segment].cost < math.inf:
                filled = min(arc.flow, segments[segment + 1].low) - segments[segment].low
                total += segments[segment].cost * filled
    return total


@kernel
def add_rents(
    nodes: Table[Node], arcs: Table[Arc], segments: Table[Segment], rents: Floats
) -> None:
    """Add what one more unit of each segment would earn at the nodes' prices.

    The first segment of a curve stands for the flow backwards.
    """
    for index in range(len(arcs)):
        arc = arcs[index]
        margin = _margin(nodes, arc)
        rents[arc.curve] += max(-margin, 0.0)
        segment = arc.curve + 1
        while segments[segment].cost < margin and segments[segment + 1].low < math.inf:
            rents[segment] += margin - segments[segment].cost
            segment += 1


@inline
def _margin(nodes: Table[Node], arc: Arc) -> float:
    """What one more unit of an arc's flow is worth."""
    return arc.gain * nodes[arc.head].price - nodes[arc.tail].price


@inline
def _other_end(arc: Arc, node: int) -> int:
    return arc.tail + arc.head - node


@inline
def _worth_above(arc: Arc, node: int) -> float:
    """The energy at an arc's other end that stands for one unit at this node."""
    return 1 / arc.gain if node == arc.head else arc.gain


@inline
def _is_out_of_bounds(
    nodes: Table[Node], arcs: Table[Arc], segments: Table[Segment], node: int, tolerance: float
) -> bool:
    if nodes[node].basic == NO_ARC:
        return abs(nodes[node].unmet) > tolerance
    arc = arcs[nodes[node].basic]
    low, high = segments[arc.segment].low, segments[arc.segment + 1].low
    return arc.flow < low - tolerance or arc.flow > high + tolerance


@routine
def _follow_prices(
    nodes: Table[Node], arcs: Table[Arc], segments: Table[Segment], tolerance: float
) -> None:
    """Give each arc outside the basis the nearest flow that pays best at the prices."""
    for index in range(len(arcs)):
        arc = arcs[index]
        if index == nodes[arc.head].basic or index == nodes[arc.tail].basic:
            continue
        margin = _margin(nodes, arc)
        first = arc.segment
        while first > arc.curve and segments[first - 1].cost >= margin - tolerance:
            first -= 1
        while segments[first].cost < margin - tolerance and segments[first + 1].low < math.inf:
            first += 1
        arc.flow = max(arc.flow, segments[first].low)
        arc.segment = first
        while segments[arc.segment].cost <= margin + tolerance:
            if arc.flow <= segments[arc.segment + 1].low:
                break
            arc.segment += 1
        else:
            arc.flow = segments[max(arc.segment, arc.curve + 1)].low


@routine
def _balance(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    incident: Ints,
    demand: Floats,
    tolerance: float,
    queue: Ints,
) -> None:
    """Let the basic arcs carry what each node lacks, and queue those that are out of bounds."""
    for node in range(1, len(nodes)):
        lacking = demand[node] - nodes[node].unmet
        for place in range(nodes[node].first, nodes[node].stop):
            arc = arcs[incident[place]]
            lacking += arc.flow if node == arc.tail else -arc.gain * arc.flow
        if abs(lacking) > tolerance / 16:
            _draw(nodes, arcs, segments, node, lacking, math.inf, queue)
    for node in range(1, len(nodes)):
        _check(nodes, arcs, segments, node, tolerance, queue)


@inline
def _check(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    node: int,
    tolerance: float,
    queue: Ints,
) -> None:
    """Queue a node if it needs a pivot. The queue is a ring, after the counts out and in."""
    if not nodes[node].queued and _is_out_of_bounds(nodes, arcs, segments, node, tolerance):
        nodes[node].queued = True
        queue[2 + queue[1] % len(nodes)] = node
        queue[1] += 1


@routine
def _draw(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    node: int,
    amount: float,
    tolerance: float,
    queue: Ints,
) -> None:
    """Bring more energy to a node, along the basic arcs above it."""
    entry = GROUND
    while node != GROUND and node != entry:
        if nodes[node].basic == NO_ARC:
            nodes[node].unmet += amount
            _check(nodes, arcs, segments, node, tolerance, queue)
            return
        if nodes[node].on_cycle and entry == GROUND:
            entry = node
            amount /= 1 - _worth_around(nodes, arcs, node)
        arc = arcs[nodes[node].basic]
        arc.flow += amount / arc.gain if node == arc.head else -amount
        _check(nodes, arcs, segments, node, tolerance, queue)
        amount *= _worth_above(arc, node)
        node = _other_end(arc, node)


@routine
def _worth_around(nodes: Table[Node], arcs: Table[Arc], entry: int) -> float:
    """The energy that a node of a cycle must send around it to get one unit back."""
    worth, node = 1.0, entry
    while True:
        arc = arcs[nodes[node].basic]
        worth *= _worth_above(arc, node)
        node = _other_end(arc, node)
        if node == entry:
            return worth


@routine
def _mark_cycle(nodes: Table[Node], arcs: Table[Arc], node: int, on_cycle: bool) -> None:
    while nodes[node].on_cycle != on_cycle:
        nodes[node].on_cycle = on_cycle
        node = _other_end(arcs[nodes[node].basic], node)


@routine
def _set_flow(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    index: int,
    flow: float,
    tolerance: float,
    queue: Ints,
) -> None:
    """Change the flow of an arc outside the basis, and keep both of its ends balanced."""
    arc = arcs[index]
    change = flow - arc.flow
    arc.flow = flow
    _draw(nodes, arcs, segments, arc.tail, change, tolerance, queue)
    _draw(nodes, arcs, segments, arc.head, -arc.gain * change, tolerance, queue)


@routine
def _pivot(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    incident: Ints,
    top: int,
    tolerances: tuple[float, float],
    lot: int,
    queue: Ints,
    subtree: Ints,
    candidates: Table[Candidate],
) -> None:
    """Cut off the subtree under a node, and hang it from the arc that balances it at least cost."""
    flow_tolerance, price_tolerance = tolerances
    leaving = nodes[top].basic
    if leaving != NO_ARC:
        _mark_cycle(nodes, arcs, top, False)
        nodes[top].basic = NO_ARC
        arc = arcs[leaving]
        bound = min(max(arc.flow, segments[arc.segment].low), segments[arc.segment + 1].low)
        _set_flow(nodes, arcs, segments, leaving, bound, flow_tolerance, queue)
    sign = 1.0 if nodes[top].unmet > 0 else -1.0
    size = _weigh_subtree(nodes, arcs, incident, top, subtree)
    count = _list_candidates(nodes, arcs, segments, incident, sign, subtree[:size], candidates)

    # The long step: each arc that is too small is filled, and the prices move on past it.
    entering, step = NO_ARC, 0.0
    while count and entering == NO_ARC:
        best = candidates[_cheapest(candidates, count, price_tolerance, lot)]
        if best.step == math.inf:  # only a rounding error is unmet, as load can always be shed
            break
        step = best.step
        if best.relief >= sign * nodes[top].unmet - flow_tolerance / 2:
            entering = best.arc
        else:
            end = segments[arcs[best.arc].segment + (best.rate > 0)].low
            _set_flow(nodes, arcs, segments, best.arc, end, flow_tolerance, queue)
            _price_candidate(nodes, arcs, segments, best)

    unmet = nodes[top].unmet
    nodes[top].unmet = 0.0
    if entering != NO_ARC:
        _hang(nodes, arcs, segments, entering, flow_tolerance, queue)
        _draw(nodes, arcs, segments, top, unmet, flow_tolerance, queue)
    for node in subtree[:size]:
        nodes[node].price += sign * step * nodes[node].weight
        nodes[node].weight = 0.0


@inline
def _weigh_subtree(
    nodes: Table[Node], arcs: Table[Arc], incident: Ints, top: int, subtree: Ints
) -> int:
    """List the nodes under one, give them their weights, and return how many they are."""
    nodes[top].weight = 1.0
    subtree[0] = top
    done, size = 0, 1
    while done < size:
        node = subtree[done]
        done += 1
        for place in range(nodes[node].first, nodes[node].stop):
            arc = arcs[incident[place]]
            child = _other_end(arc, node)
            if nodes[child].basic == incident[place]:
                nodes[child].weight = nodes[node].weight * _worth_above(arc, child)
                subtree[size] = child
                size += 1
    return size


@inline
def _list_candidates(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    incident: Ints,
    sign: float,
    subtree: Ints,
    candidates: Table[Candidate],
) -> int:
    """List the arcs that can give a subtree more, or take more from it, and return how many."""
    count = 0
    for node in subtree:
        for place in range(nodes[node].first, nodes[node].stop):
            arc = arcs[incident[place]]
            if node == arc.tail and nodes[arc.head].weight > 0:
                continue  # it is met at its head too
            rate = sign * (arc.gain * nodes[arc.head].weight - nodes[arc.tail].weight)
            if abs(rate) > LEAST_RATE * nodes[node].weight:
                candidate = candidates[count]
                candidate.arc, candidate.rate = incident[place], rate
                _price_candidate(nodes, arcs, segments, candidate)
                count += candidate.step < math.inf
    return count


@inline
def _price_candidate(
    nodes: Table[Node], arcs: Table[Arc], segments: Table[Segment], candidate: Candidate
) -> None:
    """Move an arc to the next segment in which its flow can help, and say what that offers."""
    arc = arcs[candidate.arc]
    if candidate.rate > 0:
        while segments[arc.segment + 1].low <= arc.flow:
            arc.segment += 1
        end = segments[arc.segment + 1].low
    else:
        while segments[arc.segment].low >= arc.flow:
            arc.segment -= 1
        end = segments[arc.segment].low
    candidate.step = (segments[arc.segment].cost - _margin(nodes, arc)) / candidate.rate
    candidate.relief = (end - arc.flow) * candidate.rate


@inline
def _cheapest(candidates: Table[Candidate], count: int, tolerance: float, lot: int) -> int:
    """The candidate with the least step. Of equals it is the largest, or else one drawn by lot."""
    best = (lot * 2654435761 >> 16) % count
    least, relief = candidates[best].step, candidates[best].relief
    for index in range(count):
        step = candidates[index].step
        if step > least + tolerance:
            continue
        if step < least - tolerance or (not lot and candidates[index].relief > relief):
            best, least, relief = index, step, candidates[index].relief
    return best


@inline
def _hang(
    nodes: Table[Node],
    arcs: Table[Arc],
    segments: Table[Segment],
    entering: int,
    tolerance: float,
    queue: Ints,
) -> None:
    """Turn the subtree that is cut off, so that it hangs from this arc."""
    arc = arcs[entering]
    joint = arc.head if nodes[arc.head].weight > 0 else arc.tail
    node, basic = joint, entering
    while True:
        former = nodes[node].basic
        nodes[node].basic = basic
        _check(nodes, arcs, segments, node, tolerance, queue)
        if former == NO_ARC:
            break
        node, basic = _other_end(arcs[former], node), former
    if nodes[_other_end(arc, joint)].weight > 0:
        _mark_cycle(nodes, arcs, joint, True)
