"""Converting load to MW, and what looks wrong in it. An unknown measure is never taken as MW."""

from collections.abc import Sequence

import numpy as np

from ...models import InputError
from ...models.text import counted, listing, number
from ..notes import note, option, quoted
from .options import MINUTES_A_DAY, LoadOptions
from .sheet import Content, Floats, Ints, Sheet
from .titles import LoadMeasure, MeasureKind, is_measure, measure_in_remarks, measure_of, says_place
from .zones import Series

_HIGHEST_PER_UNIT = 1.5
_UNIT_REMEDY = 'Add --load-unit with what it is in, such as MW, GW, kW or "10 MW".'
_PEAK_REMEDY = "Give the year's peak in MW, as in --annual-peak 2000."


def given_measure(options: LoadOptions) -> LoadMeasure | None:
    """The measure that the user has given with --load-unit."""
    if options.unit is None:
        return None
    measure = measure_of(options.unit)
    if measure is None or measure.kind is MeasureKind.UNKNOWN:
        raise InputError(
            f"--load-unit: unknown measure '{options.unit}'. "
            'Give one such as MW, GW, kW, MWh, "10 MW", percent or pu.'
        )
    return measure


def stated_measure(sheet: Sheet) -> LoadMeasure | None:
    """The measure that the file gives for all its numbers: in a column of its own, or a title.

    Raises:
        InputError: If such a column gives its rows different measures.
    """
    for column in sheet.holding(Content.TEXT):
        if says_place(column.title) or not any(map(is_measure, set(column.sample))):
            continue  # among countries, TW is Taiwan
        labels = list(filter(None, column.codes.labels))
        if len(labels) == 1:
            return measure_of(labels[0])
        measures = list(filter(is_measure, labels))
        if any(measure_of(label) != measure_of("MW") for label in measures):
            choices = ", or ".join(option("--only", column.title, label) for label in measures[:8])
            raise InputError(
                f"{sheet.place}: the rows are in several measures. Keep the load's: {choices}."
            )
    return measure_in_remarks(sheet.remarks)


def factor_to_mw(measure: LoadMeasure | None, step: int) -> float:
    """What turns a reading of `step` minutes into MW; 1 if it is no power or energy."""
    if measure is None or measure.kind in (MeasureKind.SHARE, MeasureKind.UNKNOWN):
        return 1.0
    if measure.kind is MeasureKind.ENERGY:
        return measure.size * 60 / step
    return measure.size


class Scaler:
    """Converts the chosen load to MW, or stops with the option that says what it is in.

    Args:
        place: The file and the columns, as messages name them.
        options: The user's options.
        capacity_mw: The fleet's capacity, against which a load without a measure is judged.
    """

    def __init__(self, place: str, options: LoadOptions, capacity_mw: float) -> None:
        self._place = place
        self._options = options
        self._capacity_mw = capacity_mw

    def factor(self, values: Floats, measure: LoadMeasure | None, step: int) -> float:
        """What the values are multiplied by, when `factor_to_mw` has been applied to them."""
        peak = float(np.nanmax(values))
        if self._options.annual_peak is not None:
            return self._to_annual_peak(peak, measure, self._options.annual_peak)
        if measure is None:
            self._check_size(peak)
        elif measure.kind is MeasureKind.SHARE:
            raise self._stop(f"the load is in {measure.name}, not in MW. {_PEAK_REMEDY}")
        elif measure.kind is MeasureKind.UNKNOWN:
            raise self._stop(f"'{measure.name}' is not a known measure of load. {_UNIT_REMEDY}")
        elif measure.kind is MeasureKind.ENERGY:
            self._check_energy(measure, step)
        elif self._options.unit is None and peak > 200 * self._capacity_mw > 0:
            self._check_size(peak)
        return 1.0

    def check_stated(self, values: Floats, measure: LoadMeasure) -> None:
        """A measure from elsewhere in the file may not be the load's: check it, and say so."""
        if measure.name != "MW":
            note(f"{self._place}: read as {measure.name}, as the file says; or give --load-unit")
        if self._options.annual_peak is None:
            self._check_size(float(np.nanmax(values)))

    def _to_annual_peak(
        self, peak: float, measure: LoadMeasure | None, annual_peak: float
    ) -> float:
        """Shares are multiplied by the peak. Other load is scaled so that it reaches it."""
        if measure and measure.kind is MeasureKind.SHARE:
            return measure.size * annual_peak
        if measure is None and peak <= _HIGHEST_PER_UNIT:
            return annual_peak
        if peak <= 0:
            raise self._stop("the load is never above 0, so it cannot be scaled to a peak")
        note(f"{self._place}: scaled so that its highest reading is {number(annual_peak)} MW")
        return annual_peak / peak

    def _check_size(self, peak: float) -> None:
        """Refuse to take as MW what is of quite another size than the fleet."""
        capacity = self._capacity_mw
        if not capacity or peak <= 0:
            return
        beside = f"the load peaks at {number(peak, 3)}, beside a fleet of {number(capacity, 1)} MW"
        is_per_unit = peak <= _HIGHEST_PER_UNIT and capacity > 20
        is_percent = 99.5 <= peak <= 100 and capacity > 400
        if is_per_unit or is_percent:
            raise self._stop(
                f"{beside}, so it may be a share of the annual peak. {_PEAK_REMEDY} "
                "If it is in MW or GW, say so with --load-unit."
            )
        if peak < capacity / 200 or peak > capacity * 20:
            remedy = f"{_UNIT_REMEDY} If it is the fleet that is not in MW, add --capacity-unit."
            if peak > capacity * 200:
                remedy += ' If 1,234 is a little over 1, add --decimal ",".'
            raise self._stop(f"{beside}, so it may not be in MW. {remedy}")

    def _check_energy(self, measure: LoadMeasure, step: int) -> None:
        """Energy gives the mean power, which is near the peak only over a short time."""
        if step > 60 and self._options.unit is None:
            raise self._stop(
                f"the load is in {measure.name} over more than an hour, which does not give its "
                f"peak in MW. To plan against the mean load, add --load-unit {measure.name}."
            )
        if step != 60:
            note(f"{self._place}: {measure.name} in {step:,} minutes is converted to mean MW")

    def _stop(self, message: str) -> InputError:
        return InputError(f"{self._place}: {message}")


# What looks wrong in a load's readings: a sign convention, meter dropouts, spikes and holes.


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


def usual_sign(place: str, load: Floats) -> int:
    """-1 if the file writes all consumption as negative, and otherwise 1."""
    if np.nanmax(load) > 0 or np.nanmin(load) == 0:
        return 1
    note(f"{place}: the load is negative throughout, so its sign is dropped")
    return -1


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
