"""A minorant of each period's risk that is close on a fleet of fifty units or more.

Let Z be the capacity that a period lacks, by failure or by maintenance, and L(Z) its loss. Tilting
the chances of Z by exp(θZ) gives, for any θ,

    risk = E[exp(θZ)] × E_θ[L(Z) exp(−θZ)].

The first factor is a product over the units, so its logarithm is exactly linear in the tasks that
run. The second varies little as long as the tilted mean of Z, which is linear in them too, stays
near the loads. So the sets of tasks are split into **slabs** by that mean, each with its own θ.

Over one slab the second factor is bounded by Fourier inversion, as in the saddle-point method but
with no term left out. A frequency's amplitude is again the exponential of a linear sum, and its
phase a linear sum, whose range is a knapsack problem. The frequencies whose phase stays small add
at least the exponential of a linear sum, by Jensen's inequality. The others are the **ripple**, and
are taken off whole. Every unit in service damps them, so a small fleet gets little or nothing.

The ripple is greatest for a set of very many small tasks, which few periods of a plan can have. So
it is not taken off at its worst. Each amplitude is held under a plane, and each task then pays for
its own part of the ripple.

The minorant holds for every set of tasks with at most one on each unit.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .arrays import Floats, Ints, Mask
from .loss_table import LossTable, OutOfTimeError
from .risk_pieces import TINY, Piece, RiskPieces

# Tilts, in reciprocals of the standard deviation of Z.
LEAST_TILT = 0.6
TILT_STEP = 0.11  # a slab of this width loses about a quarter of its square
MOST_TILTS = 100
HURRIED_SECONDS = 20  # with no more, the step is doubled

WINDOW = 15  # standard deviations of Z that the Fourier transform spans
PHASED = 24  # the lowest frequencies, whose phases are bounded
MULTIPLIERS = 16  # tried in a knapsack's dual
# The same for the ripple, as multiples of a small task's ratio: for its worst, and for its planes.
ROUGH_MULTIPLIERS = (0.1, 0.5, 1.3)
FINE_MULTIPLIERS = tuple(np.geomspace(0.1, 2.5, 10))
MOST_DAMPING = 2.0  # that one part is credited with, in the log of an amplitude
NEGLIGIBLE_RIPPLE = 1e-4  # so much of the main part may be taken off at its worst
SMOOTHING = 1.0  # θ × the steps of the loss's average, over the ripple's share with no task
OUTSIZE = 1.1  # multiplies the slope of a task that no set of a slab has
LEAST_LOG = -40.0  # of an amplitude; single precision is slow near 0
LEAST_RISE = 0.01  # of its logarithm along a plane, so that single precision gets the slope
LEAST_KEPT = 0.15  # a slab that keeps a smaller share of its second factor is not used
ROUNDING = 1e-7  # of a logarithm or an amplitude; far more than floats can lose
SINGLE_ROUNDING = 1.01  # the same for the ripple, which is in single precision

Complex = NDArray[np.complex128]
Singles = NDArray[np.floating[Any]]  # of 32 bits, which numpy's stubs lose track of


def tilted_pieces(
    table: LossTable,
    may_run: Mask,
    floors: Floats,
    seconds: float = math.inf,
    should_stop: Callable[[], bool] = lambda: False,
) -> RiskPieces:
    """The minorant of each period's risk.

    Args:
        table: An exact or optimistic one.
        may_run: For each period and task, whether the task can run then.
        floors: Each period's risk with no task running, or less.
        seconds: The time that is left. With little, the slabs are fewer and wider.
        should_stop: Is asked many times a second.

    Raises:
        OutOfTimeError: If `should_stop` turns true first.
    """
    fleet = _Fleet(table, may_run)
    slabs: list[_Slabs] = []
    for tilt in fleet.tilts(TILT_STEP if seconds > HURRIED_SECONDS else 2 * TILT_STEP):
        if should_stop():
            raise OutOfTimeError
        slabs.append(tilt.slabs(slabs[-1] if slabs else None))
    by_period = [
        _pieces_of(period, slabs, floor, may_run.shape[1])
        for period, floor in enumerate(floors * (1 - ROUNDING))
    ]
    return RiskPieces.of(by_period)


class _Slabs(NamedTuple):
    """One tilt's slab in each period: the sets within its `edge`, and beyond the one before."""

    shifts: Floats  # by period and task, how far the task moves the tilted mean
    own_shifts: Floats  # the same by outage of the fleet
    edge: Floats  # the most that the shifts of a set in the slab add up to
    empty: Mask
    usable: Mask
    intercepts: Floats  # the log of the risk of a set in the slab is at least this...
    slopes: Floats  # ...plus these, by period and task
    beyond: Floats  # the least risk of any set beyond the edge


def _pieces_of(period: int, slabs: list[_Slabs], floor: float, tasks: int) -> list[Piece]:
    """A run of usable slabs, with one piece for the sets before it and one for those after it."""
    runs: list[list[int]] = [[]]
    for position, slab in enumerate(slabs):
        if slab.usable[period]:
            runs[-1].append(position)
        elif not slab.empty[period]:
            runs.append([])
    run = max(runs, key=len)
    if not run:
        return [Piece.level(floor, tasks)]

    last = max(run, key=lambda position: slabs[position].beyond[period])
    used = [slabs[position] for position in run if position <= last]
    pieces = [Piece(floor, slab.intercepts[period], slab.slopes[period]) for slab in used]
    skipped = [slab for slab in slabs[: run[0]] if not slab.empty[period]]
    if skipped:
        pieces.append(Piece.within(floor, skipped[-1].shifts[period], skipped[-1].edge[period]))
    beyond = slabs[last].beyond[period]
    if math.isfinite(beyond):
        pieces.append(Piece.level(max(floor, beyond), tasks))
    return pieces


class _Fleet:
    """The units and the tasks of all periods, with those that recur listed once.

    A **part** is some capacity that fails as a whole. An **outage** is a task as it is in some
    periods: it takes capacity from a part, and leaves a smaller one.

    Attributes:
        sizes: Each part's steps.
        rates: Its forced outage rate.
        present: By period and part, how many there are.
        before: Each outage's part.
        after: What it leaves.
        possible: By period and outage, 1 if it can run.
    """

    def __init__(self, table: LossTable, may_run: Mask) -> None:
        self.table = table
        sizes = table.in_service[:, table.task_units]
        lost = np.minimum(table.task_steps, sizes) * may_run
        periods, tasks = np.nonzero(lost)
        outages, self._outage_of = np.unique(
            np.column_stack([tasks, sizes[periods, tasks], lost[periods, tasks]]),
            axis=0,
            return_inverse=True,
        )
        self._cells = periods, tasks
        self.possible = np.zeros((len(lost), len(outages)))
        self.possible[periods, self._outage_of.ravel()] = 1

        rates, rate_of = np.unique(table.rates, return_inverse=True)
        task, size, self.lost = outages.T
        rate = rate_of[table.task_units[task]]
        keys = [table.in_service * len(rates) + rate_of, size * len(rates) + rate]
        keys.append((size - self.lost) * len(rates) + rate)
        parts = np.unique(np.concatenate([each.ravel() for each in keys]))
        units, self.before, self.after = (np.searchsorted(parts, each) for each in keys)
        self.sizes, self.rates = (parts // len(rates)).astype(float), rates[parts % len(rates)]
        self.present = np.array([np.bincount(row, minlength=len(parts)) for row in units], float)
        self.capacity = table.in_service.sum(axis=1)

    def tilts(self, step: float) -> Iterator["_Tilt"]:
        """The tilts from the steepest, whose slabs hold the least maintenance, to the flattest."""
        # With less than this lacking, a period has no loss.
        reserves = self.capacity - (self.table.losses > 0).sum(axis=1)
        at_risk = self.table.losses[:, 0] > 0
        thetas: list[float] = []
        reached, widest = [], 0.0
        theta, deviation = 0.0, self.moments(0.0)[1].max()
        while deviation > 0 and len(thetas) < MOST_TILTS:
            theta += (step if thetas else LEAST_TILT) / max(deviation, widest / 2)
            means, deviations = self.moments(theta)
            deviation = deviations.max()
            widest = max(widest, deviation)
            thetas.append(theta)
            reached.append(at_risk & (means < reserves + deviations + 2 / theta))
            if not reached[-1].any():
                break
        if len(thetas) < 2 or not self.possible.any():
            return
        length = fft.next_fast_len(max(int(WINDOW * widest), 4 * PHASED), real=True)
        frequencies = 2 * np.pi * np.arange(length // 2 + 1) / length
        versines = (1 - np.cos(np.outer(self.sizes, frequencies))).astype(np.float32)
        for theta, width, periods in reversed(
            list(zip(thetas, np.gradient(thetas), reached, strict=True))
        ):
            yield _Tilt(self, theta, width, np.flatnonzero(periods), length, versines)

    def failing(self, theta: float) -> Floats:
        """Each part's tilted chance to fail."""
        chances: Floats = self.rates / np.maximum(self._growth(theta), TINY)
        return chances

    def log_factors(self, theta: float) -> Floats:
        """Each part's term in log E[exp(θZ)]."""
        factors: Floats = theta * self.sizes + np.log(np.maximum(self._growth(theta), TINY))
        return np.where(self.rates > 0, factors, 0.0)

    def moments(self, theta: float) -> tuple[Floats, Floats]:
        """Each period's tilted mean and standard deviation of Z, with no task running."""
        chances = self.failing(theta)
        variances = self.present @ (self.sizes**2 * chances * (1 - chances))
        return self.present @ (self.sizes * chances), np.sqrt(variances)

    def change(self, by_part: Floats) -> Floats:
        """What each outage changes in a sum over the parts, which are the first axis."""
        changes: Floats = by_part[self.after] - by_part[self.before]
        return changes

    def by_task(self, by_outage: Floats) -> Floats:
        """A figure for each outage, or for each period and outage, by period and task."""
        periods, _ = self._cells
        figures = np.zeros(self.table.task_steps.shape)
        by_period = np.broadcast_to(by_outage, self.possible.shape)
        figures[self._cells] = by_period[periods, self._outage_of.ravel()]
        return figures

    def _growth(self, theta: float) -> Floats:
        growth: Floats = self.rates + (1 - self.rates) * np.exp(-theta * self.sizes)
        return growth


class _Knapsack(NamedTuple):
    """In each period, the sets of some outages whose weights keep a budget."""

    items: Floats  # by period and outage, 1 if it may be in a set
    weights: Floats
    budget: Floats


def _most(values: Floats, sets: _Knapsack) -> Floats:
    """By period and column, a limit on the sum of a set's values, from the knapsack's dual."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.nan_to_num(values / sets.weights[:, None], posinf=0, neginf=0)
    ranks = np.linspace(0, len(ratios) - 1, MULTIPLIERS).astype(int)
    multipliers = np.maximum(np.sort(ratios, axis=0)[ranks], 0)
    multipliers = np.vstack([multipliers, np.zeros(values.shape[1])])
    gains = np.maximum(values[:, None] - sets.weights[:, None, None] * multipliers, 0)
    duals = np.tensordot(sets.items, gains, 1) + sets.budget[:, None, None] * multipliers
    most: Floats = duals.min(axis=1)
    return most


class _MainPart(NamedTuple):
    """The frequencies that surely add to the second factor, in each period."""

    intercepts: Floats  # the log of their sum is at least this...
    slopes: Floats  # ...plus these, by period and outage
    least: Floats  # of their sum
    against: Floats  # by period and frequency, the weight with which any other may take away


class _Share(NamedTuple):
    """A linear sum above the ripple's share of the main part, in each period."""

    intercepts: Floats
    slopes: Floats
    most: Floats  # of the share itself


class _Tilt:
    """The Fourier inversion at one θ.

    Args:
        fleet: The fleet.
        theta: The tilt, for each step of capacity.
        width: Its distance from its neighbours.
        periods: Those in which it may have a slab.
        length: That of the Fourier transform.
        versines: By part and frequency, 1 − cos(size × frequency).
    """

    def __init__(
        self,
        fleet: _Fleet,
        theta: float,
        width: float,
        periods: Ints,
        length: int,
        versines: Singles,
    ) -> None:
        self._fleet, self._theta, self._periods, self._length = fleet, theta, periods, length
        self._present, self._possible = fleet.present[periods], fleet.possible[periods]
        self._frequencies = frequencies = 2 * np.pi * np.arange(PHASED) / length
        chances = fleet.failing(theta)
        means, self._deviations = (each[periods] for each in fleet.moments(theta))
        self._shifts = fleet.lost + fleet.change(fleet.sizes * chances)

        # Each part's characteristic function about its mean.
        angles = np.outer(fleet.sizes, frequencies)
        chance = chances[:, None]
        waves = (1 - chance + chance * np.exp(1j * angles)) * np.exp(-1j * chance * angles)
        logs, phases = np.log(np.maximum(np.abs(waves), ROUNDING**2)), np.angle(waves)
        self._logs, self._log_changes = self._present @ logs, fleet.change(logs)
        self._phase_changes = fleet.change(phases)

        centres, self._log_scales, spectra = self._loss_spectra()
        self._offsets = means - centres
        self._ripple = _Ripple(fleet, self._present, chances, self._shifts, versines)

        # Averaging the loss over some steps more of capacity lowers it a little, and lowers its
        # high frequencies a lot.
        damped = np.abs(spectra) * self._ripple.damped
        share = damped[:, PHASED:].sum(axis=1) / damped.sum(axis=1)
        self._spans = np.clip(np.rint(SMOOTHING * share / theta), 1, length // 50)
        for span in np.unique(self._spans[self._spans > 1]):
            kernel = np.exp(-theta * np.arange(span)) / span
            spectra[self._spans == span] *= fft.rfft(kernel, length)

        self._phases = np.outer(self._offsets, frequencies) + self._present @ phases
        self._phases += np.angle(spectra[:, :PHASED])
        self._amplitudes = np.abs(spectra) * (2 / length)
        self._amplitudes[:, 0] /= 2

        # A slab lies about the shift that cancels the phase of a frequency that matters.
        typical = np.rint(1.5 / self._frequencies[1] / (self._deviations + 1))
        columns = np.clip(typical, 1, PHASED - 1).astype(int)
        phases = self._phases[np.arange(len(columns)), columns]
        self._edge = width * self._deviations**2 / 2 - phases / self._frequencies[columns]

    def slabs(self, before: _Slabs | None) -> _Slabs:
        """The slabs that follow those of the next steeper tilt."""
        fleet, periods, theta = self._fleet, self._periods, self._theta
        shifts, edge = self._shifts, self._edge
        start = self._possible @ np.minimum(shifts, 0)
        fitting = self._possible * (np.add.outer(start, shifts) <= edge[:, None])
        empty = edge < start
        if before is not None:
            passed = np.maximum(before.edge[periods], -1e30)
            least = -_most(-shifts[:, None], _Knapsack(fitting, -before.own_shifts, -passed))[:, 0]
            start = np.maximum(start, least)
            empty = edge < start
            empty |= passed >= fitting @ np.maximum(before.own_shifts, 0)

        log_factors = fleet.log_factors(theta)
        log_first = self._present @ log_factors + self._log_scales - ROUNDING
        growths = theta * fleet.lost + fleet.change(log_factors)

        # A set beyond the edge has no less risk than a subset just beyond it, and that has no
        # less than if it had enough firm capacity added to bring it back to the edge.
        wide = _Knapsack(self._possible, shifts, edge + shifts.max(initial=0))
        greatest = self._ripple.greatest(wide)
        main = self._main_part(edge - 1, wide)
        taken = (main.against * greatest).sum(axis=1) + self._unseen(edge - 1)
        least_second = np.maximum(main.least - taken, 0)
        outside = _Knapsack(self._possible, -shifts, -edge)
        excess = -_most((theta * shifts - growths)[:, None], outside)[:, 0]
        log_beyond = log_first + theta * (edge - 1) + excess + np.log(least_second + TINY)
        beyond = np.exp(np.minimum(log_beyond, -math.log(TINY))) * (edge >= 0) * (least_second > 0)
        beyond[edge >= self._possible @ np.maximum(shifts, 0)] = np.inf

        # The ripple's share of the main part is under a linear sum, and log(1 − share) is concave.
        within = _Knapsack(fitting, shifts, edge)
        main = self._main_part(start, within)
        share = self._ripple.share_of(main, within, greatest, self._unseen(start))
        usable = ~empty & (share.most <= 1 - LEAST_KEPT) & (before is not None)
        most = np.clip(share.most, ROUNDING, 1 - LEAST_KEPT)
        chord = np.log1p(-most) / most
        intercepts = log_first + main.intercepts + chord * share.intercepts
        slopes = growths + main.slopes + chord[:, None] * share.slopes
        slopes = np.where(fitting, slopes, OUTSIZE * growths)

        def spread(figures: Floats | Mask, elsewhere: float) -> Floats:
            every = np.full((len(fleet.present), *figures.shape[1:]), elsewhere, figures.dtype)
            every[periods] = figures
            return every  # type: ignore[return-value]

        return _Slabs(
            shifts=fleet.by_task(shifts),
            own_shifts=shifts,
            edge=spread(edge, -np.inf),
            empty=spread(empty, True).astype(bool),
            usable=spread(usable, False).astype(bool),
            intercepts=spread(intercepts, 0),
            slopes=fleet.by_task(spread(slopes, 0)),
            beyond=spread(beyond, 0),
        )

    def _main_part(self, start: Floats, sets: _Knapsack) -> _MainPart:
        """Sort the frequencies, for some sets that shift the mean from `start` to the edge."""
        changes = self._phase_changes
        lowest = np.outer(start, self._frequencies) - _most(-changes, sets)
        highest = np.outer(self._edge, self._frequencies) + _most(changes, sets)
        worst = np.maximum(np.abs(self._phases + lowest), np.abs(self._phases + highest))
        weights = self._amplitudes[:, :PHASED] * np.cos(np.minimum(worst, np.pi))
        against = np.hstack([np.maximum(-weights, 0), self._amplitudes[:, PHASED:]])

        # Jensen's inequality, with equality where each task runs in the same share.
        share = np.clip(self._edge / np.maximum(sets.items @ np.abs(self._shifts), 1), 0, 1)
        rises = share[:, None] * (sets.items @ self._log_changes)
        terms = np.maximum(weights, 0) * np.exp(self._logs + rises)
        total = np.maximum(terms.sum(axis=1), TINY)
        terms /= total[:, None]
        intercepts = np.log(total) - (terms * rises).sum(axis=1)
        slopes = terms @ self._log_changes.T
        least = np.exp(intercepts + (sets.items * np.minimum(slopes, 0)).sum(axis=1))
        return _MainPart(intercepts, slopes, np.maximum(least, TINY), against)

    def _loss_spectra(self) -> tuple[Floats, Floats, Complex]:
        """Each period's tilted loss, L(Z) exp(−θZ), in a window about its bulk.

        Returns:
            The window's middle, the log of the greatest value, and the Fourier transform about
            the middle with that value scaled to 1.
        """
        fleet, length = self._fleet, self._length
        centres, log_scales = np.zeros((2, len(self._periods)))
        windows = np.zeros((len(self._periods), length))
        decay = np.exp(-self._theta * np.arange(length))
        for row, period in enumerate(self._periods):
            losses = fleet.table.losses[period, : fleet.capacity[period] + 1][::-1]
            first = int((losses > 0).argmax())
            tilted = losses[first : first + length] * decay[: len(losses) - first]
            middle = round(tilted @ np.arange(len(tilted)) / tilted.sum())
            within = np.arange(max(middle - length // 2, 0), min(middle + length // 2, len(tilted)))
            windows[row, within - middle] = tilted[within] / tilted.max()
            centres[row] = first + middle
            log_scales[row] = math.log(tilted.max()) - self._theta * first
        return centres, log_scales, fft.rfft(windows, axis=1)

    def _unseen(self, start: Floats) -> Floats:
        """The most chance that Z is outside the window, by Bennett's inequality, and rounding."""
        fleet = self._fleet
        chances = fleet.failing(self._theta)
        gained = np.maximum(fleet.change(fleet.sizes**2 * chances * (1 - chances)), 0)
        variances = self._deviations**2 + self._possible @ gained + 1
        largest = fleet.sizes[fleet.rates > 0].max()
        off_centre = np.maximum(np.abs(self._offsets + start), np.abs(self._offsets + self._edge))
        reach = np.maximum(self._length // 2 - self._spans - off_centre, 0) * largest / variances
        chance: Floats = 2 * np.exp(
            variances / largest**2 * (reach - (1 + reach) * np.log1p(reach))
        )
        return chance + ROUNDING / self._length


class _Ripple:
    """How far each frequency of one tilt is damped, as tasks take away the parts that damp it.

    Args:
        fleet: The fleet.
        present: By period and part, how many there are.
        chances: Each part's tilted chance to fail.
        shifts: How far each outage moves the tilted mean.
        versines: By part and frequency, 1 − cos(size × frequency).

    Attributes:
        damped: By period and frequency, the fleet's amplitude with no task running, or more.
    """

    def __init__(
        self, fleet: _Fleet, present: Floats, chances: Floats, shifts: Floats, versines: Singles
    ) -> None:
        spreads = chances * (1 - chances)
        squares = 1 - versines * _single(2 * spreads[:, None])
        damping: Singles = -0.5 * np.log(np.maximum(squares, math.exp(-2 * MOST_DAMPING)))
        self._logs = _single(-present) @ damping
        self._rises = damping[fleet.before] - damping[fleet.after]  # by outage and frequency
        self._ratio = float(np.quantile(spreads[fleet.before] / np.maximum(shifts, 1), 0.8))
        self.damped = _exp(self._logs)

    def greatest(self, sets: _Knapsack) -> Singles:
        """By period and frequency, a limit on the amplitude of any of these sets."""
        rises = np.min([self._dual(self._rises, sets, each) for each in ROUGH_MULTIPLIERS], axis=0)
        return SINGLE_ROUNDING * _exp(np.minimum(self._logs + rises, 0))

    def share_of(
        self, main: _MainPart, sets: _Knapsack, greatest: Singles, unseen: Floats
    ) -> _Share:
        """Bound the ripple's share of the main part, for some sets.

        A frequency's share is a constant times exp(Σ rᵢ) over the tasks that run. The knapsack's
        dual gives each task a weight wᵢ ≥ rᵢ, and a limit U on their sum. By Jensen's inequality,
        exp(Σ rᵢ) ≤ 1 + Σ (wᵢ / U) (exp(U rᵢ / wᵢ) − 1). That is summed over the frequencies as a
        series in rᵢ / wᵢ, whose third term takes all the rest.

        Args:
            main: Their main part.
            sets: The sets.
            greatest: No less than the result of that method for them.
            unseen: What else may be taken off.
        """
        worst = main.against * greatest / main.least[:, None]
        matters = worst.max(axis=0, initial=0) > NEGLIGIBLE_RIPPLE / worst.shape[1]
        constant = worst[:, ~matters].sum(axis=1) + unseen / main.least

        # The main part grows too.
        growths = main.slopes.min(axis=0, initial=MOST_DAMPING)
        rises = np.maximum(self._rises[:, matters] - _single(growths[:, None]), 0)
        duals = np.array([self._dual(rises, sets, each) for each in FINE_MULTIPLIERS])
        chosen, limits = duals.argmin(axis=0), np.maximum(duals.min(axis=0), LEAST_RISE)
        logs = self._logs[:, matters] + _single(
            np.log(main.against[:, matters] + TINY) - main.intercepts[:, None]
        )
        at_none, at_limit = _exp(logs), _exp(logs + limits)
        second = at_none * limits / 2
        third = np.maximum((at_limit - at_none) / limits - at_none - second, 0)
        slopes = at_none @ rises.T
        for position, multiplier in enumerate(FINE_MULTIPLIERS):
            charges = _single(np.maximum(multiplier * self._ratio * sets.weights, 1e-9))
            ratios = np.minimum(rises / charges[:, None], 1)
            here = chosen == position
            term = rises * ratios
            slopes += (second * here) @ term.T + (third * here) @ (term * ratios).T
        return _Share(
            constant + SINGLE_ROUNDING * at_none.sum(axis=1),
            SINGLE_ROUNDING * slopes.astype(float),
            constant + SINGLE_ROUNDING * at_limit.sum(axis=1),
        )

    def _dual(self, rises: Singles, sets: _Knapsack, multiple: float) -> Singles:
        """By period and frequency, the limit on a set's rises that one multiplier shows."""
        multiplier = multiple * self._ratio
        gains = np.maximum(rises - _single(multiplier * sets.weights[:, None]), 0)
        limits: Singles = _single(sets.items) @ gains
        return limits + _single(multiplier * sets.budget[:, None])


def _single(values: Floats) -> Singles:
    return values.astype(np.float32)


def _exp(logs: Singles) -> Singles:
    return np.exp(np.clip(logs, LEAST_LOG, -LEAST_LOG))
