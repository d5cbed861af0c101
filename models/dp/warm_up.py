"""Compiling the kernels, or loading them from the cache, in one go."""

from functools import cache

import numpy as np

from ..native.jit import compiling
from . import kernels
from .diagram import no_automaton


@cache
def compile_kernels() -> None:
    """Call each kernel on nothing, with the types of its real arguments."""
    ints, int_table = np.zeros(0, np.int32), np.zeros((0, 1), np.int32)
    floats, float_table = np.zeros(0), np.zeros((0, 1))
    shares = np.zeros(0, np.float32)
    nodes = np.zeros(0, kernels.NODE)
    profiles = kernels.Profiles(int_table, ints, floats, floats, ints)
    moves = kernels.PatternMoves(int_table, floats, floats)
    automaton = no_automaton(0).transitions
    with compiling(kernels.rehash):
        kernels.rehash(profiles, 0)
        kernels.affordable(profiles, 0, floats, 0.0, ints)
        kernels.start_job(profiles, 0, ints, moves, ints, 0.0, floats, 0.0, ints)
        kernels.close_period(profiles, ints, moves, 0, floats, profiles, ints)
        kernels.link_arcs(nodes, 0, 0, ints, ints)
        kernels.shortest_onward(nodes, 0, 0, floats, automaton, float_table)
        kernels.shortest_through(nodes, 0, 0, floats, automaton, 0.0, float_table, float_table)
        kernels.copy_nodes(nodes, 0, 0, automaton, np.zeros((0, 1), bool), int_table, nodes, 0)
        kernels.soft_onward(nodes, 0, 0, floats, 1.0, floats, shares)
        kernels.spread_flow(nodes, 0, 0, shares, floats, floats)
