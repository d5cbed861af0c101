"""Importance sampling of the failures that leave linked areas short.

Load is lost when some set of areas loses more MW, of its own units and of the links into it, than
it has to spare. For one set, the failures are tilted exponentially until that is usual; Chernoff's
bound gives the tilt, and says how much the set matters. States are drawn from a mixture of the
sets' tilts and the true rates, and each is weighted by its likelihood ratio.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..native.structs import Floats
from .grid import Grid
from .states import tightest_sets

TILTS = 48  # that are tried, in a geometric series
MOST_SETS = 64  # in a mixture
LEAST_SHARE = 1e-4  # of the riskiest set's bound, for a set to be among them
UNTILTED = 0.1  # the share of states at the true rates, which keeps every weight below 10


class Threats(NamedTuple):
    """Some sets of areas, the riskiest first.

    Attributes:
        covers: For each set, 1 for each place whose MW count for it: its areas and its arcs in.
        tilts: How much to raise the log-odds of a failure for each MW that it takes from the set.
        log_bounds: The logarithm of a bound on the chance that the set is short at its peak.
    """

    covers: Floats
    tilts: Floats
    log_bounds: Floats


def threats(grid: Grid, assets: Floats, loads: Floats) -> Threats:
    """The sets that are likeliest to be short.

    Args:
        grid: The case.
        assets: The MW in service, by asset and place.
        loads: The net loads, by deviation, weather year, reading and area.
    """
    rows, places = np.nonzero(assets)
    sizes, rates = assets[rows, places], grid.rates[rows]
    at_risk = sizes[rates > 0] if rates.any() else np.ones(1)
    tilts = np.geomspace(0.1 / np.linalg.norm(at_risk), 20 / np.quantile(at_risk, 0.25), TILTS)
    # The certainty equivalent of each place: the MW that it counts for in the bound, at each tilt.
    lost = _cumulants(rates, tilts[:, None] * sizes) / tilts[:, None]
    firm = (sizes - lost) @ np.eye(grid.place_count)[places]

    inside = _candidates(grid, firm, loads)
    covers = grid.covers(inside)
    peaks = (loads.reshape(len(loads), -1, grid.areas) @ inside.T).max(axis=1)
    exponents = tilts[:, None] * (peaks[:, None] - firm @ covers.T)
    log_bounds = np.logaddexp.reduce(exponents + np.log(grid.chances)[:, None, None])
    best, least = log_bounds.argmin(axis=0), log_bounds.min(axis=0).clip(max=0)
    order = np.argsort(-least, kind="stable")[:MOST_SETS]
    order = order[least[order] >= least[order[0]] + np.log(LEAST_SHARE)]
    return Threats(covers[order], tilts[best[order]], least[order])


def _candidates(grid: Grid, firm: Floats, loads: Floats) -> Floats:
    """Every connected set, or where those are many, the minimum cuts around each area."""
    if grid.network.connected_sets is not None:
        return grid.network.membership(grid.network.connected_sets).T.astype(float)
    readings = loads[-1].reshape(-1, grid.areas)
    at_own_peaks = readings[readings.argmax(axis=0)]
    at_the_peak = readings[[readings.sum(axis=1).argmax()] * grid.areas]
    cuts = [tightest_sets(grid, firm[::2].clip(0), each) for each in (at_own_peaks, at_the_peak)]
    return np.unique(np.vstack([np.eye(grid.areas), np.ones(grid.areas), *cuts]), axis=0)


class Mixture:
    """A distribution of the failures, in which they are likelier than they truly are.

    Args:
        rates: Each asset's true forced outage rate.
        shifts: For each tilted part of the mixture, what it adds to each asset's log-odds.
        shares: How often, in proportion, each of those is drawn from.
    """

    def __init__(self, rates: Floats, shifts: Floats, shares: Sequence[float] | Floats) -> None:
        self._shifts = np.vstack([np.zeros(len(rates)), shifts])
        self._shares = np.append(UNTILTED, (1 - UNTILTED) * np.divide(shares, np.sum(shares)))
        self._offsets = np.log(self._shares) - _cumulants(rates, self._shifts).sum(axis=1)
        self._rates = _tilted(rates, self._shifts)

    @classmethod
    def against(cls, grid: Grid, assets: Floats, sets: Threats) -> "Mixture":
        """The mixture for these sets. The lesser ones are drawn from more often than they matter,
        since their areas want a figure too.
        """
        shifts = sets.tilts[:, None] * (sets.covers @ assets.T)
        return cls(grid.rates, shifts, np.exp((sets.log_bounds - sets.log_bounds[0]) * 0.7))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Some states, each with 1 for every asset that has failed, and their weights."""
        parts = np.searchsorted(self._shares.cumsum()[:-1], rng.random(count))
        failed = (rng.random((count, self._rates.shape[1])) < self._rates[parts]).astype(float)
        with np.errstate(over="ignore"):
            return failed, 1 / np.exp(failed @ self._shifts.T + self._offsets).sum(axis=1)


def tilted_to(rates: Floats, stakes: Floats, exponent: float) -> tuple[Floats, Floats]:
    """For each set, the shifts at which Chernoff's bound is exp(-exponent), and the mean MW lost.

    Args:
        rates: Each asset's true forced outage rate.
        stakes: For each set and asset, the MW that a failure takes from the set.
        exponent: Above 0.
    """
    largest = (stakes * (rates > 0)).max(axis=1, keepdims=True)
    low, high = np.zeros_like(largest), 50 / np.where(largest > 0, largest, 1)
    for _ in range(20):
        tilts = (low + high) / 2
        shifts = tilts * stakes
        tilted = _tilted(rates, shifts)
        is_low = (tilted * shifts - _cumulants(rates, shifts)).sum(axis=1)[:, None] < exponent
        low, high = np.where(is_low, tilts, low), np.where(is_low, high, tilts)
    return shifts, (tilted * stakes).sum(axis=1)


def _tilted(rates: Floats, shifts: Floats) -> Floats:
    """The rates, with so much added to their log-odds."""
    with np.errstate(divide="ignore"):
        tilted: Floats = np.exp(np.log(rates) + shifts - _cumulants(rates, shifts))
    return tilted


def _cumulants(rates: Floats, shifts: Floats) -> Floats:
    """log E[exp(shift × failed)], for each asset."""
    with np.errstate(divide="ignore"):
        cumulants: Floats = np.logaddexp(np.log1p(-rates), np.log(rates) + shifts)
    return cumulants
