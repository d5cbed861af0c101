"""The load that the links cannot serve at one moment, and its share for each area. Compiled.

What is unserved is what a maximum flow leaves, which equals the greatest deficit of any set of
areas. It is shared by one rule. Each area serves its own load first, so one that has enough of its
own is never short. The others share the help that reaches them, and go without the same fraction of
their own deficits as far as the links allow. The shares do not depend on the order of the areas.
"""

from dataclasses import dataclass

import numpy as np

from ..native.bundle import Bundle
from ..native.jit import inline, routine
from ..native.structs import Flags, Floats, Ints, padded_zeros
from .network import Network

UNREACHED = -1
RELATIVE_TOLERANCE = 1e-12  # of the system's MW, below which a shortfall is the floats' own


@dataclass(frozen=True)
class Transfers(Bundle):
    """One thread's flow problem. Link `n` has arc `2n` forwards and arc `2n + 1` back."""

    first_leaving: Ints  # where each area's arcs begin in `leaving`
    leaving: Ints
    heads: Ints  # by arc, the area that it leads to
    tolerance: float  # in MW
    limits: Floats  # given: the MW that each arc can carry
    own: Floats  # given: each area's own supply, less its load
    residual: Floats  # what each arc can still carry
    balance: Floats  # `own`, after the transfers so far
    short: Floats  # each area's share of what is unserved
    cut_off: Flags  # the areas that no more power can reach
    settled: Flags  # the areas whose share is final
    tightest: Flags  # those that are next to be settled
    queue: Ints
    onward: Ints  # by area, the next arc of a path to the area that is being helped


def new_transfers(network: Network, total_mw: float) -> Transfers:
    """The flow problem of a network whose loads and capacities add up to about this much."""
    areas = len(network.areas)
    ends = np.array(list(network.ends.values()), np.int64).reshape(-1, 2)
    tails, heads = ends.flatten(), ends[:, ::-1].flatten()
    leaving = np.argsort(tails, kind="stable")
    return Transfers(
        first_leaving=np.searchsorted(tails[leaving], np.arange(areas + 1)),
        leaving=leaving,
        heads=heads,
        tolerance=RELATIVE_TOLERANCE * total_mw,
        limits=padded_zeros(len(heads)),
        own=padded_zeros(areas),
        residual=padded_zeros(len(heads)),
        balance=padded_zeros(areas),
        short=padded_zeros(areas),
        cut_off=padded_zeros(areas, np.bool_),
        settled=padded_zeros(areas, np.bool_),
        tightest=padded_zeros(areas, np.bool_),
        queue=padded_zeros(areas, np.int64),
        onward=padded_zeros(areas, np.int64),
    )


@inline
def unserved(flows: Transfers) -> float:
    """The MW that cannot be served, given `own` and `limits`."""
    for area in range(len(flows.own)):
        flows.balance[area] = flows.own[area]
    for arc in range(len(flows.limits)):
        flows.residual[arc] = flows.limits[arc]
    return transfer(flows)


@routine
def transfer(flows: Transfers) -> float:
    """Send what more the links can carry from surpluses to deficits. Returns the deficit left."""
    for area in range(len(flows.own)):
        flows.cut_off[area] = False
    left = 0.0
    for area in range(len(flows.own)):
        while flows.balance[area] < -flows.tolerance:
            if flows.cut_off[area] or not _help(flows, area):
                left -= flows.balance[area]
                break
    return left


@inline
def _help(flows: Transfers, needy: int) -> bool:
    """Bring in power along the shortest paths. If there is none, mark what is cut off."""
    for area in range(len(flows.own)):
        flows.onward[area] = UNREACHED
    flows.queue[0] = needy
    done, reached, has_sent = 0, 1, False
    while done < reached:
        area = flows.queue[done]
        done += 1
        for slot in range(flows.first_leaving[area], flows.first_leaving[area + 1]):
            neighbour, inward = flows.heads[flows.leaving[slot]], flows.leaving[slot] ^ 1
            is_new = neighbour != needy and flows.onward[neighbour] == UNREACHED
            if is_new and flows.residual[inward] > 0:
                flows.onward[neighbour] = inward
                flows.queue[reached] = neighbour
                reached += 1
                if flows.balance[neighbour] > 0:
                    _send(flows, neighbour, needy)
                    if flows.balance[needy] >= 0:
                        return True
                    has_sent = True
    if not has_sent:
        for slot in range(reached):
            flows.cut_off[flows.queue[slot]] = True
    return has_sent


@inline
def _send(flows: Transfers, source: int, needy: int) -> None:
    """Send as much as the source has, the path carries and the other end lacks."""
    amount = min(flows.balance[source], -flows.balance[needy])
    area = source
    while area != needy:
        amount = min(amount, flows.residual[flows.onward[area]])
        area = flows.heads[flows.onward[area]]
    area = source
    while area != needy:
        arc = flows.onward[area]
        flows.residual[arc] -= amount
        flows.residual[arc ^ 1] += amount
        area = flows.heads[arc]
    flows.balance[source] -= amount
    flows.balance[needy] += amount


@routine
def share_out(flows: Transfers, total: float) -> None:
    """Fill in `short`, straight after `unserved` has found this total.

    The areas that are cut off go without a common fraction of their deficits. Newton's method
    raises it until the rest can be served. The last set to be cut off then has its share, and the
    others begin again. That is Fujishige's decomposition for a lexicographically optimal flow.
    """
    areas = len(flows.own)
    for area in range(areas):
        flows.short[area] = 0.0
        flows.settled[area] = not flows.cut_off[area] or flows.own[area] >= 0
    while _settle_the_tightest(flows, total):
        total = _unserved_beyond_shares(flows)


@inline
def _settle_the_tightest(flows: Transfers, left: float) -> bool:
    """Give their shares to the areas that must go without most. Returns whether others remain."""
    areas, fraction = len(flows.own), 0.0
    for area in range(areas):
        flows.tightest[area] = True
    while left > 0:
        deficit, count = 0.0, 0
        for area in range(areas):
            flows.tightest[area] = flows.cut_off[area] and not flows.settled[area]
            deficit -= flows.tightest[area] * flows.own[area]
            count += flows.tightest[area]
        if not count:  # only rounding is left
            return False
        fraction += left / deficit
        for area in range(areas):
            if not flows.settled[area]:
                flows.short[area] = -fraction * flows.own[area]
        before, left = left, _unserved_beyond_shares(flows) if count > 1 else 0.0
        if left >= before:  # likewise
            break
    others_remain = False
    for area in range(areas):
        flows.settled[area] |= flows.tightest[area]
        if not flows.settled[area]:
            flows.short[area] = 0.0
            others_remain = True
    return others_remain


@routine
def _unserved_beyond_shares(flows: Transfers) -> float:
    """What cannot be served even when each area goes without its share."""
    for area in range(len(flows.own)):
        flows.balance[area] = flows.own[area] + flows.short[area]
    for arc in range(len(flows.limits)):
        flows.residual[arc] = flows.limits[arc]
    return transfer(flows)
