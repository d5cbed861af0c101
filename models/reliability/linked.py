"""The expected loss of load in linked areas: exact where the states are few, and otherwise sampled.

Which of the two depends on the case alone. Each period is sampled apart from the others, from a
stream of its own, so that the same plan always gets the same figure, and two plans differ little
where they are alike. The solvers have other streams than the evaluator.
"""

import math
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..grid.network import network
from ..native.structs import Floats
from ..schedule import Outage
from ..system import System
from .grid import Grid
from .importance import Mixture, threats
from .states import PEAKS, SYSTEM, period_loads, weighted_losses

MOST_EXACT_WORK = 5_000_000  # states × readings, a second or two
AIM = 0.015  # for the standard error of a year's figures, as a share of them
FIRST_SAMPLES = 256  # of a period. Each later round doubles them.
MOST_ROUNDS = 10
BATCH = 2048  # states that are held at once, and between two looks at Ctrl-C
MOST_REMEMBERED = 4_000  # periods
MOST_PLANS = 8
QUICK_ROUNDS = 3  # for one period alone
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
        return np.array([means, np.sqrt((squares - means**2).clip(0) / (count - 1))])

    def _draw(self, round_: int, count: int) -> Floats:
        grid = self._grid
        assets, loads = grid.by_asset_and_place(self._in_service), period_loads(grid, self._period)
        rng = np.random.default_rng([self._stream, self._period, round_])
        batches = (self._mixture.draw(rng, min(count, BATCH)) for _ in range(0, count, BATCH))
        moments = [weighted_losses(grid, loads, (1 - down) @ assets, w) for down, w in batches]
        total: Floats = np.sum(moments, axis=0)
        return total

    @cached_property
    def _mixture(self) -> Mixture:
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
