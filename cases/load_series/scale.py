"""Converting load to MW. A measure that is not known is never taken as MW."""

import numpy as np

from ...models import InputError
from ...models.text import number
from ..notes import note
from .columns import Content, Floats
from .options import LoadOptions, option
from .sheet import Sheet
from .titles import LoadMeasure, MeasureKind, is_measure, measure_in_remarks, measure_of, says_place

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
