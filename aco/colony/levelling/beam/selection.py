"""Keeping the best children of a period: a heap of the beam's width, and a table of their keys."""

import math

from .....models.native.jit import inline, routine
from .state import Beam, Partial


@inline
def copy_partial(source: Partial, target: Partial) -> None:
    """Copy what describes a partial schedule."""
    target.score = source.score
    target.cost = source.cost
    target.imbalance = source.imbalance
    target.placed = source.placed
    target.key = source.key
    target.parent = source.parent


@inline
def clear_children(beam: Beam) -> None:
    """Fill the heap with empty slots, which any child beats."""
    for slot in range(beam.terms.width):
        beam.heap[slot].score = math.inf
        beam.heap[slot].slot = slot
        beam.children[slot].score = math.inf


@routine
def _replace_top(beam: Beam, count: int, score: float, slot: int) -> None:
    """Put an entry in place of the worst, and sift it down a heap of `count` entries."""
    heap = beam.heap
    at = 0
    while 2 * at + 1 < count:
        below = 2 * at + 1
        if below + 1 < count:
            below += heap[below + 1].score > heap[below].score
        if heap[below].score <= score:
            break
        heap[at].score = heap[below].score
        heap[at].slot = heap[below].slot
        at = below
    heap[at].score = score
    heap[at].slot = slot


@routine
def admit(beam: Beam, child: Partial) -> None:
    """Take in a child that beats the worst. Of two with the same key, only the better stays."""
    bucket = (child.key >> 24 & 0xFFFFFF) * 8 * beam.terms.width >> 24
    slot = beam.slot_by_key[bucket]
    twin = beam.children[slot]
    if slot < beam.terms.width and twin.key == child.key and twin.score < math.inf:
        if child.score < twin.score:  # its place in the heap is then a little too low
            copy_partial(child, twin)
        return
    slot = beam.heap[0].slot
    copy_partial(child, beam.children[slot])
    beam.slot_by_key[bucket] = slot
    _replace_top(beam, beam.terms.width, child.score, slot)


@routine
def promote_children(beam: Beam, period: int) -> int:
    """Make the children the parents, from the best on, and return their number."""
    width = beam.terms.width
    old_half = period % 2 * width
    new_half = width - old_half
    count = 0
    for taken in range(width):
        place = width - 1 - taken
        child = beam.children[beam.heap[0].slot]
        _replace_top(beam, place, beam.heap[place].score, beam.heap[place].slot)
        if child.score == math.inf:
            continue
        count += 1
        copy_partial(child, beam.parents[place])
        old_starts = beam.starts[old_half + child.parent]
        new_starts = beam.starts[new_half + place]
        for job in range(beam.terms.jobs):
            # A job that is not placed yet has the next period as its start.
            start = old_starts[job]
            if start == period and not child.placed >> job & 1:
                start += 1
            new_starts[job] = start
    return count
