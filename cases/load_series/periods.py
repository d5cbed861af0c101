"""From readings at any times to the case's periods, with the same number in each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction

import numpy as np

from ...models import InputError
from ...models.chronology import Chronology, Readings
from ...models.limits import MAX_PERIODS, size_faults
from ...models.text import counted, listing, runs
from ..notes import note
from ..reading.load import Load
from ..reading.timeline import Timeline
from ..tables.numbers import DECIMALS, FLOAT_DIGITS
from .columns import Floats, Ints
from .options import MINUTES_A_DAY, MINUTES_A_WEEK, LoadOptions
from .time_axis import TimeAxis, reading_lengths

_HALF_HOUR = 30
_MOST_FINE_READINGS = 150_000  # past this, each half-hour keeps only its highest reading


@dataclass(frozen=True)
class Slots:
    """The case's horizon as equal intervals, and the reading that stands for each.

    Attributes:
        timeline: The case's calendar.
        minutes: The length of an interval.
        reading: The index of each interval's reading, with a row for each period.
    """

    timeline: Timeline
    minutes: int
    reading: Ints


class SlotFiller:
    """Lays readings out in periods. What it leaves out or fills in is told in notes.

    Args:
        place: The file, as messages name it.
        axis: The file's time axis.
        options: The user's options.
    """

    def __init__(self, place: str, axis: TimeAxis, options: LoadOptions) -> None:
        self._place = place
        self._axis = axis
        self._options = options

    def fill(self, times: Ints, net_load: Floats, timeline: Timeline) -> Slots:
        """Give each interval its highest reading. `times` are in order; blank readings are NaN."""
        given = np.flatnonzero(~np.isnan(net_load))
        step = self._slot_minutes(self._axis.step_among(times[given]), len(given))
        timeline = self._with_period(timeline, step)
        block = max(step, MINUTES_A_DAY)  # a day, or a week where that is all there is
        self._note_blank_ends(times, times[given])
        times, given = self._spread(times[given], given, step)
        first_day, last_day = self._days(times, step, timeline)
        if self._axis.is_dated:
            timeline = replace(timeline, start_date=date.fromordinal(first_day))
        start = first_day * MINUTES_A_DAY
        blocks = (last_day * MINUTES_A_DAY - start) // block + 1
        blocks_per_period = timeline.days * MINUTES_A_DAY // block
        periods = self._whole_periods(start, blocks, blocks_per_period)

        reading = np.full(periods * blocks_per_period * (block // step), -1)
        slot = (times - start) // step
        inside = (slot >= 0) & (slot < len(reading))
        lowest_first = np.lexsort((net_load[given][inside], slot[inside]))
        slot, given = slot[inside][lowest_first], given[inside][lowest_first]
        is_highest = np.diff(slot, append=-1) != 0
        reading[slot[is_highest]] = given[is_highest]

        by_block = reading.reshape(-1, block // step)
        self._fill_within_days(by_block, start)
        self._fill_gaps(by_block, start, block)
        return Slots(timeline, step, by_block.reshape(periods, -1))

    def _slot_minutes(self, step: int, readings: int) -> int:
        """The interval that readings this far apart are kept at."""
        if step > 10 * MINUTES_A_DAY:
            raise InputError(
                f"{self._place}: the readings are {step // MINUTES_A_DAY} days apart, but the "
                "load is needed for every week"
            )
        if step > 4 * MINUTES_A_DAY:
            return MINUTES_A_WEEK
        if step < _HALF_HOUR and (readings > _MOST_FINE_READINGS or _HALF_HOUR % step):
            note(f"{self._place}: each half-hour takes the highest of its {step}-minute readings")
            return _HALF_HOUR
        if MINUTES_A_DAY % step:
            return MINUTES_A_DAY
        return step

    def _note_blank_ends(self, times: Ints, filled: Ints) -> None:
        """Name the days before the first reading, and after the last, that have only blanks."""
        before = times[times // MINUTES_A_DAY < filled[0] // MINUTES_A_DAY]
        after = times[times // MINUTES_A_DAY > filled[-1] // MINUTES_A_DAY]
        for blank in (before, after):
            if blank.size:
                note(f"{self._place}: the load is blank on {self._stretch(blank[0], blank[-1])}")

    def _stretch(self, first: int, last: int) -> str:
        """The days or weeks from one minute to another, as messages name them."""
        return " to ".join(dict.fromkeys(self._axis.name(int(end)) for end in (first, last)))

    def _spread(self, times: Ints, readings: Ints, step: int) -> tuple[Ints, Ints]:
        """The times and the readings, with one that lasts several intervals repeated in each."""
        lengths = reading_lengths(times, step)
        parts = np.maximum(1, lengths // step)
        is_long = parts > 1
        if not is_long.any():
            return times, readings
        note(
            f"{self._place}: on some days the readings are {lengths.max()} minutes apart, and "
            f"each then stands for all of its {step}-minute intervals"
        )
        starts = np.where(is_long, times // lengths * lengths, times)
        part_numbers = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        return np.repeat(starts, parts) + part_numbers * step, np.repeat(readings, parts)

    def _with_period(self, timeline: Timeline, step: int) -> Timeline:
        """The calendar with a length of period, which weekly or numbered daily load implies."""
        noun = self._axis.noun
        if step == MINUTES_A_WEEK and timeline.period == "day":
            raise InputError(f"{self._place}: the load is by the week, so it needs --period week")
        if timeline.period or (noun == "period" and self._axis.step):
            return timeline
        if step == MINUTES_A_WEEK or noun == "week":
            return replace(timeline, period="week")
        if noun == "day":
            return replace(timeline, period="day")
        raise InputError(
            f"{self._place}: the load is by the day or hour, so the case needs a period: "
            "give --period week or --period day"
        )

    def _days(self, times: Ints, step: int, timeline: Timeline) -> tuple[int, int]:
        """The first and last day to use. A day at either end with few readings is left out."""
        days, counts = np.unique(times // step * step // MINUTES_A_DAY, return_counts=True)
        full = days[counts >= np.median(counts) / 2]
        first, last = int(full[0]), int(full[-1])
        if step == MINUTES_A_WEEK:
            first, last = int(times[0] // MINUTES_A_DAY), int(times[-1] // MINUTES_A_DAY)
        elif not self._axis.is_dated:
            first = 0
        for day in days[(days < first) | (days > last)]:
            if step < MINUTES_A_DAY:
                name = self._axis.name(int(day) * MINUTES_A_DAY)
                note(f"{self._place}: left out {name}, which has less than half of its readings")

        start, end = timeline.start_date, self._options.end_date
        if not self._axis.is_dated:
            if end and start:
                return 0, min(last, (end - start).days)
            if end:
                raise InputError(f"{self._place} has no dates, so --end-date needs --start-date")
            return 0, last
        covered = f"the load runs from {date.fromordinal(first)} to {date.fromordinal(last)}"
        if start:
            if start.toordinal() > first:
                note(f"{self._place}: the rows before the start_date, {start}, are left out")
            first = start.toordinal()
        if end and end.toordinal() >= last + max(1, step // MINUTES_A_DAY):
            note(f"{self._place}: {covered}, so the case ends before the --end-date")
        if end:
            last = min(last, end.toordinal())
        if last < first:
            raise InputError(f"{self._place}: {covered}; change --start-date or --end-date to fit")
        return first, last

    def _whole_periods(self, start: int, blocks: int, per_period: int) -> int:
        """How many periods the days or weeks fill."""
        periods, left_over = divmod(blocks, per_period)
        if periods > MAX_PERIODS:
            remedy = "Give a shorter horizon with --start-date and --end-date"
            if per_period == 1 and self._axis.step != MINUTES_A_WEEK:
                remedy += ", or --period week"
            raise InputError(f"{self._place}: {size_faults(0, 0, periods)[0]}. {remedy}.")
        if periods < 1:
            raise InputError(
                f"{self._place}: {counted(blocks, 'day')} of load cannot fill a week; "
                "give --period day"
            )
        if left_over:
            first = self._axis.name(start + periods * MINUTES_A_WEEK)
            note(
                f"{self._place}: left out the last {counted(left_over, 'day')}, from {first}: "
                "the case has only whole weeks"
            )
        return periods

    def _fill_within_days(self, by_day: Ints, start: int) -> None:
        """A blank interval takes the reading before it on the same day, or else the one after."""
        blanks = (by_day < 0) & (by_day >= 0).any(axis=1, keepdims=True)
        if not blanks.any():
            return
        for order in (by_day, by_day[:, ::-1]):
            positions = np.where(order >= 0, np.arange(order.shape[1]), 0)
            order[:] = np.take_along_axis(order, np.maximum.accumulate(positions, axis=1), axis=1)
        days = np.flatnonzero(blanks.any(axis=1))
        names = [self._axis.name(start + int(day) * MINUTES_A_DAY) for day in days]
        message = (
            f"{self._place}: filled {counted(int(blanks.sum()), 'blank or missing reading')} "
            f"from the nearest of the same day, on {listing(names, most=4)}"
        )
        if blanks.mean(axis=1).max() > 1 / 12:
            message += "; a peak may be too low"
        note(message)

    def _fill_gaps(self, by_block: Ints, start: int, block: int) -> None:
        """Refuse days without any load, or give each that of the nearest like weekday."""
        missing = np.flatnonzero(by_block[:, 0] < 0)
        present = np.flatnonzero(by_block[:, 0] >= 0)
        if not missing.size:
            return
        names = [
            self._stretch(start + first * block, start + last * block)
            for first, last in runs(missing.tolist())
        ]
        fault = f"{self._place}: there is no load for {listing(names, most=5)}"
        if not present.size:
            raise InputError(f"{fault}; change --start-date or --end-date")
        if not self._options.fill_gaps:
            remedy = "Add --fill-gaps to take it from the nearest week"
            if self._axis.is_dated:
                remedy += f", or {_longest_stretch(present, start, block)} to keep clear of it"
            raise InputError(f"{fault}. {remedy}.")
        a_week = MINUTES_A_WEEK // block
        for index in missing:
            is_other_weekday = (present - index) % a_week != 0
            distances = np.abs(present - index) + len(by_block) * is_other_weekday
            by_block[index] = by_block[present[distances.argmin()]]
        note(f"{fault}, so it is taken from the nearest week")


def _longest_stretch(present: Ints, start: int, block: int) -> str:
    """The options that choose the longest stretch of days that have load."""
    first, last = max(runs(present.tolist()), key=lambda run: run[1] - run[0])
    opening = date.fromordinal((start + first * block) // MINUTES_A_DAY)
    closing = opening + timedelta(minutes=(last - first + 1) * block - 1)
    return f"--start-date {opening} --end-date {closing}"


def to_load(slots: Slots, series: Mapping[str, Floats], resources: Mapping[str, Fraction]) -> Load:
    """The case's load.

    Args:
        slots: The reading that stands for each interval.
        series: The readings of load_mw, and of any of renewable_mw, price, min_reserve_mw and
            the resources.
        resources: Each resource's limit where the file gives none.
    """
    by_period = {name: values[slots.reading] for name, values in series.items()}
    detail = {
        name: exact_readings(by_period[name])
        for name in ("renewable_mw", "price")
        if name in series and name not in resources
    }
    loads = exact_readings(np.maximum(by_period["load_mw"], 0))
    chronology = Chronology(
        loads,
        Fraction(slots.minutes, 60),
        renewable_mw=detail.get("renewable_mw", ()),
        price=detail.get("price", ()),
    )
    load = Load(slots.timeline, chronology.peaks_mw)
    if detail or slots.reading.shape[1] > 1:
        load = replace(load, chronology=chronology)
    if "min_reserve_mw" in series:
        highest = np.nan_to_num(by_period["min_reserve_mw"]).max(axis=1)
        load = replace(load, min_reserve_mw=exact_readings(highest[None, :])[0])
    limits = {}
    for name in resources.keys() & series.keys():
        lowest = np.nan_to_num(by_period[name], nan=float(resources[name])).min(axis=1)
        limits[name] = exact_readings(lowest[None, :])[0]
    return replace(load, limits=limits)


def exact_readings(table: Floats) -> Readings:
    """Each row's values as fractions, to the decimals that a case keeps and a float can hold."""
    largest = np.abs(table).max(initial=0)
    if not largest < 10**FLOAT_DIGITS:
        raise InputError(f"a reading of {largest:g} is past the limit of 1e{FLOAT_DIGITS}")
    digits = len(str(int(largest)))
    scale = 10 ** max(0, min(DECIMALS, 14 - digits))
    distinct, index = np.unique(np.rint(table * scale).astype(np.int64), return_inverse=True)
    fractions = np.array([Fraction(value, scale) for value in distinct.tolist()], object)
    return tuple(map(tuple, fractions[index.reshape(table.shape)].tolist()))
