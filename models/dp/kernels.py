"""The compiled loops of the dynamic programme.

Each does a bounded piece of work on arrays that its caller owns, so that the caller can stop
between two calls. `forward_pass` explains the profiles, and `diagram` the nodes.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bounds.arrays import Floats, Ints
from ..native.jit import compiling, inline, kernel

# A path at a node either takes its label and goes on to `taken`, or goes on to `skipped`.
NODE = np.dtype((np.record, [("label", np.int32), ("taken", np.int32), ("skipped", np.int32)]))
DEAD = 0  # the node at which a path fails
END = 1  # the node at which a path is complete
TERMINALS = 2

NONE = -1  # no pattern, no profile or no state
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
SHARP = 12.0  # temperatures; an arc that is this much dearer gets no share
NO_FLOW = 1e-9

Nodes = NDArray[Any]
Shares = NDArray[np.float32]


class Profiles(NamedTuple):
    """The profiles of one period, in a hash table with open addressing."""

    patterns: Ints  # for each profile, its pattern in this period and in each of the next
    current: Ints  # the first column of `patterns` again, which is quicker to scan
    so_far: Floats  # the least reduced cost on the way to it
    onward: Floats  # a lower bound on what the later periods add
    slots: Ints  # the profile in each slot, or NONE; a power of 2 long


class PatternMoves(NamedTuple):
    """The patterns of all periods, as a forward pass moves between them."""

    with_item: Ints  # by item and pattern: the pattern with one more of the item, or NONE
    reduced_costs: Floats
    least_growing: Floats  # the least reduced cost of the pattern or of any superset


class Transitions(NamedTuple):
    """How each label moves an automaton."""

    kinds: Ints  # of each label
    successors: Ints  # by kind and state; NONE where the label is forbidden


@inline
def _intern(profiles: Profiles, candidate: int) -> int:
    """The profile that equals the one in row `candidate`, which is entered if there is none."""
    patterns, slots = profiles.patterns, profiles.slots
    code = np.uint64(0)
    for offset in range(patterns.shape[1]):
        code = (code + np.uint64(patterns[candidate, offset])) * HASH_FACTOR
    slot = np.int64(code >> np.uint64(32))
    while True:
        slot &= len(slots) - 1
        known = slots[slot]
        if known == NONE:
            slots[slot] = candidate
            return candidate
        differences = 0
        for offset in range(patterns.shape[1]):
            differences |= patterns[known, offset] ^ patterns[candidate, offset]
        if differences == 0:
            return int(known)
        slot += 1


@inline
def _least_onward(profiles: Profiles, profile: int, moves: PatternMoves, later: Floats) -> float:
    """A bound on the later periods: by their patterns up to some period, and then by `later`."""
    least = later[0]
    by_patterns = 0.0
    for offset in range(1, len(later)):
        by_patterns += moves.least_growing[profiles.patterns[profile, offset]]
        if by_patterns + later[offset] > least:
            least = by_patterns + later[offset]
    return float(least)


@inline
def _reach(profiles: Profiles, candidate: int, so_far: float, onward: float) -> int:
    """Note a way to the profile in row `candidate`, and return that profile's number."""
    profile = _intern(profiles, candidate)
    if profile == candidate:
        profiles.current[profile] = profiles.patterns[profile, 0]
        profiles.so_far[profile] = so_far
        profiles.onward[profile] = onward
    elif so_far < profiles.so_far[profile]:
        profiles.so_far[profile] = so_far
    return profile


@kernel
def rehash(profiles: Profiles, count: int) -> None:
    """Enter the first `count` profiles into empty slots."""
    for profile in range(count):
        _intern(profiles, profile)


@kernel
def affordable(profiles: Profiles, count: int, costs: Floats, gap: float, found: Ints) -> int:
    """List the profiles that stay within the gap when their current pattern's cost is added."""
    total = 0
    for profile in range(count):
        found[total] = profile
        cost = costs[profiles.current[profile]]
        total += profiles.so_far[profile] + cost + profiles.onward[profile] <= gap
    return total


@kernel
def start_job(
    profiles: Profiles,
    count: int,
    sources: Ints,
    moves: PatternMoves,
    items: Ints,
    reduced_cost: float,
    later: Floats,
    gap: float,
    targets: Ints,
) -> int:
    """Add a job to some profiles, and return the new number of profiles.

    Args:
        profiles: Those of the job's first period, with room for one more for each source.
        count: How many there are.
        sources: The profiles to add it to.
        moves: The patterns.
        items: The item that the job is in each of its periods.
        reduced_cost: That of starting it now.
        later: For each period of a profile, a lower bound on the reduced costs after it.
        gap: The most that the reduced costs may come to.
        targets: Receives the profile that each source becomes, or NONE.
    """
    patterns = profiles.patterns
    for index in range(len(sources)):
        source = sources[index]
        targets[index] = NONE
        fits = True
        for offset in range(len(items)):
            patterns[count, offset] = moves.with_item[items[offset], patterns[source, offset]]
            fits &= patterns[count, offset] != NONE
        if not fits:
            continue
        for offset in range(len(items), len(later)):
            patterns[count, offset] = patterns[source, offset]

        so_far = profiles.so_far[source] + reduced_cost
        onward = _least_onward(profiles, count, moves, later)
        if so_far + moves.reduced_costs[patterns[count, 0]] + onward <= gap:
            targets[index] = _reach(profiles, count, so_far, onward)
            count += targets[index] == count
    return count


@kernel
def close_period(
    profiles: Profiles,
    sources: Ints,
    moves: PatternMoves,
    empty_pattern: int,
    later: Floats,
    following: Profiles,
    targets: Ints,
) -> int:
    """Carry some profiles over to the next period, and return how many that makes.

    Args:
        profiles: Those of the period that closes.
        sources: The ones to carry over.
        moves: The patterns.
        empty_pattern: That of the period which comes into view.
        later: For each period of the new profiles, a lower bound on the reduced costs after it.
        following: Receives the profiles of the next period.
        targets: Receives the profile that each source becomes.
    """
    span = len(later)
    count = 0
    for index in range(len(sources)):
        source = sources[index]
        for offset in range(1, span):
            following.patterns[count, offset - 1] = profiles.patterns[source, offset]
        following.patterns[count, span - 1] = empty_pattern
        so_far = profiles.so_far[source] + moves.reduced_costs[profiles.current[source]]
        onward = _least_onward(following, count, moves, later)
        targets[index] = _reach(following, count, so_far, onward)
        count += targets[index] == count
    return count


@kernel
def link_arcs(nodes: Nodes, first: int, end: int, source_heads: Ints, target_heads: Ints) -> None:
    """Turn arcs between profiles into nodes, from the last to the first.

    An arc has its source in `skipped` and its target in `taken`. A profile's head is the first
    node of the chain of its arcs.
    """
    for index in range(end - 1, first - 1, -1):
        node = nodes[index]
        source = node.skipped
        node.taken = target_heads[node.taken]
        node.skipped = source_heads[source]
        if node.taken != DEAD:
            source_heads[source] = index


@kernel
def shortest_onward(
    nodes: Nodes, first: int, end: int, lengths: Floats, automaton: Transitions, onward: Floats
) -> None:
    """Find the shortest way on from each of these nodes, in each state of an automaton."""
    for index in range(end - 1, first - 1, -1):
        node = nodes[index]
        length, kind = lengths[node.label], automaton.kinds[node.label]
        for state in range(onward.shape[1]):
            shortest = onward[node.skipped, state]
            successor = automaton.successors[kind, state]
            if successor != NONE:
                through = length + onward[node.taken, successor]
                shortest = through if through < shortest else shortest
            onward[index, state] = shortest


@kernel
def shortest_through(
    nodes: Nodes,
    first: int,
    end: int,
    lengths: Floats,
    automaton: Transitions,
    limit: float,
    so_far: Floats,
    onward: Floats,
) -> None:
    """Replace `onward` by the length of the shortest whole path that takes each node's label.

    `so_far` collects the shortest way to each node, along paths of up to `limit`.
    """
    for index in range(first, end):
        node = nodes[index]
        for state in range(onward.shape[1]):
            here = so_far[index, state]
            through = math.inf
            if here + onward[index, state] <= limit:
                if here < so_far[node.skipped, state]:
                    so_far[node.skipped, state] = here
                successor = automaton.successors[automaton.kinds[node.label], state]
                if successor != NONE:
                    there = here + lengths[node.label]
                    through = there + onward[node.taken, successor]
                    if there < so_far[node.taken, successor]:
                        so_far[node.taken, successor] = there
            onward[index, state] = through


@kernel
def copy_nodes(
    nodes: Nodes,
    first: int,
    end: int,
    automaton: Transitions,
    kept: NDArray[np.bool_],
    numbers: Ints,
    copies: Nodes,
    free: int,
) -> int:
    """Copy each node for each state in which it is kept, filling `copies` down from `free`.

    `numbers` receives what stands for each node and state: its copy, or else the next copy along
    the skipped side. Returns the position of the last copy made.
    """
    for index in range(end - 1, first - 1, -1):
        node = nodes[index]
        for state in range(kept.shape[1]):
            number = numbers[node.skipped, state]
            if kept[index, state]:
                successor = automaton.successors[automaton.kinds[node.label], state]
                free -= 1
                copy = copies[free]
                copy.label = node.label
                copy.taken = numbers[node.taken, successor]
                copy.skipped = number
                number = free
            numbers[index, state] = number
    return free


@kernel
def soft_onward(
    nodes: Nodes,
    first: int,
    end: int,
    lengths: Floats,
    scale: float,
    onward: Floats,
    taking: Shares,
) -> None:
    """Find the soft minimum of the ways on from each node, and the share that takes its label.

    `scale` is one over the temperature, and `onward` is in temperatures.
    """
    for index in range(end - 1, first - 1, -1):
        node = nodes[index]
        taken = scale * lengths[node.label] + onward[node.taken]
        skipped = onward[node.skipped]
        excess = taken - skipped
        if excess < -SHARP:
            onward[index] = taken
            taking[index] = 1.0
        elif excess < SHARP:
            weight = np.float32(1) + math.exp(np.float32(excess))
            onward[index] = taken - math.log(weight)
            taking[index] = np.float32(1) / weight
        else:
            onward[index] = skipped
            taking[index] = 0.0


@kernel
def spread_flow(
    nodes: Nodes, first: int, end: int, taking: Shares, flows: Floats, usage: Floats
) -> None:
    """Pass each node's flow on by its share, and add up how much takes each of the first labels."""
    for index in range(first, end):
        if flows[index] > NO_FLOW:
            node = nodes[index]
            taken = flows[index] * taking[index]
            flows[node.taken] += taken
            flows[node.skipped] += flows[index] - taken
            if node.label < len(usage):
                usage[node.label] += taken


@cache
def compile_kernels() -> None:
    """Call each kernel on nothing, with the types of its real arguments."""
    ints, int_table = np.zeros(0, np.int32), np.zeros((0, 1), np.int32)
    floats, float_table = np.zeros(0), np.zeros((0, 1))
    shares = np.zeros(0, np.float32)
    nodes = np.zeros(0, NODE)
    profiles = Profiles(int_table, ints, floats, floats, ints)
    moves = PatternMoves(int_table, floats, floats)
    automaton = Transitions(np.zeros(0, np.int16), np.zeros((1, 1), np.int32))
    with compiling(rehash):
        rehash(profiles, 0)
        affordable(profiles, 0, floats, 0.0, ints)
        start_job(profiles, 0, ints, moves, ints, 0.0, floats, 0.0, ints)
        close_period(profiles, ints, moves, 0, floats, profiles, ints)
        link_arcs(nodes, 0, 0, ints, ints)
        shortest_onward(nodes, 0, 0, floats, automaton, float_table)
        shortest_through(nodes, 0, 0, floats, automaton, 0.0, float_table, float_table)
        copy_nodes(nodes, 0, 0, automaton, np.zeros((0, 1), bool), int_table, nodes, 0)
        soft_onward(nodes, 0, 0, floats, 1.0, floats, shares)
        spread_flow(nodes, 0, 0, shares, floats, floats)
