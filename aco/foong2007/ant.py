"""An ant: the trial schedule that it is building, and what that leaves of each limit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.native.jit import inline, routine
from ...models.native.structs import Flags, Floats, Ints, Table, blank_table
from .graph import ROW_KINDS, Graph, Rules

# These stand in place of a mode.
DEFERRED = -1
UNVISITED = -2


@dataclass
class Choice:
    """What an ant chose for one job."""

    mode: int
    path: int


@dataclass
class Window:
    """What the precedences leave open to one job. An end is the period after the last one out."""

    earliest_start: int
    latest_start: int
    earliest_end: int
    latest_end: int
    is_pending: bool


class Workspace(NamedTuple):
    """Arrays with one entry for each option of a choice, as compiled code may not allocate."""

    heuristic: Floats  # η of Eq. 7
    weights: Floats  # the numerator of Eq. 7
    surplus: Floats  # by kind of row and option
    deficit: Floats  # by kind of row and option
    zeros: Floats


class Ant(NamedTuple):
    """The state of one schedule under construction. It is reused from ant to ant."""

    choices: Table[Choice]  # by job
    slack: Floats  # by row and period, the limit less what the choices use
    order: Ints  # the jobs, those already visited first
    windows: Table[Window]  # by job
    pending: Ints  # a stack of the jobs whose windows have yet to be propagated
    is_open: Flags  # by mode, whether it may still be tried for the current job
    workspace: Workspace


def new_ant(graph: Graph, rules: Rules) -> Ant:
    """Allocate an ant for a problem."""
    jobs = len(graph.jobs)
    periods = rules.limits.shape[1]
    most_options = max(periods, 3)  # the first stage has three options, however short the horizon
    workspace = Workspace(
        heuristic=np.zeros(most_options),
        weights=np.zeros(most_options),
        surplus=np.zeros((len(ROW_KINDS), most_options)),
        deficit=np.zeros((len(ROW_KINDS), most_options)),
        zeros=np.zeros(most_options),
    )
    return Ant(
        choices=blank_table(Choice, jobs),
        slack=rules.limits.copy(),
        order=np.arange(jobs),
        windows=blank_table(Window, jobs),
        pending=np.zeros(jobs, np.int64),
        is_open=np.ones(len(graph.modes), np.bool_),
        workspace=workspace,
    )


@routine
def change_slack(graph: Graph, slack: Floats, mode: int, path: int, sign: float) -> None:
    """Add `sign` times what a path uses to the slack: -1 to place the job, and 1 to remove it."""
    if mode == DEFERRED:
        return
    start = graph.starts[path]
    duration = graph.modes[mode].duration
    for use in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        row, first_amount = graph.uses[use].row, graph.uses[use].first_amount
        for offset in range(duration):
            slack[row, start + offset] += sign * graph.amounts[first_amount + offset]


@inline
def reset_slack(limits: Floats, slack: Floats) -> None:
    """Set the slack to that of an empty schedule. Slice assignment would allocate."""
    for row in range(limits.shape[0]):
        for period in range(limits.shape[1]):
            slack[row, period] = limits[row, period]


@inline
def copy_choices(source: Table[Choice], target: Table[Choice]) -> None:
    """Copy one schedule over another."""
    for job in range(len(source)):
        target[job].mode = source[job].mode
        target[job].path = source[job].path
