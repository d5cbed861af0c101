"""The expected loss of load in linked areas: exact where the states are few, and otherwise sampled.

Which of the two depends on the case alone. Each period is sampled apart from the others, from a
stream of its own, so that the same plan always gets the same figure, and two plans differ little
where they are alike. The solvers have other streams than the evaluator.

It is importance sampling. Load is lost when some set of areas loses more MW, of its own units and
of the links into it, than it has to spare. For one set, the failures are tilted exponentially until
that is usual; Chernoff's bound gives the tilt, and says how much the set matters. States are drawn
from a mixture of the sets' tilts and the true rates, and each is weighted by its likelihood ratio.

"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..grid.network import network
from ..native.structs import Floats
from ..schedule import Outage
from ..system import System
from .grid import Grid
from .states import PEAKS, SYSTEM, period_loads, tightest_sets, weighted_losses

MOST_EXACT_WORK = 5_000_000  # states × readings, a second or two
AIM = 0.015  # for the standard error of a year's figures, as a share of them
FIRST_SAMPLES = 256  # of a period. Each later round doubles them.
MOST_ROUNDS = 10
BATCH = 2048  # states that are held at once, and between two looks at Ctrl-C
MOST_REMEMBERED = 4_000  # periods
MOST_PLANS = 8
QUICK_ROUNDS = 3  # for one period alone

TILTS = 48  # that are tried, in a geometric series
MOST_SETS = 64  # in a mixture
LEAST_SHARE = 1e-4  # of the riskiest set's bound, for a set to be among them
UNTILTED = 0.1  # the share of states at the true rates, which keeps every weight below 10
EVALUATOR_STREAM, SOLVERS_STREAM = 0x51C0DE, 1


class Figures(NamedTuple):
    """Losses by period, row and measure, as `states` lays them out."""

    means: Floats
    errors: Floats | None  # their standard errors, if they are sampled


def is_sampled(system: System) -> bool:
    """Whether the case's risk is an estimate."""
    return bool(system.links) and system.derived(exact_work) > MOST_EXACT_WORK


def exact_work(system: System) -> int:
    """At most how many states there are times the readings, or 0 if nothing can fail."""
    area_of = system.derived(network).area_of
    partial = (task for task in system.tasks if (task.outage_mw, task.available_mw) != (None, None))
    uneven = {*system.varying_ratings, *(task.unit for task in partial)}
    alike: dict[int, Counter[Any]] = {area: Counter() for area in area_of.values()}
    steps: Counter[int] = Counter()
    for unit in system.units:
        if unit.forced_outage_rate and not unit.is_store:
            area = area_of[unit.name]
            alike[area][unit.name if unit.name in uneven else unit.capacity_mw] += 1
            highest = max(rating for _, rating in system.rated_stretches(unit.name))
            steps[area] += highest // system.mw_step
    states = 2 ** sum(bool(link.forced_outage_rate) for link in system.links)
    for area, counts in alike.items():
        states *= min(math.prod(count + 1 for count in counts.values()), steps[area] + 1)
    readings = len(system.readings.load.whole) if system.readings else system.periods
    deviations = 7 if system.load_uncertainty else 1
    return int(states * readings * deviations) if states > 1 else 0


class LinkedRisk:
    """The losses of a case's plans. It remembers each period that it has worked out.

    Args:
        system: The case.
        stream: Names the random numbers.
    """

    def __init__(self, system: System, stream: int) -> None:
        self._system = system
        self._stream = stream

    def __getstate__(self) -> dict[str, Any]:
        """What is remembered does not travel with the case to a worker."""
        return {"_system": self._system, "_stream": self._stream}

    @cached_property
    def grid(self) -> Grid:
        """The case in floats."""
        return Grid(self._system)

    @cached_property
    def _remembered(self) -> dict[tuple[int, bytes], list[Floats]]:
        """By period and MW in service, the exact losses, or the moments after each round."""
        return {}

    @cached_property
    def _latest(self) -> dict[tuple[Outage, ...], Figures]:
        """The figures of a few whole plans, as each is asked about several times in a row."""
        return {}

    def figures(self, outages: Iterable[Outage]) -> Figures:
        """The losses under these outages."""
        key = tuple(outages)
        figures = self._latest.get(key) or self._work_out(key)
        if len(self._latest) >= MOST_PLANS:
            self._latest.clear()
        self._latest[key] = figures
        return figures

    def _work_out(self, outages: Iterable[Outage]) -> Figures:
        in_service = self.grid.in_service(outages) * self.grid.generates
        if len(self._remembered) > MOST_REMEMBERED:
            self._remembered.clear()
        if not is_sampled(self._system):
            return Figures(np.array([self._exact(*each) for each in enumerate(in_service)]), None)

        samples = [
            _Sample(self.grid, self._stream, *each, self._rounds(*each))
            for each in enumerate(in_service)
        ]
        # With a variance in proportion to each period's loss, that of a year's sum meets the aim.
        totals = sum(sample.after(0)[0, SYSTEM] for sample in samples)
        yearly = np.divide(totals, len(self._system.calendar_years) or 1)
        means, errors = np.stack([sample.enough_for(yearly) for sample in samples], axis=1)
        means[..., PEAKS] = means[..., PEAKS].clip(max=1)
        return Figures(means, errors)

    def of_period(self, period: int, in_service: Floats) -> Floats:
        """One period's losses by row and measure, from every state or else from a small sample."""
        grid = self.grid
        if is_sampled(self._system):
            sample = _Sample(grid, self._stream, period, in_service, [])
            *_, moments = map(sample.after, range(QUICK_ROUNDS))
        else:
            states, chances = _every_state(grid, grid.by_asset_and_place(in_service))
            moments = weighted_losses(grid, period_loads(grid, period), states, chances)
        losses: Floats = moments[0]
        return losses

    def _exact(self, period: int, in_service: Floats) -> Floats:
        remembered = self._rounds(period, in_service)
        if not remembered:
            remembered[:] = [self.of_period(period, in_service)]
        return remembered[0]

    def _rounds(self, period: int, in_service: Floats) -> list[Floats]:
        return self._remembered.setdefault((period, in_service.tobytes()), [])


def linked_risk(system: System) -> LinkedRisk:
    """The evaluator's risk. Use it through `system.derived`."""
    return LinkedRisk(system, EVALUATOR_STREAM)


class _Sample:
    """One period's sample, which grows round by round."""

    def __init__(
        self, grid: Grid, stream: int, period: int, in_service: Floats, rounds: list[Floats]
    ) -> None:
        self._grid = grid
        self._stream = stream
        self._period = period
        self._in_service = in_service
        self._rounds = rounds

    def enough_for(self, totals: Floats) -> Floats:
        """The means and errors of the first round that is precise enough beside these totals."""
        for round_ in range(MOST_ROUNDS):
            means, errors = estimate = self.after(round_)
            own = means[SYSTEM]
            if (errors[SYSTEM] ** 2 <= AIM**2 * own * np.maximum(own, totals)).all():
                break
        return estimate

    def after(self, round_: int) -> Floats:
        """The means and their standard errors after a round, which is at most the next one."""
        count = FIRST_SAMPLES << round_
        if round_ == len(self._rounds):
            before = self._rounds[round_ - 1] if round_ else 0
            moments = before + self._draw(round_, count // 2 if round_ else count)
            self._rounds[round_ : round_ + 1] = [moments]  # another thread may have done the same
        means, squares = self._rounds[round_] / count
        errors = np.sqrt((squares - means**2).clip(0) / (count - 1))
        return np.array([self._certain + means, errors])

    def _draw(self, round_: int, count: int) -> Floats:
        grid = self._grid
        assets, loads = grid.by_asset_and_place(self._in_service), period_loads(grid, self._period)
        rng = np.random.default_rng([self._stream, self._period, round_])
        batches = (self._mixture.draw(rng, min(count, BATCH)) for _ in range(0, count, BATCH))
        moments = [
            weighted_losses(grid, loads, (1 - down) @ assets, weights, self._certain)
            for down, weights in batches
        ]
        total: Floats = np.sum(moments, axis=0)
        return total

    @cached_property
    def _certain(self) -> Floats:
        """The losses when nothing fails. Sampled, they would take on the noise of the weights."""
        grid = self._grid
        intact = grid.by_asset_and_place(self._in_service).sum(axis=0, keepdims=True)
        losses: Floats = weighted_losses(
            grid, period_loads(grid, self._period), intact, np.ones(1)
        )[0]
        return losses

    @cached_property
    def _mixture(self) -> "Mixture":
        grid = self._grid
        assets = grid.by_asset_and_place(self._in_service)
        return Mixture.against(grid, assets, threats(grid, assets, grid.loads(self._period)))


def _every_state(grid: Grid, assets: Floats) -> tuple[Floats, Floats]:
    """The distinct states that failures can leave, and their probabilities."""
    fallible = (grid.rates > 0) & assets.any(axis=1)
    states, chances = assets[~fallible].sum(axis=0, keepdims=True), np.ones(1)
    homes = assets.argmax(axis=1)
    for home in np.unique(homes[fallible]):
        # The assets of one place, many of whose sums coincide.
        sums, odds = np.zeros((1, grid.place_count)), np.ones(1)
        for asset in np.flatnonzero(fallible & (homes == home)):
            sums = np.vstack([sums, sums + assets[asset]])
            odds = np.outer([grid.rates[asset], 1 - grid.rates[asset]], odds).ravel()
            _, first, merged = np.unique(sums[:, home].round(9), True, True)
            sums, odds = sums[first], np.bincount(merged, odds).astype(float)
        states = (states[:, None] + sums).reshape(-1, grid.place_count)
        chances = np.outer(chances, odds).ravel()
    return states, chances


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
