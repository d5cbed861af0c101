"""What looks wrong in a load's readings: a sign convention, meter dropouts, spikes and holes."""

from collections.abc import Sequence

import numpy as np

from ...models import InputError
from ...models.text import counted, listing, number
from ..notes import note, quoted
from .columns import Floats, Ints
from .options import MINUTES_A_DAY
from .sums import Series

_MOST_DROPOUTS = 0.02  # of the readings; more zeros than this are taken to be meant
_LEAST_TROUGH = 0.15  # of the peak; a load that falls lower may well reach 0


def add_up(place: str, parts: Sequence[Series]) -> Floats:
    """The sum of some series in MW. It is blank where any of them is, which a note points out."""
    table = np.array([part.values * part.to_mw for part in parts])
    is_blank = np.isnan(table)
    holes = is_blank & ~is_blank.all(axis=0)
    if holes.any():
        names = [quoted(part.title) for part, own in zip(parts, holes, strict=True) if own.any()]
        readings = counted(int(holes.any(axis=0).sum()), "reading")
        note(f"{place}: the sum is taken as blank in {readings}, for want of {listing(names, 4)}")
    total: Floats = table.sum(axis=0)
    return total


def with_positive_sign(place: str, load: Floats) -> Floats:
    """The load, turned over if the file writes all consumption as negative."""
    if np.nanmax(load) > 0 or np.nanmin(load) == 0:
        return load
    note(f"{place}: the load is negative throughout, so its sign is dropped")
    return -load


def without_dropouts(place: str, load_mw: Floats, times: Ints) -> Floats:
    """The load, blank where a 0 or a code such as -9999 stands among a day's ordinary readings."""
    ordinary = load_mw > 0
    days = times // MINUTES_A_DAY
    dropouts = (load_mw <= 0) & np.isin(days, days[ordinary])
    if not 0 < dropouts.mean() <= _MOST_DROPOUTS:
        return load_mw
    trough, peak = np.quantile(load_mw[ordinary], [0.01, 0.99])
    if trough < _LEAST_TROUGH * peak:
        return load_mw
    note(f"{place}: took {counted(int(dropouts.sum()), 'reading')} of 0 or less as blank")
    return np.where(dropouts, np.nan, load_mw)


def check_periods(place: str, by_period: Floats) -> None:
    """Refuse a period whose load is all negative. Point out one without load, and a lone spike."""
    peaks = by_period.max(axis=1)
    if peaks.min() < 0:
        raise InputError(f"{place}: the load is negative throughout period {peaks.argmin() + 1}")
    if peaks.min() == 0 < peaks.max():
        note(
            f"{place}: the load is 0 throughout {counted(int((peaks == 0).sum()), 'period')}, from "
            f"period {peaks.argmin() + 1}, so any outage will fit there"
        )
    if by_period.size > 100 and peaks.max() > 2 * np.quantile(by_period, 0.99) > 0:
        note(
            f"{place}: the reading of {number(peaks.max(), 1)} MW in period "
            f"{peaks.argmax() + 1} is over twice nearly all the others, and may be an error"
        )
