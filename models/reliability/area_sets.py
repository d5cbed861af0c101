"""A set of linked areas as one bus, whose units are its own and the links that lead into it.

Load is lost just when some set is short. The system's risk therefore lies between the greatest of
the sets' risks, each of which is a plain convolution, and their sum. That gives a true bound and,
once the overlaps of the sets are known, a model on which to search. Periods count from 0.
"""

import math
from collections import Counter

import numpy as np

from ..native.structs import Floats
from . import Basis
from .grid import Grid
from .linked import Mixture, threats, tilted_to
from .outage_table import DenseTable

BOUND_SETS = 4  # the riskiest of each period, whose risks are worked out
BOUND_ENTRIES = 8192  # in a table for that
ROUNDING = 1e-9  # of a step
FEW_SETS = 15  # so few are all taken
STRESS_TESTS = 100  # and a few more for each area
LEAST_CREDIT = 0.002  # of what all the sets have earned in those
OVERLAP_SAMPLES = 200  # for each set


def set_loads(grid: Grid, period: int, covers: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """The loads that count in a period, with a row for each set, and the weight of each column."""
    loads = grid.loads(period) @ covers[:, : grid.areas].T
    if basis is not Basis.HOURS:
        firsts = grid.day_edges(period)[:-1] if basis is Basis.DAILY_PEAKS else [0]
        loads = np.maximum.reduceat(loads, firsts, axis=2)
    weights = grid.chances / grid.years * (grid.hours if basis is Basis.HOURS else 1)
    return loads.reshape(-1, len(covers)).T, weights.repeat(math.prod(loads.shape[1:3]))


def least_loss(grid: Grid, period: int, in_service: Floats, basis: Basis, energy: bool) -> float:
    """A true bound on a period's loss: the risk of one set, with its failures rounded down."""
    assets = grid.by_asset_and_place(in_service)
    covers = threats(grid, assets, grid.loads(period)).covers[:BOUND_SETS]
    by_set, weights = set_loads(grid, period, covers, basis)
    losses = []
    for loads, sizes in zip(by_set, covers @ assets.T, strict=True):
        margins = sizes.sum() - loads.clip(0)
        step = grid.step_for(max(margins.max(), 0), BOUND_ENTRIES)
        steps = np.floor(margins / step + ROUNDING).astype(np.int64)
        table = DenseTable(np.zeros(max(steps.max(), 0) + 1))
        for size, rate in zip(sizes.tolist(), grid.rates.tolist(), strict=True):
            if size and rate:
                table.add_unit(math.floor(size / step + ROUNDING), rate)
        tail = table.tail(steps.clip(0))
        chances = np.where(steps < 0, 1.0, tail.probability)
        short = tail.excess * step - chances * (margins - steps.clip(0) * step)
        losses.append(float(weights @ (short.clip(0) if energy else chances)))
    return max(losses)


def telling_sets(grid: Grid, in_service: Floats, has_work: Floats, most: int) -> Floats:
    """The sets that decide the risk, with no maintenance or under random stress, as their covers.

    Args:
        grid: The case.
        in_service: By period and part, the MW with no maintenance.
        has_work: For each asset, 1 if it may be taken out.
        most: How many sets there may be.
    """
    network = grid.network
    if network.connected_sets and len(network.connected_sets) <= min(FEW_SETS, most):
        return grid.covers(network.membership(network.connected_sets).T.astype(float))
    rng = np.random.default_rng(0)
    credit: Counter[bytes] = Counter()

    def test(period: int, out: Floats) -> tuple[float, dict[bytes, float]]:
        assets = grid.by_asset_and_place(in_service[period]) * (1 - out[:, None])
        found = threats(grid, assets, grid.loads(period))
        shares = np.exp(found.log_bounds - found.log_bounds[0])
        names = [cover.tobytes() for cover in found.covers]
        return found.log_bounds[0], dict(zip(names, (shares / shares.sum()).tolist(), strict=True))

    tests = STRESS_TESTS + 4 * grid.areas
    peaks = np.maximum.reduceat(grid.net.sum(axis=1), grid.edges[:-1])
    tightest = np.argsort(in_service[:, : len(grid.system.units)].sum(axis=1) - peaks)[:3]
    unstressed = [test(period, 0 * has_work) for period in tightest.tolist()]
    usual = max(log_risk for log_risk, _ in unstressed)
    for _, shares in unstressed:
        credit.update({name: share * tests / 20 for name, share in shares.items()})
    homes = grid.by_asset_and_place(np.ones(len(grid.parts))).argmax(axis=1)
    for index in range(tests):
        chances = rng.uniform(0, 0.25) + rng.uniform(0, 0.5) * (homes == index % grid.areas)
        out = has_work * (rng.random(len(homes)) < chances)
        log_risk, shares = test(int(rng.integers(len(in_service))), out)
        # A test tells little if it leaves next to no risk, or every set short.
        weight = math.exp(min(log_risk - usual + 5, 0) / 2) * (1 if log_risk < -0.5 else 0.1)
        credit.update({name: share * weight for name, share in shares.items()})
    least = LEAST_CREDIT * credit.total() / max(1, grid.areas / 5)
    chosen = [name for name, earned in credit.most_common(most) if earned >= least]
    return np.array([np.frombuffer(name) for name in chosen])


def overlaps(grid: Grid, stakes: Floats, chance: float) -> Floats:
    """For each two sets, the chance that one is short if the other is, when that is equally rare.

    Args:
        grid: The case.
        stakes: For each set and asset, the MW that a failure takes from the set.
        chance: About how likely a set is to be short.
    """
    # Chernoff's bound is some e² times the chance itself.
    exponent = -math.log(min(max(chance, 1e-5), 0.05)) - 2
    shifts, thresholds = tilted_to(grid.rates, stakes, exponent)
    mixture = Mixture(grid.rates, shifts, np.ones(len(stakes)))
    rng = np.random.default_rng(0)
    both = np.zeros((len(stakes), len(stakes)))
    for _ in stakes:
        failed, weights = mixture.draw(rng, OVERLAP_SAMPLES)
        is_short = (failed @ stakes.T >= thresholds) * np.sqrt(weights)[:, None]
        both += is_short.T @ is_short
    alone = np.sqrt(both.diagonal()).clip(1e-150)
    shared: Floats = (both / np.outer(alone, alone)).clip(max=1)
    return shared
