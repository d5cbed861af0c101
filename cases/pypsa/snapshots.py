"""Laying the snapshots of a PyPSA network on the periods of a case."""

from contextlib import suppress
from datetime import date, datetime, time
from fractions import Fraction

import numpy as np

from ...models import InputError
from ...models.errors import MAX_PERIODS, size_faults
from ...models.lattice import common_step
from ...models.text import number
from ..importing.load.periods import Slots
from ..notes import note, quoted
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment, shows_day_first
from ..tables.grid import AmbiguousCellError, CellError
from .network import Floats, Network

_MOST_READINGS = 500_000


class Periods:
    """The whole periods of so many hours that the snapshots fill.

    Too few or too many are refused with the load, so here they are only held within bounds.

    Attributes:
        count: Their number.
        share: The share of the snapshots' hours that one of them has.
    """

    def __init__(self, network: Network, hours: float) -> None:
        self._weights = network.hours
        self._snapshot_edges = network.edges
        self._hours = min(hours, float(self._snapshot_edges[-1]))
        self.share = self._hours / float(self._snapshot_edges[-1])
        self.count = min(int(1 / self.share + 1e-6), MAX_PERIODS)

    def means(self, values: Floats) -> Floats:
        """The mean in each period of a figure that is given for each snapshot."""
        if not np.ptp(values):
            return np.full(self.count, values[0])
        sums = np.concatenate([[0], np.cumsum(values * self._weights)])
        edges = np.arange(self.count + 1) * self._hours
        totals: Floats = np.diff(np.interp(edges, self._snapshot_edges, sums))
        return np.round(totals / self._hours, 6)

    def varies_within(self, values: Floats) -> bool:
        """Whether such a figure changes anywhere but between two periods."""
        changes = self._snapshot_edges[1:-1][np.diff(values) != 0] / self._hours
        return bool((np.abs(changes - np.round(changes))[changes < self.count] > 1e-6).any())


def slots(network: Network, timeline: Timeline) -> Slots:
    """The snapshots as readings of one length. A longer snapshot is repeated."""
    place = network.snapshots.place
    hours = float(network.hours.sum())
    period_hours = Fraction(24 * timeline.days)
    weights, weight_of = np.unique(network.hours, return_inverse=True)
    lengths = [Fraction(weight).limit_denominator(60) for weight in weights.tolist()]
    step = common_step([*lengths, period_hours])
    is_exact = np.allclose([float(length) for length in lengths], weights, rtol=1e-6, atol=0)
    if not is_exact or (step * 60).denominator != 1:
        raise InputError(f"{place}: the weightings must be whole minutes, to be laid on days")
    periods = int(hours / float(period_hours) + 1e-6)
    if periods > MAX_PERIODS:
        raise InputError(f"{place}: {size_faults(0, 0, periods)[0]}; try --period week")
    if hours / float(step) > _MOST_READINGS:
        raise InputError(f"{place}: the weightings make more than {_MOST_READINGS:,} readings")
    if not periods:
        raise InputError(
            f"{place}: its weightings come to {number(hours)} hours, less than a {timeline.period}"
        )

    repeats = np.array([int(length / step) for length in lengths])[weight_of]
    snapshot_of = np.repeat(np.arange(len(repeats)), repeats)
    per_period = int(period_hours / step)
    left_over = (len(snapshot_of) - periods * per_period) * step
    if left_over:
        note(f"{place}: left out the last {number(left_over)} hours, which fill no period")
    reading = snapshot_of[: periods * per_period].reshape(periods, per_period)
    return Slots(timeline, int(step * 60), reading)


def start_date(network: Network, day_first: bool | None) -> date | None:
    """The first snapshot's day. A note says why there is none, unless they are only numbered."""
    snapshots, place = network.snapshots, network.snapshots.place
    labels = snapshots.names
    for column in ("snapshot", "timestep"):
        if column in snapshots.table:
            labels = snapshots.texts(column)
    if day_first is None:
        day_first = shows_day_first(labels[:1_000])
    try:
        first = parse_moment(labels[0], day_first)
        if first.time() != time():
            raise CellError(f"{quoted(labels[0])} is not at midnight")
    except AmbiguousCellError as error:
        raise InputError(f"{place}: {error.remedy}") from None
    except CellError as error:
        if labels[0] not in ("0", "1", "now"):
            note(f"{place}: the case has no dates, as {error}. --start-date gives it some.")
        return None
    with suppress(CellError):
        _note_other_pace(network, first, parse_moment(labels[-1], day_first))
    return first.date()


def _note_other_pace(network: Network, first: datetime, last: datetime) -> None:
    """Say so if the snapshots' times and their weightings disagree by more than a clock change."""
    by_clock = (last - first).total_seconds() / 3600
    by_weight = float(network.hours[:-1].sum())
    if abs(by_clock - by_weight) > 1.001:
        note(
            f"{network.snapshots.place}: the last snapshot begins {number(by_clock)} hours after "
            f"the first, but {number(by_weight)} by the weightings, which the case follows"
        )
